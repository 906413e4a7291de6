"""The paper's results, and the check that guards them."""

import csv
import io
from pathlib import Path

import pytest

from pseudospec_cli.config.bundled import bundled
from pseudospec_cli.experiment.check import judge

COMMITTED = Path(__file__).parents[1] / "results" / "paper"


def verdicts(result):
    return list(csv.DictReader(io.StringIO(result.out)))


def test_the_whole_paper_checks_and_is_committed(cli):
    rows = verdicts(cli("check --format csv"))
    assert {row["config"] for row in rows} == {path.name for path in COMMITTED.iterdir()}
    tables = [row for row in rows if row["config"].startswith("table")]
    assert len(tables) == 14 + 40 + 7 + 18 + 24
    assert sum(row["verdict"] == "matches" for row in tables) >= 14 + 18 + 6 + 17 + 22
    assert all(row["reason"] for row in rows if row["verdict"] == "known misprint")


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("table1", "c,N,p,q"),
        ("table2", "b,N,p,q"),
        ("table3", "N,dim,p"),
        ("table4", "t,m,m_inf"),
        ("table5", "n,lambda,s,mu_re,mu_im"),
    ],
)
def test_tables_keep_their_columns_and_their_committed_values(cli, name, header):
    result = cli(f"run {name}")
    assert ",".join(result.rows[0]) == header
    assert max(map(len, result.out.splitlines())) <= 80
    with (COMMITTED / name / "table.csv").open() as file:
        committed = [{k: float(v) for k, v in row.items()} for row in csv.DictReader(file)]
    for ours, theirs in zip(result.rows[:5], committed, strict=False):  # above rounding level
        assert ours == pytest.approx(theirs, rel=1e-3)


def test_mu_reads_as_a_pair(cli):
    assert "-0.252 ± 0.306i" in cli("run table5").out


@pytest.mark.parametrize(
    "change", ["table3 --set c=7", "table4 --set b=21", "table5 --set a=19", "table3 --set N=5"]
)
def test_check_fails_when_a_parameter_changes(cli, change):
    assert "MISMATCH" in cli(f"check {change}", status=1).out


@pytest.mark.parametrize(
    ("entry", "ours", "verdict"),
    [
        ("0.0040", 0.00404, "matches"),
        ("0.0040", 0.0041, "MISMATCH"),
        ("0.004", 0.0041, "matches"),
        ("~1e-14", 9e-14, "limited by rounding"),
        ("~1e-14", 2e-13, "MISMATCH"),
        ("<= 2", 3, "MISMATCH"),
        (">= 2", 3, "holds"),
        (">= 2", float("nan"), "MISMATCH"),
        ({"printed": "1", "corrected": "2.0", "reason": "r"}, 2.01, "known misprint"),
        ({"printed": "1", "corrected": "2.0", "reason": "r"}, 1, "MISMATCH"),
    ],
)
def test_verdicts(entry, ours, verdict):
    assert judge(entry, ours)[0] == verdict


def test_a_check_of_nothing_is_refused(cli):
    assert "expects nothing" in cli("check gaussian", status=2).err


@pytest.mark.parametrize(
    "name", [n for n, p in bundled().items() if "expect:" not in p.read_text("utf-8")]
)
def test_the_other_bundled_configs_run(cli, name):
    rows = cli(f"run {name}").rows
    assert rows
    assert all(row["q"] <= row["bound"] for row in rows if "q" in row)


def test_the_kernel_is_close_away_from_the_inflow(cli):
    assert 0.1 < cli("run kernel").column("kernel_max")[-1] < 1
    assert Path("out/kernel.png").exists()
