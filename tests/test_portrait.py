"""Portraits against published values, closed forms and brute force."""

from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose

import pseudospec_cli as psx
from pseudospec_cli.spectra import extremes
from pseudospec_cli.spectra.matrix_portrait import MatrixPortrait
from pseudospec_cli.spectra.portrait import View
from pseudospec_cli.spectra.resolvents import Resolvents
from pseudospec_cli.spectra.sigma_grid import Sigmas, sigma_min

QUIZ = np.array([[-1.0, 5], [0, -2]])


def grcar(n):
    return sum(np.eye(n, k=k) for k in range(4)) - np.eye(n, k=-1)


def by_svd(matrix, re, im):
    z = (re + 1j * im[:, None])[..., None, None]
    return np.linalg.svd(z * np.eye(len(matrix)) - matrix, compute_uv=False)[..., -1]


def findings(portrait):
    return {name: found.value for name, _, found in portrait.findings}


@pytest.mark.parametrize(
    "matrix", [grcar(5), grcar(60), 1j * grcar(40) + np.diag(np.arange(40) / 20)]
)
def test_sigma_min_to_three_digits(matrix):
    re, im = np.linspace(-1.5, 3, 12), np.linspace(-2, 3.5, 12)
    assert_allclose(sigma_min(matrix, re, im), by_svd(matrix, re, im), rtol=5e-4, atol=1e-13)


def test_a_large_sparse_matrix_has_the_portrait_of_its_blocks():
    large = scipy.sparse.csr_array(
        scipy.sparse.block_diag([QUIZ - k / 9 * np.eye(2) for k in range(700)])
    )
    view = View((-0.9, 1, -1, 1), 4, [0.3])
    ours, small = MatrixPortrait(view, large), MatrixPortrait(view, QUIZ)
    assert_allclose(ours.sigma, by_svd(QUIZ, *ours.axes), rtol=1e-3)
    found, expected = findings(ours), findings(small)
    assert found.pop("pseudospectral_radius") is None
    assert found == pytest.approx({name: expected[name] for name in found}, rel=1e-2)
    assert_allclose(ours.norms(np.array([0.3, 2])), small.norms(np.array([0.3, 2])), rtol=3e-3)


def test_grcar():
    values = findings(MatrixPortrait(View(points=5, eps=[1e-4]), grcar(100)))
    assert values["pseudospectral_abscissa"] == pytest.approx(2.41276, abs=5e-6)
    assert values["pseudospectral_radius"] == pytest.approx(2.85216, abs=5e-6)
    assert values["kreiss_constant"] == values["max_growth"] == np.inf


def test_growth_and_kreiss_constant():
    portrait = MatrixPortrait(View(points=20), QUIZ)
    values, re = findings(portrait), np.linspace(0.01, 5, 5000)
    assert values["max_growth"] == pytest.approx(1.383621941609019, abs=1e-12)
    assert values["max_growth_time"] == pytest.approx(0.5642565654, abs=1e-9)
    assert values["kreiss_constant"] == pytest.approx((re / by_svd(QUIZ, re, np.zeros(1))).max())
    each, so_far = portrait.lower_bounds
    assert (each <= portrait.growth[1] + 1e-12).all()
    assert 1.1 < so_far.max() <= values["max_growth"]


def test_criss_cross_leaves_a_local_maximum():
    """The Jordan block's pseudospectrum is a disc of radius sqrt(ε² + 100ε), far from the seed."""
    matrix = scipy.linalg.block_diag([[0]], [[-0.5 + 0.2j, 100], [0, -0.5 + 0.2j]]) + 3 * np.eye(3)
    matrix[0, 0] += 3j
    disc = np.sqrt(0.01**2 + 1)
    right = extremes.rightmost(Resolvents(matrix), 0.01, [(3 + 3j, 0)], True)
    assert right.real == pytest.approx(2.5 + disc)
    matrix[0, 0] = 3j
    outer = extremes.outermost(Resolvents(matrix), 0.01, [(3j, 0)], True)
    assert abs(outer) == pytest.approx(abs(2.5 + 0.2j) + disc)


@pytest.mark.parametrize(
    "operator", [psx.Differential((0, 1), 0.015, 1), psx.ConvectionDiffusion(1, 1 / 0.015)]
)
def test_abscissae_of_convection_diffusion(operator):
    portrait = operator.portrait(View())
    assert portrait.omega == pytest.approx(-0.015 * np.pi**2)
    assert portrait.alpha == pytest.approx(-1 / 0.06 - 0.015 * np.pi**2, rel=1e-4)


def test_the_shift_has_the_resolvent_of_its_integral_operator():
    x, re = (np.arange(600) + 0.5) / 300, np.array([-3, -0.5, 0, 2])
    kernels = (np.triu(np.exp(z * (x[:, None] - x))) - np.eye(600) / 2 for z in re)
    expected = [300 / np.linalg.norm(kernel, 2) for kernel in kernels]
    portrait = psx.Convection(2).portrait(View())
    assert_allclose(portrait.sigma_min(re, np.array([7.0]))[0], expected, rtol=1e-4)
    assert portrait.find("pseudospectral_abscissa", expected[0]).value == pytest.approx(
        -3, rel=1e-4
    )


def test_growth_in_l2(cli):
    result = cli("run growth --set figures= --set columns=t,growth,omega")
    assert_allclose(result.column("growth"), [1, 1.269, 1.589, 2.249, 2.647], atol=6e-4)
    assert_allclose(result.column("omega"), 1 - np.pi**2 / 320, rtol=1e-5)


def test_the_command_writes_its_files_and_repeats(cli):
    np.save("A.npy", QUIZ)
    rows = cli("portrait A.npy --window -3,1,-1,2 --points 9 --eps 0.1,0.01").rows
    assert [row["eps"] for row in rows if row["quantity"] == "pseudospectral_radius"] == [0.1, 0.01]
    with np.load("out/portrait.npz") as saved:
        assert saved["im"][[0, -1]].tolist() == [-1, 2]
        assert_allclose(saved["sigma_min"], by_svd(QUIZ, saved["re"], saved["im"]), atol=1e-14)
    for name in ("pseudospectra", "growth", "disturbance", "gain"):
        for form, mark in [("png", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")]:
            assert mark in Path(f"out/{name}.{form}").read_bytes()[:400]
    assert cli("run out/run.json --set figure_formats=svg").rows == rows


def test_infinite_values_are_explained(cli):
    shown = cli("portrait table1 --points 8 --set figure_formats=svg").out
    assert "the spectrum is empty" in shown
    assert "A is unbounded" in shown


@pytest.mark.parametrize(
    "option", ["--window 1,0,0,1", "--window 1,2", "--points 1", "--eps 0", "--points 99999"]
)
def test_bad_options(cli, option):
    assert option.split()[0] in cli(f"portrait bidiagonal {option}", status=2).err


def test_a_lightly_damped_spring_peaks_in_its_first_swing():
    values = findings(MatrixPortrait(View(points=5), np.array([[0, 1], [-1e6, -1e-3]])))
    assert values["max_growth"] == pytest.approx(1000 * np.exp(-np.pi / 4e6), rel=1e-9)
    assert values["max_growth_time"] == pytest.approx(np.pi / 2000, rel=1e-6)


def test_sigma_min_of_a_normal_matrix_is_the_distance_to_its_spectrum():
    values, re, im = -np.arange(1.0, 701), np.linspace(-750, 50, 9), np.linspace(1, 200, 5)
    distance = np.abs((re + 1j * im[:, None])[..., None] - values).min(axis=2)
    assert_allclose(
        sigma_min(scipy.sparse.diags_array(values).tocsr(), re, im), distance, rtol=2e-3
    )


def test_the_reduced_model_gives_three_digits():
    """A Kronecker sum of normal matrices is normal, and its eigenvalues are the sums."""
    line = scipy.sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(40, 40)) * 100
    values = np.add.outer(*[np.linalg.eigvalsh(line.toarray())] * 2).ravel()
    sigmas = Sigmas(Resolvents(scipy.sparse.csr_array(scipy.sparse.kronsum(line, line))))
    z = np.linspace(-15, 3, 25) + 1j * np.linspace(0.1, 5, 12)[:, None]
    assert_allclose(sigmas(z), np.abs(z[..., None] - values).min(axis=2), rtol=1e-3)
    assert sigmas.modelled
