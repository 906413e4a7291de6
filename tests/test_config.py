"""Configs: what their text means, and how a bad one is refused."""

import json
from pathlib import Path

import pytest

BASE = "operator: convection-diffusion\ninitial: exp(-(x-10)^2)\n"
MATRIX = "operator: matrix\ninitial: 1\ntimes: 1\n"
PDE = "operator: differential\ninitial: 1\ntimes: 1\n"
BOMB = "k0: &k0 [1, 1, 1, 1]\n" + "".join(
    f"k{k + 1}: &k{k + 1} [{f'*k{k}, ' * 9}1]\n" for k in range(9)
)


def resolved():
    return json.loads(Path("out/run.json").read_text())["config"]


def test_text_that_yaml_loaders_misread(cli):
    cli("run c.yaml", BASE + "N: 0100\nc: 1e1\ntimes: 1:16:2")
    assert (resolved()["N"], resolved()["c"], resolved()["times"]) == (
        100,
        10,
        list(range(1, 16, 2)),
    )
    cli("run c.yaml --set times=0:16:0.5", MATRIX + "matrix: 2\nscale: -.5\ntolerance: 1e-3")
    assert (resolved()["scale"], resolved()["tolerance"], len(resolved()["times"])) == (
        -0.5,
        0.001,
        33,
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_config_as_editors_save_it(cli, encoding, ending):
    text = "Title: “Größe”\nOPERATOR: Convection_Diffusion\n"
    text += "Initial: 'EXP(-(X-10)^2)'\nn:\t\"10\"\nC: '5'\n"
    Path("é c.yaml").write_bytes(text.replace("\n", ending).encode(encoding))
    result = cli("run 'é c.yaml'")
    assert result.out.startswith("Größe\n")
    assert result.rows[0]["p"] == pytest.approx(0.034059, rel=1e-4)


def test_cases_lists_and_parameters(cli):
    config = "operator: convection\nparameters: {k: [1, 2]}\ninitial: k*exp(-(x-a/2)^2)\n"
    rows = cli("run c.yaml", config + "cases: [{c: 5, N: [20, 25]}, {c: 6, N: 30, k: 3}]").rows
    assert [(r["k"], r["c"], r["N"]) for r in rows] == [
        (1, 5, 20),
        (1, 5, 25),
        (2, 5, 20),
        (2, 5, 25),
        (3, 6, 30),
    ]
    assert [row["m"] for row in rows] == pytest.approx([1, 1, 2, 2, 3], rel=1e-4)
    assert cli("run out/run.json").rows == rows
    assert cli("run c.yaml --set k=7").column("m") == pytest.approx([7] * 3, rel=1e-4)


def test_paths_start_from_the_config_and_a_repeat_needs_the_same_files(cli):
    Path("my data").mkdir()
    Path("my data/é.csv").write_text("-2")
    Path("my data/c.yaml").write_text(MATRIX + "matrix: é.csv", "utf-8")
    rows = cli("run 'my data/c.yaml'").rows
    assert rows[0]["m"] == pytest.approx(0.1353352832)
    assert cli("run out/run.json").rows == rows
    Path("my data/é.csv").write_text("-3")
    assert "has changed" in cli("run out/run.json", status=2).err


@pytest.mark.parametrize(
    ("config", "line", "message"),
    [
        (BASE + "densty: 10", 3, "Did you mean 'density'"),
        (BASE + "b: 1\nb: 2", 4, "first on line 3"),
        (BASE + "N: 1\nn: 2", 4, "twice"),
        (BASE + "cases:\n  - {c: 5}\n  - {cc: 5}", 5, "unknown key"),
        (BASE + "b: -1", 3, "positive"),
        (BASE + "b: 2,5", 3, "ambiguous"),
        (BASE + "b: .nan", 3, "expected a number"),
        (BASE + "b:", 3, "no value"),
        (BASE + "N: 2.5", 3, "whole number"),
        (BASE + "times: [1, -1]", 3, "forward"),
        (BASE + "times: 0:2:16", 3, "start:stop:step"),
        (BASE + "density: 10\nN: 120", 4, "density to at least 13"),
        (BASE + "c: 200", 3, "0 < c < 200"),
        (BASE + "b: 100\nmethod: spectral", 4, "overflows"),
        (BASE + "cutoff: linear", 3, "corner"),
        (BASE + "method: spectra", 3, "Did you mean 'spectral'"),
        (BASE + "matrix: [[1]]", 3, "does not apply"),
        (BASE + "columns: [t, boud]", 3, "Did you mean 'bound'"),
        (BASE + "expect: {p: about 3}", 3, "no expected value"),
        (BASE + "b: [1, 2\nc: 1", 4, "not valid YAML"),
        (BASE + "b: !!python/object/apply:os.getcwd []", 3, "not allowed"),
        (
            "operator: convection\nmethod: spectral\ninitial: 1",
            2,
            "spectrum of the convection operator is empty",
        ),
        ("operator: convection\ninitial: __import__('os')", 2, "is unknown"),
        ("operator: convection\ninitial: 9^9^9^9", 2, "not finite"),
        ("operator: convection\ninitial: 1/x", 2, "at x = 0"),
        ("operator: convection\ninitial: missing.csv", 2, "cannot read"),
        (MATRIX + "matrix: [[1, 2, 3], [4, 5, 6]]", 4, "2 x 3"),
        (MATRIX + "matrix: [[1, 2], [4]]", 4, "row 2"),
        (MATRIX + "matrix: [[1, nan], [4, 5]]", 4, "finite"),
        ("operator: matrix\nmatrix: [[1]]\ninitial: [1, 2]\ntimes: 1", 3, "2 row(s)"),
        ("operator: convection\ninitial: [x, max(x, 1)]", 2, "quote a formula"),
        (PDE + "domain: [1, 0]", 4, "x0 < x1"),
        (PDE + "domain: [[0, 1], [0, 1]]\ndrift: 1", 5, "a pair"),
        (PDE + "domain: [0, 1]\ndiffusion: -x", 5, "backward"),
        (PDE + "domain: [0, 1]\npotential: y", 5, "'y' is unknown"),
        # Limits
        (BASE + "density: 1e9", 3, "the limit is 8 GB"),
        (BASE + "N: 1e6", 3, "the limit is 8 GB"),
        (PDE + "domain: [[0, 1], [0, 1]]\ndensity: 1e5", 5, "the limit is 8 GB"),
        (BASE + "times: 0:1e12:1", 3, "the limit is 100000"),
        (BASE + "b: " + "[" * 50 + "]" * 50, 3, "20 levels"),
        (BOMB, 6, "aliases"),
        ("operator: convection\ninitial: " + "x+" * 1500 + "1", 2, "2000 characters"),
        (
            "operator: convection\ninitial: {formula: u*v, u: 1:2000, v: 1:2000}",
            2,
            "4000000 initial data",
        ),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_refusal_gives_the_line_and_the_remedy(cli, config, line, message):
    err = cli("run c.yaml", config, status=2).err
    assert f"c.yaml:{line}:" in err
    assert message in err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run table3 --set bb=3", "Did you mean 'b'"),
        ("run table3 --set b", "b=VALUE"),
        ("run table3 --set operator=", "'operator' is missing"),
        ("run table3 --set initial=", "'initial' is missing"),
        ("run tabel3", "Did you mean 'table3'"),
        ("run empty.yaml", "'key: value'"),
        ("run large.yaml", "1 MB"),
    ],
)
def test_other_refusals(cli, line, message):
    Path("empty.yaml").touch()
    Path("large.yaml").write_text("#" * 1_000_001)
    assert message in cli(line, status=2).err
