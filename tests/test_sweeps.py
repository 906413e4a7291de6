"""Sweeps: their cases, their workers, and their survival."""

import contextlib
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil
import pytest

from pseudospec_cli.cli import sweep
from pseudospec_cli.experiment import cluster as dask_cluster

LONG = ["sweep", "gaussian", "--param", "N=10:49", "--out", "out"]
JOURNAL = Path("out/.psx-journal")


def dry(cli, options):
    return json.loads(cli(f"sweep --dry-run --format json {options}").out)


def test_values(cli):
    assert [row["N"] for row in dry(cli, "--param N")] == [5, 10, 15, 20, 25, 30, 35]
    assert [row["b"] for row in dry(cli, "--param b=log:1:100:3")] == [1, 10, 100]
    assert [row["c"] for row in dry(cli, "--param c=1,2:3:0.5")] == [1, 2, 2.5, 3]
    assert len(dry(cli, "--param c=1,2 --param N=3:5")) == 6
    assert dry(cli, "--param c=1,2 --param N=3,4 --zip") == [{"c": 1, "N": 3}, {"c": 2, "N": 4}]
    assert not Path("out").exists()


@pytest.mark.parametrize("key", ["N", "a", "b", "c", "density"])
def test_usual_ranges_run_and_draw(cli, key):
    result = cli(f"sweep --param {key}")
    assert "'gaussian'" in result.err
    assert len(set(result.column(key))) >= 4
    assert Path("out/errors.png").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "nothing varies"),
        ("--param NN", "Did you mean 'N'"),
        ("--param N=1,2 --param c=1 --zip", "equal length"),
        ("--param alpha", "no usual range"),
        ("--param c=500,600", "0 < c < 200"),
        ("--param N=1:200 --param c=1:200", "40000 cases"),
    ],
)
def test_refusals(cli, options, message):
    assert message in cli(f"sweep {options}", status=2).err


def test_a_failed_case_leaves_a_row(cli):
    rows = cli("sweep table3 --param N=5,120,10", status=1).rows
    assert [row["N"] for row in rows] == [5, 120, 10]
    assert "density" in rows[1]["error"]
    assert rows[2]["p"] == pytest.approx(0.034, abs=5e-4)


@contextlib.contextmanager
def cluster(folder):
    """A scheduler and two workers on loopback, in a folder that has none of the input files."""
    folder.mkdir()
    address = folder / "scheduler.json"
    dask = [sys.executable, "-m", "dask"]
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", str(address)]
    # The scheduler finds a psx that cannot be imported.
    (folder / "bare").mkdir()
    (folder / "bare/pseudospec_cli.py").write_text("raise ImportError")
    lines = [(["scheduler", "--port", "0"], folder / "bare")]
    lines += [(["worker", "--no-nanny", "--nthreads", "1"], folder)] * 2
    processes = [
        subprocess.Popen([*dask, *line, *common], cwd=cwd, stderr=subprocess.DEVNULL)
        for line, cwd in lines
    ]
    try:
        wait_for(lambda: address.exists() and address.read_text().rstrip().endswith("}"))
        yield json.loads(address.read_text())["address"], processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.slow
def test_rows_do_not_depend_on_the_workers(cli, tmp_path, monkeypatch):
    Path("A.csv").write_text("-1 9 0\n0 -1 9\n0 0 -1\n")
    Path("f.csv").write_text("1\n2\n3\n")
    Path("c.yaml").write_text("operator: matrix\nmatrix: A.csv\ninitial: f.csv\ntimes: [1, 2]")
    line, tables = "sweep c.yaml --param scale=1,-900,2 --param seed=0,1", []
    with cluster(tmp_path / "elsewhere") as (address, _):
        for how in ("", "--jobs 2", f"--scheduler {address}"):
            cli(f"{line} {how}", status=1)
            tables.append(Path("out/table.csv").read_text())
        monkeypatch.setattr(dask_cluster, "__version__", "99")
        assert "Install psx 99" in cli(f"{line} --scheduler {address}", status=1).err
    assert tables[0] == tables[1] == tables[2]
    assert tables[0].count("overflows") == 2


@contextlib.contextmanager
def running(*options):
    """A long sweep, once it has finished a few cases."""
    line = [sys.executable, "-m", "pseudospec_cli", *LONG, *options]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(line, text=True, start_new_session=True, **pipes) as process:
        wait_for(lambda: JOURNAL.exists() and JOURNAL.read_text().count("\n") > 3)
        yield process


@pytest.fixture
def interruptible():
    """A shell starts background jobs with Ctrl-C ignored, and that would be inherited."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("moment", [1, 3], ids=["new process", "running process"])
def test_ctrl_c_while_a_case_is_handed_over(cli, monkeypatch, moment):
    futures, real = [], ProcessPoolExecutor.submit

    def submit(*arguments):
        futures.append(real(*arguments))
        if len(futures) == moment:
            signal.raise_signal(signal.SIGINT)
        return futures[-1]

    monkeypatch.setattr(ProcessPoolExecutor, "submit", submit)
    assert "--resume" in cli("sweep --param N --jobs 2", status=130).err
    assert len(futures) == moment
    assert not multiprocessing.active_children()


@pytest.mark.usefixtures("interruptible")
def test_workers_leave_ctrl_c_to_the_parent(cli, monkeypatch, capfd):
    real = ProcessPoolExecutor.submit

    def submit(*arguments):
        future = real(*arguments)
        for child in multiprocessing.active_children():  # one of them has only just started
            os.kill(child.pid, signal.SIGINT)
        return future

    monkeypatch.setattr(ProcessPoolExecutor, "submit", submit)
    assert cli("sweep table3 --param N=5:8 --jobs 2").column("N") == [5, 6, 7, 8]
    assert not capfd.readouterr().err


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize(
    ("stop", "jobs", "status"),
    [(signal.SIGINT, "1", 130), (signal.SIGINT, "2", 130), (signal.SIGKILL, "2", -9)],
)
@pytest.mark.slow
def test_resume_runs_only_the_rest(cli, monkeypatch, stop, jobs, status):
    with running("--jobs", jobs) as process:
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        assert "Traceback" not in process.communicate()[1]  # which also waits for the workers
    assert process.returncode == status
    finished = JOURNAL.read_text().count("\n") - 1
    with JOURNAL.open("a") as file:
        file.write('{"case": 39, "rows": [{"N"')  # as a kill in mid-write would leave it
    ran, real = [], sweep.try_case
    monkeypatch.setattr(sweep, "try_case", lambda *case: ran.append(case) or real(*case))
    assert cli(" ".join([*LONG, "--resume"])).column("N")[::2] == list(range(10, 50))
    assert 0 < len(ran) == 40 - finished


@pytest.mark.slow
def test_a_dead_process_costs_no_case():
    with running("--jobs", "2") as process:
        children = psutil.Process(process.pid).children()
        next(child for child in children if "spawn_main" in str(child.cmdline())).kill()
        assert process.wait() == 0
    assert len(Path("out/table.csv").read_text().splitlines()) == 1 + 2 * 40


@pytest.mark.slow
def test_a_dead_cluster_worker_costs_no_case(tmp_path):
    with (
        cluster(tmp_path / "elsewhere") as (address, team),
        running("--scheduler", address) as process,
    ):
        team[1].kill()
        assert process.wait() == 0
    assert len(Path("out/table.csv").read_text().splitlines()) == 1 + 2 * 40


@pytest.mark.slow
def test_a_cluster_without_workers_is_not_awaited_in_silence(tmp_path):
    with (
        cluster(tmp_path / "elsewhere") as (address, team),
        running("--scheduler", address) as process,
    ):
        for worker in team[1:]:
            worker.kill()
        assert any("lost all its workers" in line for line in process.stderr)
        process.kill()


@pytest.mark.slow
def test_a_lost_scheduler_is_one_error(tmp_path):
    with (
        cluster(tmp_path / "elsewhere") as (address, team),
        running("--scheduler", address) as process,
    ):
        team[0].kill()
        messages = process.communicate()[1].splitlines()
    assert process.returncode == 1
    assert "--resume" in messages[-2]
    assert "was lost" in messages[-1]
    assert len(messages) < 5


def test_resume_refuses_changes(cli):
    Path("A.csv").write_text("-1")
    line = "sweep c.yaml --param scale=1,2"
    cli(line, "operator: matrix\nmatrix: A.csv\ninitial: 1\ntimes: 1")
    assert "add --resume" in cli(line).err
    assert "2 of 2" in cli(f"{line} --resume").err
    assert "the config" in cli(f"{line} --resume --set times=2", status=2).err
    Path("A.csv").write_text("-2")
    assert "an input file" in cli(f"{line} --resume", status=2).err
