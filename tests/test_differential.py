"""`operator: differential` says how far its grid is from the equation."""

import textwrap

import numpy as np
import pytest

import pseudospec_cli as psx

RIVER = """operator: differential
domain: [0, L]
parameters: {L: 20}
diffusion: 1/20
drift: max(1, x - 100)
potential: -1/10
density: 20
initial: exp(-(x - 10)^2)
times: 0:4:1
"""
EXACT = "exp(-t/10 - (x + t - 10)^2/(1 + t/5))/sqrt(1 + t/5)"


def test_the_grids_error_is_measured_and_the_printed_config_has_none(cli):
    result = cli(f"run c.yaml --set 'exact={EXACT}'", RIVER)
    assert list(result.rows[0]) == ["t", "p", "q", "m", "bound"]
    said = float(result.err.split("own error is about ")[1].split(",")[0])
    assert said == pytest.approx(max(result.column("q")) / (np.pi / 2) ** 0.25, rel=0.3)

    printed = "\n".join(line for line in result.err.splitlines() if line.startswith("    "))
    typed = cli(f"run c.yaml --set 'exact={EXACT}'", textwrap.dedent(printed))
    assert typed.column("t") == [0, 1, 2, 3, 4]
    assert max(typed.column("q")) < 1e-6


@pytest.mark.parametrize("change", ["tolerance=0.01", "refine=false"])
def test_a_grid_that_serves_or_is_not_to_be_measured_draws_no_warning(cli, change):
    assert "own error" not in cli(f"run c.yaml --set {change}", RIVER).err


@pytest.mark.parametrize("rest", ["", "+ exp(-(x - 30)^2/9)"])
@pytest.mark.parametrize("width", [1e-3, 1e-6])
def test_data_between_the_points_are_named(cli, width, rest):
    config = "operator: differential\ndomain: [0, 100]\ndiffusion: 1\ndrift: -1\ntimes: 1\n"
    result = cli("run c.yaml", config + f"initial: exp(-((x - 50.0125)/{width})^2) {rest}")
    assert "falls between its points, near x = 50.0125" in result.err


def test_python_warns_of_a_missed_peak_but_not_of_a_jump():
    square = psx.Differential(((0, 1), (0, 1)), diffusion=1, density=10)
    with pytest.warns(psx.AccuracyWarning, match="near x = 0.5.*y = 0.3"):
        psx.solve(square, lambda x, y: np.exp(-1e4 * ((x - 0.55) ** 2 + (y - 0.35) ** 2)), 0.1)
    assert not square.doubts(psx.api.as_data(lambda x, y: 1.0 * (x > 0.42), square.grid))
