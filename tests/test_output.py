"""Nothing is lost, and text stays text."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pseudospec_cli.output import report
from pseudospec_cli.output.table import Table


def contents(folder="out"):
    return {p.name: p.read_bytes() for p in Path(folder).glob("[!.]*") if p.is_file()}


def test_stale_files_go_and_the_users_stay(cli):
    cli("run figure1 --format latex")
    Path("out/notes.txt").write_text("mine")
    Path("out/table.tex").write_text("edited")
    Path("out/table.txt").write_text("mine too")
    assert cli("run table3").err.count("kept as") == 2
    files = contents()
    assert files.keys() == {
        "run.json",
        "table.csv",
        "table.txt",
        "notes.txt",
        "table.kept-1.tex",
        "table.kept-1.txt",
    }
    assert (files["table.kept-1.tex"], files["table.kept-1.txt"]) == (b"edited", b"mine too")


def test_a_strangers_table_is_not_overwritten(cli):
    Path("out").mkdir()
    Path("out/table.csv").write_text("mine")
    assert "not written by psx" in cli("run table3", status=2).err
    assert contents() == {"table.csv": b"mine"}


def test_a_record_cannot_reach_outside_its_folder(cli):
    cli("run table5")
    Path("precious").write_text("mine")
    record = json.loads(Path("out/run.json").read_text())
    record["files"]["../precious"] = ""
    Path("out/run.json").write_text(json.dumps(record))
    cli("run table5")
    assert Path("precious").read_text() == "mine"


def test_a_failure_or_a_full_disk_leaves_earlier_results(cli, monkeypatch):
    cli("run table4")
    before = contents()
    config = "operator: matrix\nmatrix: [[800, 1], [0, 1]]\ninitial: [1, 0]\ntimes: 1"
    assert "overflows" in cli("run c.yaml", config, status=1).err

    def full(solution, path):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(report, "write_solution", full)
    assert "No space left" in cli("run gaussian", status=1).err
    assert contents() == before


@pytest.mark.parametrize(("step", "moved"), [("rename", False), ("replace", True)])
def test_a_kill_while_writing(cli, step, moved):
    cli("run table4")
    before = contents()
    die = f"import os, pathlib; pathlib.Path.{step} = lambda *_: os._exit(9)"
    code = f"{die}\nfrom pseudospec_cli.cli.commands import main; main()"
    line = [sys.executable, "-c", code, "run", "table5", "--out", "out"]
    assert subprocess.run(line, capture_output=True).returncode == 9
    assert "run.json" not in contents() if moved else contents() == before
    # Even a run that fails puts the folder in order.
    cli("run bidiagonal --set scale=-900", status=1)
    assert json.loads(contents()["run.json"])["name"] == ("table5" if moved else "table4")


def test_commands_keep_each_others_results(cli):
    Path("A.csv").write_text("-1 5\n0 -2")
    cli("run c.yaml", "operator: matrix\nmatrix: A.csv\ninitial: 1\ntimes: 1")
    Path("out/states.csv").write_text("edited")
    run = contents()
    assert "now in out/run" in cli("sweep c.yaml --param scale=1,2").err.replace("\\", "/")
    sweep = contents()
    assert "solution.npz" not in sweep
    for _ in range(2):
        cli("run out/run/run.json")
        cli("run out/sweep/run.json")
        assert contents()["table.csv"] == sweep["table.csv"]
    assert contents("out/run").keys() == {*run, "states.kept-1.csv"}
    assert contents("out/run")["solution.npz"] == run["solution.npz"]
    assert contents("out/sweep").keys() == sweep.keys()


def test_a_subfolder_of_the_users_is_left_alone(cli):
    cli("run table5 --out out/run")
    mine = contents("out/run")
    cli("run table3")
    cli("sweep table3 --param N=5,6")
    assert contents("out/run") == mine
    assert json.loads(contents("out/run-2")["run.json"])["name"] == "table3"


@pytest.mark.parametrize("held", ["table.csv", "table.txt", "solution.npz", "run.json"])
@pytest.mark.parametrize("links", [True, False])
def test_a_file_that_is_held_costs_no_result(cli, monkeypatch, held, links):
    cli("run table4")
    Path("out/table.txt").write_text("edited")
    before = contents()

    def refusing(function, is_refused):
        def call(*paths, **options):
            if is_refused(paths):
                raise PermissionError(errno.EACCES, "Permission denied")
            return function(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(
            Path, name, refusing(getattr(Path, name), lambda p: Path("out", held) in p)
        )
    monkeypatch.setattr(os, "link", refusing(os.link, lambda _: not links))
    assert f"{held}: Permission denied" in cli("run table5", status=1).err
    assert contents() == before
    assert contents("out/new-1").keys() == {"run.json", "table.csv", "table.txt"}


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
@pytest.mark.parametrize(("redirect", "status"), [(">/dev/full", 1), (">&- 2>&-", 0)])
def test_files_are_written_whatever_the_streams_and_the_backend(redirect, status):
    line = (
        f"MPLBACKEND=absent '{sys.executable}' -m pseudospec_cli run figure1 --out out {redirect}"
    )
    process = subprocess.run(line, shell=True, capture_output=True, text=True)
    assert (process.returncode, "Traceback" in process.stderr) == (status, False)
    assert {"run.json", "solution.png"} <= contents().keys()


def test_a_file_system_without_locks(cli, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    assert "cannot be locked" in cli("run table5").err
    assert "cannot be locked" in str(json.loads(contents()["run.json"])["messages"])


def test_each_state_against_time(cli):
    Path("A.csv").write_text(",gut,=t$\ngut,-1,0\n=t$,1,-2")
    config = "operator: matrix\nmatrix: A.csv\ninitial: {gut: 100}\ntimes: [0, 1]"
    cli("run c.yaml --set figure_formats=svg --set figures=solution", config)
    header, *rows = Path("out/states.csv").read_text().splitlines()
    assert header == "t,gut,'=t$,bound"
    expected = [[0, 100, 0, 0], [1, 100 / np.e, 100 * (1 / np.e - np.exp(-2)), 0]]
    assert_allclose(np.loadtxt(rows, delimiter=","), expected, atol=1e-9)
    assert all(b"gut" in contents()[f"{name}.svg"] for name in ("states", "solution"))


@pytest.mark.slow
def test_two_runs_into_one_folder_do_not_mix():
    start = [sys.executable, "-m", "pseudospec_cli", "run", "--out", "out"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    processes = [
        subprocess.Popen([*start, name], **quiet) for name in ("figure1", "bounds", "table3")
    ]
    assert [process.wait() for process in processes] == [0, 0, 0]
    record = json.loads(Path("out/run.json").read_text())
    assert contents().keys() == {"run.json", *record["files"]}
    assert contents()["table.csv"].decode().split()[0] == ",".join(record["config"]["columns"])


def test_text_stays_text():
    table = Table(
        {"=name": "key", "x": "key"}, [{"=name": "@a|b_", "x": -1}], r"50% \input{x} $y$ <b>"
    )
    assert table.render("csv") == "'=name,x\n'@a|b_,-1\n"
    assert r"50\% \textbackslash{}input\{x\} \$y\$" in table.render("latex")
    assert r"@a\|b\_" in table.render("markdown")
    assert r"\<b\>" in table.render("markdown")


def test_a_title_is_not_mathematics_in_a_figure(cli):
    cli(r"run figure1 --set 'title=$\frac{ 5 % $ 雨' --set figure_formats=svg")
    assert r"$\frac{ 5 % $" in Path("out/solution.svg").read_text("utf-8").replace(r"\$", "$")


def test_digits():
    row = {"p": 1.2345678912e-7, "bound": 1.201e-7, "m": float("inf")}
    table = Table({"p": "error", "bound": "bound", "m": "value"}, [row])
    assert table.render("plain").split()[-3:] == ["1.2e-07", "1.3e-07", "inf"]
    assert json.loads(table.render("json")) == [row | {"m": "inf"}]


def test_a_wide_table_continues_below():
    styles = {"t": "key"} | {f"column{k}": "error" for k in range(15)}
    text = Table(styles, [dict.fromkeys(styles, 1.0)]).render("plain")
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("1.0e+00") == 15
