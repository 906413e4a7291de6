"""Portraits of equations, as columns and maps, from Python, and on workers."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pseudospec_cli as psx
from pseudospec_cli.equations.gauge import without_drift
from pseudospec_cli.output.maps import Map
from pseudospec_cli.spectra.matrix_portrait import MatrixPortrait

QUIZ = [[-1, 5], [0, -2]]
FAST = "--set figure_formats=png"
HEAT = """
operator: pde
domain: [0, pi]
equation: u_t = D*u_xx + r*u
parameters: {D: 1, r: 0}
"""


def poiseuille(**parameters):
    v = "v_xxt - k2*v_t = -i*kx*(1 - x^2)*(v_xx - k2*v) - 2*i*kx*v"
    v += " + (v_xxxx - 2*k2*v_xx + k2^2*v)/Re"
    eta = "eta_t = -i*kx*(1 - x^2)*eta + 2*i*kz*x*v + (eta_xx - k2*eta)/Re"
    parameters["k2"] = parameters["kx"] ** 2 + parameters["kz"] ** 2
    energy = "abs(v_x)^2 + k2*abs(v)^2 + abs(eta)^2"
    walls = ["v = 0", "v_x = 0", "eta = 0"]
    return psx.portrait(psx.Pde([v, eta], (-1, 1), walls, energy, parameters))


def test_ginzburg_landau():
    equation = "u_t = -(2 + 0.4i)*u_x + (1 - i)*u_xx + (0.34 - 0.005*x^2)*u"
    found = psx.portrait(psx.Pde(equation, (-60, 60)))
    assert found.max_growth**2 == pytest.approx(200.060076, abs=1e-5)
    assert found.max_growth_time == pytest.approx(18.3877, abs=1e-4)
    # The spectrum on the whole line is known, and the walls are too far to move its first part.
    exact = 0.34 - (2 + 0.4j) ** 2 / (4 - 4j) - np.sqrt(0.02 - 0.02j) * (np.arange(40) + 0.5)
    listed = found.eigenvalues[found.eigenvalues.real > -5]
    assert len(listed) >= 12
    assert_allclose(listed, exact[: len(listed)], 1e-5)


def test_orszags_eigenvalue():
    found = poiseuille(Re=10000, kx=1, kz=0)
    assert found.eigenvalues[0] == pytest.approx(0.00373967 - 0.23752649j, abs=1e-8)
    assert (found.max_growth, found.stability_radius) == (np.inf, 0)


def test_streaks_in_poiseuille_flow():
    found = poiseuille(Re=5000, kx=0, kz=2.044)
    assert [found.max_growth**2, found.max_growth_time] == pytest.approx([4896.948, 379.07], 2e-5)
    v, eta = np.abs(found.optimal_response).max(axis=1)
    assert eta > 100 * v  # vortices become streaks


def test_an_empty_spectrum_lists_no_artefact():
    found = psx.portrait(psx.Pde("u_t = u_x", (0, 2), {"right": "u = 0"}))
    with pytest.warns(psx.AccuracyWarning, match="no eigenvalue converges"):
        assert np.isnan(found.spectral_abscissa)
    assert len(found.eigenvalues) == 0


def test_strong_drift_keeps_its_eigenvalues():
    found = psx.portrait(psx.Pde("u_t = u_xx/200 + u_x", (0, 1), "u = 0"))
    assert_allclose(found.eigenvalues[:5], -50 - (np.pi * np.arange(1, 6)) ** 2 / 200, rtol=1e-7)


def test_taking_out_the_drift_moves_no_eigenvalue():
    ends = {"left": "u_x - 2*u = 0", "right": "u_n + u = 1"}
    mild = psx.Pde("2*u_t = ((1 + x^2)*u_x)_x + 3*sin(x)*u_x - i*x*u", (0, 1), ends)
    equation, conditions = without_drift(mild.problem)
    found = psx.portrait(psx.Pde(equation, (0, 1), conditions)).eigenvalues
    assert_allclose(found[:3], psx.portrait(mild).eigenvalues[:3], rtol=1e-6)


@pytest.mark.parametrize("equation", ["u_t = -u_xxx", "u_t = i*u_xx - i*cos(x)*u"])
def test_rounding_does_not_make_a_lossless_wave_grow(equation):
    found = psx.portrait(psx.Pde(equation, (0, 2 * np.pi), "periodic"))
    assert (found.numerical_abscissa, found.max_growth, found.stability_radius) == (0, 1, 0)


def test_a_damped_string_in_its_energy_norm():
    string = psx.Pde(["u_t = v", "v_t = u_xx - v/5"], (0, 1), "u = 0", energy="u_x^2 + v^2")
    found = psx.portrait(string)
    assert (found.numerical_abscissa, found.max_growth) == (0, 1)
    assert found.eigenvalues.real == pytest.approx(-0.1)


def test_differential_marks_what_its_grid_spoils():
    found = psx.portrait(psx.Differential((0, np.pi), 1, density=30))
    errors = np.abs(found.eigenvalues / -(np.arange(1, len(found.eigenvalues) + 1) ** 2) - 1)
    assert found.doubtful[errors > 0.015].all()
    assert not found.doubtful[errors < 0.006].any()
    assert np.linalg.norm(found.optimal_initial) ** 2 * np.diff(found.x)[0] == pytest.approx(1)


@pytest.mark.parametrize("operator", [psx.Convection(2, 500), psx.ConvectionDiffusion(2, 5, 500)])
@pytest.mark.parametrize("z", [-2 + 3j, 1j])
def test_pseudomodes_of_the_papers_operators(operator, z):
    found = psx.portrait(operator, window=(z.real, z.real + 1, z.imag, z.imag + 1), points=2)
    mode, x = found.pseudomode(z), found.x
    slope = np.gradient(mode, x)
    image = slope + np.gradient(slope, x) / getattr(operator, "b", np.inf)
    residual = np.linalg.norm((image - z * mode)[2:-2]) / np.linalg.norm(mode)
    assert residual == pytest.approx(found.sigma_min[0, 0], 2e-2)


def test_a_map_needs_no_data_and_computes_only_its_columns(cli, monkeypatch):
    monkeypatch.setattr(MatrixPortrait, "sigma_at", None)
    line = "sweep c.yaml --param D=1,2,3 --param r=0,2.5 --set columns=spectral_abscissa"
    rows = cli(line, HEAT).rows
    found = Map.of(rows, ["D", "r"], ["spectral_abscissa"])
    assert_allclose(found.values["spectral_abscissa"], [[-1, -2, -3], [1.5, 0.5, -0.5]], 1e-8)
    assert Path("out/map.png").exists()


def test_columns_explain_themselves(cli):
    columns = "max_growth, stability_radius, {wide: {of: pseudospectral_abscissa, epsilon: 0.25}}"
    result = cli("run c.yaml", f"operator: matrix\nmatrix: [[1, 0], [0, -1]]\ncolumns: [{columns}]")
    assert result.rows == [
        {"max_growth": np.inf, "stability_radius": 0, "wide": pytest.approx(1.25)}
    ]
    assert "A is unstable" in result.err


def test_values_are_computed_on_use_and_plotted():
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    found = psx.portrait(QUIZ, points=20)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert found.growth(found.max_growth_time) == pytest.approx([found.max_growth])
        assert found.gain(0) == pytest.approx([np.linalg.norm(np.linalg.inv(QUIZ), 2)])
    assert "sigma" not in vars(found._source)
    assert found._repr_png_().startswith(b"\x89PNG")
    assert found.plot("growth").axes[0].lines[0].get_ydata().max() == found.max_growth
    pyplot.close("all")


@pytest.mark.parametrize(
    "use",
    [
        lambda: psx.portrait(QUIZ, window=(1, 0, 0, 1)),
        lambda: psx.portrait(QUIZ, points=2.5),
        lambda: psx.portrait(QUIZ, eps=[0]),
        lambda: psx.portrait(QUIZ).pseudomode(np.nan),
        lambda: psx.portrait(QUIZ).plot("gian"),
    ],
)
def test_bad_arguments(use):
    with pytest.raises(psx.InputError):
        use()


def test_the_pseudomode_is_saved_and_the_title_is_its_own(cli):
    config = f"title: Table 9. Errors\noperator: matrix\nmatrix: {QUIZ}"
    assert cli(f"portrait c.yaml --at -1+2i --points 5 {FAST}", config).out.startswith(
        "Portrait of c"
    )
    with np.load("out/portrait.npz") as saved:
        shifted = (-1 + 2j) * np.eye(2) - QUIZ
        assert np.linalg.norm(shifted @ saved["pseudomode"]) == pytest.approx(
            np.linalg.norm(shifted, -2)
        )
    assert Path("out/pseudomode.png").exists()


def test_a_costly_portrait_says_so_first(cli, monkeypatch):
    def stop(self):
        raise psx.SolveError("stopped")

    monkeypatch.setattr(MatrixPortrait, "eigenvalues", property(stop))
    assert cli("portrait plane --set initial=0", status=1).err.startswith("note: this may take")
