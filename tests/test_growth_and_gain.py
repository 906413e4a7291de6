"""The largest growth, the gain and the stability radius, against closed forms and brute force."""

import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.signal
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pseudospec_cli as psx
from pseudospec_cli.core.linear import dense
from pseudospec_cli.core.system import System
from pseudospec_cli.spectra.flow import Flow
from pseudospec_cli.spectra.portrait import View
from pseudospec_cli.spectra.system_portrait import system_portrait

QUIZ = np.array([[-1.0, 5], [0, -2]])
QUIZ_PEAK = 1.383621941609019
DAY, YEAR = 86400, 3.156e7
URANIUM = [4.468e9 * YEAR, 24.1 * DAY, 70, 2.455e5 * YEAR, 7.54e4 * YEAR, 1600 * YEAR, 3.82 * DAY]
URANIUM += [186, 1608, 1194, 1.64e-4, 22.2 * YEAR, 5 * DAY, 138 * DAY, np.inf]


def portrait(matrix, **parts):
    matrix = matrix if scipy.sparse.issparse(matrix) else np.asarray(matrix) * 1.0
    return system_portrait(View(points=8), System(matrix, **parts))


def values(found, *names):
    return [found.find(name).value for name in names]


def jordan(rate, coupling):
    """Its norm is e^{-s} (cs + sqrt(c²s² + 4))/2 at s = rate · t, which peaks at s² = 1 − 4/c²."""
    s = np.sqrt(1 - 4 / coupling**2)
    peak = np.exp(-s) * coupling * (s + 1) / 2
    return rate * np.array([[-1, coupling], [0, -1]]), peak, s / rate


def test_an_early_peak_of_a_lasting_oscillation():
    found = portrait(scipy.linalg.companion([1, 2, 4, 8]))
    assert values(found, "max_growth", "max_growth_time") == pytest.approx([3.36456, 2.078], 1e-4)
    assert "periodic" in found.find("max_growth").note
    assert values(found, "resolvent_peak", "stability_radius") == [np.inf, 0]
    assert found.find("resolvent_peak_frequency").value == pytest.approx(2)


def test_a_decay_series_ends_in_lead():
    rates = np.log(2) / np.array(URANIUM)
    found = portrait(np.diag(-rates) + np.diag(rates[:-1], -1))
    assert found.find("max_growth")[::2] == (pytest.approx(np.sqrt(15), 1e-9), False)
    assert found.find("max_growth_time").value == np.inf
    assert_allclose(found.disturbance.cause, np.full(15, 15**-0.5))


def test_a_stiff_chain_leaks_into_its_last_state():
    fast, slow = 2.0**30, 2.0**-22
    found = portrait([[-fast, fast, 0], [fast, -fast - slow, 0], [0, slow, 0]])
    assert found.find("max_growth").value == pytest.approx(np.sqrt(3))


@pytest.mark.parametrize(("fast", "slow"), [(20, 10), (10, 20), (10.001, 10), (10, 10.001)])
def test_peaks_on_time_scales_far_apart(fast, slow):
    blocks = jordan(1e9, fast), jordan(1e-9, slow)
    found = portrait(scipy.linalg.block_diag(*(block for block, _, _ in blocks)))
    expected = max(each[1:] for each in blocks)
    assert values(found, "max_growth", "max_growth_time") == pytest.approx(expected, 1e-7)


def test_a_fast_state_does_not_hide_growth():
    found = portrait(scipy.linalg.block_diag([[-1e17]], QUIZ))
    expected = [(np.sqrt(26) - 3) / 2, QUIZ_PEAK]
    assert values(found, "numerical_abscissa", "max_growth") == pytest.approx(expected)


@pytest.mark.parametrize("size", [60, 320])
def test_a_stiff_dense_matrix_with_slow_growth(size):
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((size, size)))[0]
    matrix = scipy.linalg.block_diag(QUIZ, np.diag(-np.geomspace(1, 1e6, size - 2)))
    assert portrait(turn @ matrix @ turn.T).find("max_growth").value == pytest.approx(QUIZ_PEAK)


def test_growth_like_a_power():
    assert portrait(np.eye(3, k=1)).find("max_growth")[:2] == (
        np.inf,
        "infinite: the norm grows like t^2",
    )


def test_growth_that_rounding_decides_says_so():
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((6, 6)))[0]
    assert portrait(turn @ (300 * np.eye(6, k=1) - np.eye(6)) @ turn.T).find("max_growth").doubtful


@given(st.integers(0, 10**6), st.booleans())
@settings(max_examples=25)
def test_nothing_exceeds_the_peaks_and_the_optima_attain_them(seed, is_complex):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 7)
    plain = rng.standard_normal((n, n)) + is_complex * 1j * rng.standard_normal((n, n))
    plain = plain if is_complex else plain.real
    plain -= (np.linalg.eigvals(plain).real.max() + 10 ** rng.uniform(-1.5, 0)) * np.eye(n)
    units = 10 ** rng.uniform(-3, 3, n)
    scales, found = units[:, None] / units, portrait(units[:, None] / units * plain)

    def flow(t):
        return scales * scipy.linalg.expm(np.multiply.outer(t, plain))

    def resolvent(w):
        return scales * np.linalg.inv(np.multiply.outer(1j * w, np.eye(n)) - plain)

    for response, samples, name, best in (
        (flow, np.linspace(0, 40, 800), "max_growth", found.disturbance),
        (resolvent, np.linspace(-6, 6, 1201), "resolvent_peak", found.resonance),
    ):
        top = found.find(name).value
        assert np.linalg.norm(response(samples), 2, (1, 2)).max() <= top * (1 + 1e-9)
        assert_allclose(response(np.float64(best.at)) @ best.cause, best.effect, atol=1e-7 * top)
        assert [np.linalg.norm(each) for each in best[2:]] == pytest.approx([1, top])
    assert found.find("stability_radius").value == pytest.approx(1 / top)


def test_the_flow_keeps_a_slow_rate():
    flow = Flow(np.array([[-1e12, 0], [1e12, -1e-12]]))
    assert flow.norms(np.array([3e12]))[0] == pytest.approx(np.sqrt(2) * np.exp(-3), 1e-12)


def test_a_large_drift_has_the_growth_of_its_dense_form():
    line = scipy.sparse.diags_array([0.5, -2.0, 1.7], offsets=[-1, 0, 1], shape=(36, 36))
    found, part = (
        portrait(scipy.sparse.csr_array(scipy.sparse.kronsum(line, line))),
        portrait(line.toarray()),
    )
    top, time = values(part, "max_growth", "max_growth_time")
    assert values(found, "max_growth", "max_growth_time") == pytest.approx([top**2, time], 2e-3)
    assert_allclose(found.sigma_at(np.array([0.1 + 1j])), found.pseudomode(0.1 + 1j)[0], 1e-3)


def test_a_sharp_resonance_between_broad_ones():
    damping, blocks = (
        1e-7,
        [[[0, 1], [-w * w, -2 * d * w]] for w, d in ((1, 0.1), (37, 1e-7), (90, 0.1))],
    )
    found = portrait(
        scipy.linalg.block_diag(*blocks),
        input=np.c_[[0, 0, 0, 1.0, 0, 1]],
        output=np.c_[[1.0, 0, 1, 0, 0, 0]].T,
    )
    expected = [1 / (2 * damping * 37**2), 37]
    assert values(found, "resolvent_peak", "resolvent_peak_frequency") == pytest.approx(expected)


def test_a_pole_that_the_output_does_not_see():
    found = portrait([[-1, 1], [1, -1]], input=np.c_[[1.0, 0]], output=np.array([[1.0, -1]]))
    assert values(found, "resolvent_peak", "stability_radius") == pytest.approx([0.5, 0])


def test_mass_and_energy():
    mass, root = np.array([[2.0, 1], [0, 3]]), np.array([[1.0, 2], [0, 5]])
    generator = np.linalg.solve(root, QUIZ @ root)
    found = portrait(mass @ generator, mass=mass, weight=root.T @ root)
    assert found.find("max_growth").value == pytest.approx(QUIZ_PEAK)
    time, size, initial, response = found.disturbance
    assert_allclose(scipy.linalg.expm(time * generator) @ initial, response)
    assert np.linalg.norm(root @ np.c_[initial, response], axis=0) == pytest.approx([1, size])
    frequency, size, forcing, response = found.resonance
    assert_allclose(mass @ (1j * frequency * np.eye(2) - generator) @ response, forcing)
    assert np.linalg.norm(root @ np.c_[forcing, response], axis=0) == pytest.approx([1, size])


def test_a_singular_mass():
    matrix, mass = np.array([[-2.0, 1], [1, -1]]), np.diag([1.0, 0])
    found = portrait(matrix, mass=mass)
    assert_allclose(found.eigenvalues, [-1])
    expected = [1, 1, np.linalg.norm(np.linalg.inv(matrix), 2)]
    assert values(found, "max_growth", "stability_radius", "resolvent_peak") == pytest.approx(
        expected
    )
    # The transfer function is z/(z + 1).
    found = portrait(matrix, mass=mass, input=np.c_[[0.0, 1]], output=np.array([[-2.0, 1]]))
    assert values(found, "resolvent_peak", "resolvent_peak_frequency") == [pytest.approx(1), np.inf]


def test_a_differentiator_has_no_peak():
    mass, matrix = np.diag([1.0, 0, 0]) + np.diag([0, 1.0], 1), np.diag([-1.0, 1, 1])
    assert "high frequencies" in portrait(matrix, mass=mass).find("resolvent_peak").note


@pytest.mark.parametrize("constrained", [False, True])
def test_a_large_system_of_finite_elements(constrained):
    """u_t = u_xx + g on (0, π), with ∫u as output. A constraint copies u to further states."""
    n, sparse = 2600, scipy.sparse
    h, band = np.pi / (n + 1), {"offsets": [-1, 0, 1], "shape": (n, n)}
    mass = weight = sparse.diags_array([h / 6, 4 * h / 6, h / 6], **band).tocsr()
    matrix, load = sparse.diags_array([1 / h, -2 / h, 1 / h], **band).tocsr(), np.full((n, 1), h)
    if constrained:
        copy = sparse.eye_array(n)
        matrix = sparse.block_array([[matrix, None], [copy, -copy]], format="csr")
        mass, weight = (sparse.csr_array(sparse.block_diag([mass, k * mass])) for k in (0, 1))
        load = np.r_[load, 0 * load]
    found = portrait(matrix, mass=mass, weight=weight, input=load, output=load.T)
    names = "spectral_abscissa", "numerical_abscissa", "stability_radius", "resolvent_peak"
    assert values(found, *names) == pytest.approx([-1, -1, 1, np.pi**3 / 12], 1e-5)
    assert found.find("spectral_abscissa").doubtful


@pytest.mark.skipif("PSX_MATRICES" not in os.environ, reason="PSX_MATRICES is not set")
@pytest.mark.parametrize(
    ("name", "peak"),
    [("building", 0.00527633), ("pde", 10.8358), ("beam", 4554.87), ("cdplayer", 2.31982e6)],
)
def test_published_h_infinity_norms(name, peak):
    stored = scipy.io.loadmat(Path(os.environ["PSX_MATRICES"]) / "slicot" / f"{name}.mat")
    a, b, c = (dense(stored[key]).astype(float) for key in "ABC")
    assert portrait(a, input=b, output=c).find("resolvent_peak") == (
        pytest.approx(peak, 3e-6),
        "",
        False,
    )


def test_an_integrator_beside_fast_rates():
    rates = np.array([1e11, 1e-9, 3.0, 0])
    chain = np.diag(-rates) + np.diag(rates[:-1], -1)
    assert psx.portrait(chain, output=[0, 0, 0, 1]).resolvent_peak == np.inf
    upstream = psx.portrait(chain, input=[1, 0, 0, 0], output=[0, 1, 0, 0])
    assert upstream.resolvent_peak == pytest.approx(1e9)


@pytest.mark.parametrize(
    ("matrix", "kreiss", "growth"),
    [
        ([[-5, 1], [5, -1]], np.sqrt(13) / 3, np.sqrt(13) / 3),  # the norm of the projection
        ([[0, 1], [-100, 0]], 5.05, 10),
        ([[0, 1], [0, 0]], np.inf, np.inf),
    ],
)
def test_eigenvalues_on_the_axis(matrix, kreiss, growth):
    found = portrait(matrix)
    assert found.find("spectral_abscissa").value == 0
    assert found.find("kreiss_constant")[::2] == (pytest.approx(kreiss), False)
    assert found.find("max_growth")[::2] == (pytest.approx(growth), False)


def test_two_lasting_oscillations_give_a_lower_bound():
    found = portrait(scipy.linalg.companion(np.polymul([1, 0, 1], [1, 0, 2])))
    assert "lower bound" in found.find("max_growth").note


def test_the_kreiss_constant_of_a_badly_scaled_filter():
    """The value is from a direct search in 400 bits."""
    found = portrait(scipy.linalg.companion(scipy.signal.butter(8, 1000, analog=True)[1]))
    assert found.find("kreiss_constant") == (pytest.approx(7.20927414e19), "", False)
