"""The help, and what may be taken for a request for it."""

import pytest

from pseudospec_cli.cli.commands import main


@pytest.mark.parametrize("command", ["", *main.commands])
def test_help_fits_80_columns(cli, command):
    lines = cli(f"{command} -h", out=False).out.splitlines()
    assert lines[0].startswith("Usage:")
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize("formula", ["-sech(x-10)^8", "-cosh(x - 10)^-8", "--sech(x-10)^8"])
def test_a_formula_may_start_with_a_minus(cli, formula):
    cli("build gaussian -o modes.npz --set tolerance=1e-3 --set initial=sech(x-10)^8")
    row = cli(f"apply modes.npz '{formula}' --times 0 --set columns=m,minimum").rows[0]
    assert row["m"] + row["minimum"] == pytest.approx((-1) ** formula.count("-", 0, 2), abs=1e-2)


def test_init_groups_the_examples(cli):
    groups = cli("init").out.split("\n\n")
    assert "table3" in next(group for group in groups if "psx check" in group)
    assert "bidiagonal" in next(group for group in groups if group.startswith("Matrices"))
    assert max(len(line) for group in groups for line in group.splitlines()) <= 80


def test_the_bare_sweep_converges(cli):
    result = cli("sweep --param N")
    assert result.column("q")[-1] < 1e-10
    assert "c limits the error" in result.err
