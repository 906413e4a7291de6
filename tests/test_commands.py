"""run, compare, init, build and apply, as a user types them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

import pseudospec_cli as psx
from pseudospec_cli.config.bundled import bundled
from pseudospec_cli.core import arrays

GAUSSIAN = "operator: convection-diffusion\ninitial: exp(-(x-10)^2)\ntimes: 0:8:4\n"
FAMILY = """
operator: differential
domain: [0, 20]
diffusion: 1/20
drift: 1
density: 40
initial: {formula: exp(-((x - m)/w)^2), m: 8:12:0.25, w: [1, 1.2]}
times: 0:8:4
"""


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, **options)


def test_run_writes_the_documented_files(cli):
    result = cli("run c.yaml --set c=10 --set N=30 --format json", GAUSSIAN)
    assert json.loads(result.out) == result.rows
    assert list(result.rows[0]) == ["t", "p", "q", "m", "bound"]
    assert "warning" not in result.err
    with np.load("out/solution.npz") as saved:
        assert saved["u"].shape == (3, 201, 1)
        assert saved["u"].dtype == float
        assert_allclose(saved["u"][0, :, 0], np.exp(-((saved["x"] - 10) ** 2)), atol=1e-10)
        assert saved["bound"][:, 0].tolist() == result.column("bound")
    record = json.loads(Path("out/run.json").read_text())
    assert record.keys() >= {
        "config",
        "command",
        "versions",
        "seed",
        "inputs",
        "timings",
        "format_version",
    }


def test_results_go_to_a_folder_for_each_config(cli):
    cli("run table3 table5", out=False)
    cli("run table3 table5 --out both")
    assert (
        len([*Path().glob("results/table?/table.csv"), *Path().glob("both/table?/table.csv")]) == 4
    )


def test_a_tolerance_replaces_c_and_n_and_says_what_it_chose(cli):
    result = cli("run table4 --set tolerance=1e-8 --set columns=t,bound,N")
    assert max(result.column("bound")) < 1.12e-8
    assert f"N: {result.rows[0]['N']:g}" in result.err
    assert cli("run tolerance --set N=12 --set columns=dim").rows == [{"dim": 25}]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("--set initial=1 --set density=4", "rough data"),
        ("--set density=2", "resolution"),
        ("--set tolerance=1e-14 --set density=10", "rounding"),
    ],
)
def test_a_missed_tolerance_names_its_limit_and_keeps_the_best(cli, change, cause):
    result = cli(f"run tolerance {change}", status=1)
    assert result.err.count("warning:") == 1
    assert f"The limit is {cause}" in result.err
    assert "the accuracy reached is" in result.err
    with np.load("out/solution.npz") as saved:
        assert saved["bound"].shape == (9, 1)
        assert (np.array(result.column("q")) <= saved["bound"][:, 0]).all()


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("breakdown", "lower b"),
        ("gaussian --set c=70 --set N=40", "lower c"),
        ("gaussian --set c=1 --set times=16", "raise c"),
        ("gaussian --set N=2", "raise N"),
        ("gaussian --set 'initial=exp(-1e4*(x-10.05)^2)'", "Raise density"),
        ("table2 --set b=5 --set N=100", "rounding decides"),
    ],
)
def test_a_meaningless_result_gets_one_warning(cli, line, remedy):
    err = cli(f"run {line}").err
    assert err.count("warning:") == 1
    assert remedy in err


def test_an_estimated_bound_is_called_one(cli):
    config = "operator: matrix\nmatrix: [[-2, 1], [1, -1]]\nmass: [1, 0]\ninitial: 1\ntimes: 3"
    result = cli("run c.yaml", config)
    assert "bound (estimate)" in result.out
    assert "the bound is an estimate" in result.err


def test_a_reference_far_from_time_zero(cli):
    config = "operator: matrix\nmatrix: [0 1; -1 0]\ninitial: [1, 0]\ntimes: [101, 100]"
    assert max(cli("run c.yaml", config).column("q")) < 1e-12
    assert_allclose(np.load("out/solution.npz")["u"][1, :, 0], [0.8623188723, 0.5063656411])


def test_compare_gives_equal_numbers_of_modes(cli):
    result = cli("compare spectral pseudospectral")
    assert "'methods'" in result.err
    assert result.column("dim")[::2] == result.column("dim")[1::2] == list(range(11, 72, 10))
    assert "With 71 modes pseudospectral wins" in result.out
    assert Path("out/errors.png").exists()
    assert cli("run out/run.json").rows == result.rows


def test_the_conclusion_follows_the_numbers(cli):
    line = "compare spectral pseudospectral --set b=0.2 --set c=1 --set N=35"
    assert "spectral wins" in cli(line).out.replace("pseudospectral", "")


def test_compare_goes_on_past_a_method_that_fails(cli):
    result = cli("compare spectral projection pseudospectral --set b=100 --set N=30", status=1)
    assert "overflows" in result.rows[0]["error"]
    assert result.rows[2]["q"] < 1e-9


def test_compare_shows_eigenvectors_failing_on_a_matrix(cli):
    spectral, ours = cli("compare spectral pseudospectral --config bidiagonal").rows
    assert spectral["q"] > 1000 * ours["q"]


def test_init_lists_copies_and_overwrites_nothing(cli):
    assert "Table 3." in cli("init").out
    cli("init table3")
    assert Path("table3.yaml").read_bytes() == bundled()["table3"].read_bytes()
    Path("table3.yaml").write_text("mine")
    assert "exists" in cli("init table3", status=2).err
    assert Path("table3.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    "config", [FAMILY, GAUSSIAN + "c: 10\nN: 30", GAUSSIAN + "b: 1\nN: 70\nmethod: spectral"]
)
def test_apply_repeats_run(cli, config):
    rows = cli("run c.yaml", config).rows
    expected = dict(np.load("out/solution.npz"))
    cli("build c.yaml -o modes.psx")
    assert cli("apply modes.psx c.yaml").rows == [
        pytest.approx(row, rel=1e-3, abs=1e-11) for row in rows
    ]
    for name, array in np.load("out/solution.npz").items():
        assert_allclose(array, expected[name], atol=1e-9)
    assert cli("run out/run.json").column("t") == [0, 4, 8]


def test_apply_flags_by_column_what_the_modes_do_not_span(cli):
    cli("build c.yaml -o modes.npz", FAMILY)
    x = psx.load("modes.npz").x[:, None]
    np.savetxt("data.csv", np.exp(-np.array([1, 30, 0.8]) * (x - 9.6) ** 2), delimiter=",")
    Path("formulas.txt").write_text(
        "# three\nexp(-(x-9.6)^2)\nexp(-30*(x-9.6)^2)\nexp(-0.8*(x-9.6)^2)\n"
    )
    for data in ("data.csv", "formulas.txt"):
        assert "column 2 of 3" in cli(f"apply modes.npz {data} --times 1,5", status=1).err
        assert (np.load("out/solution.npz")["bound"].max(axis=0) < 2e-6).tolist() == [
            True,
            False,
            True,
        ]
        assert Path("out/per-datum.csv").read_text().count("False") == 1
    assert (
        "fixed in the saved modes" in cli("apply modes.npz data.csv --set density=3", status=2).err
    )


def test_build_overwrites_only_modes(cli):
    Path("notes.npz").write_text("mine")
    assert "holds no psx modes" in cli("build table4 -o notes.npz", status=2).err
    assert "not a readable file of modes" in cli("apply notes.npz x", status=2).err
    assert "takes one case" in cli("build table3 -o modes.npz", status=2).err


def test_work_in_pieces_gives_the_same_answer(cli, monkeypatch):
    cli("run c.yaml", FAMILY + "reference: false")
    whole = dict(np.load("out/solution.npz"))
    monkeypatch.setattr(arrays, "BLOCK_ENTRIES", 10_000)
    cli("run c.yaml")
    with np.load("out/solution.npz") as pieces:
        assert_allclose(pieces["u"], whole["u"], atol=1e-6)
        assert_allclose(
            pieces["u"][0, :, 3], np.exp(-(((pieces["x"] - 8.25) / 1.2) ** 2)), atol=1e-6
        )
        assert_array_equal(pieces["t"], whole["t"])
    cli("run c.yaml --no-solutions")
    assert not Path("out/solution.npz").exists()


def test_help_and_version_load_no_numpy():
    for option in ("--help", "--version"):
        result = python("-X", "importtime", "-m", "pseudospec_cli", option, check=True)
        assert b"psx" in result.stdout
        assert b"numpy" not in result.stderr


def test_a_terminal_without_unicode():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = python(
        "-m", "pseudospec_cli", "run", "table5", "--set", "title=Größe", env=environment
    )
    assert result.returncode == 0
    assert b"-0.252 +/- 0.306i" in result.stdout


def test_a_closed_pipe_loses_nothing():
    reader, writer = os.pipe()
    os.close(reader)
    line = [sys.executable, "-m", "pseudospec_cli", "run", "table5"]
    result = subprocess.run(line, stdout=writer, stderr=subprocess.PIPE, check=True)
    os.close(writer)
    assert result.stderr.decode().startswith("note: results are in")
    assert Path("results/table5/table.csv").exists()


def test_completion_offers_bundled_configs(cli):
    assert "_PSX_COMPLETE" in cli("completion zsh").out
    words = {"_PSX_COMPLETE": "bash_complete", "COMP_WORDS": "psx run fig", "COMP_CWORD": "2"}
    assert b"figure1" in python("-m", "pseudospec_cli", env=os.environ | words).stdout


def test_the_schema_accepts_bundled_configs_and_no_unknown_key(cli):
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").out))
    for path in bundled().values():
        validator.validate(yaml.safe_load(path.read_text("utf-8")))
    assert not validator.is_valid({"densty": 10})
    assert not validator.is_valid({"method": "spectra"})
