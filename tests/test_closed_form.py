"""The paper's two operators: their exact solutions, their modes, and its estimates of ε."""

import numpy as np
import pytest
import scipy.integrate
from numpy.testing import assert_allclose

import pseudospec_cli as psx
from pseudospec_cli.core.data import as_data


def gaussian(x):
    return np.exp(-((x - 10) ** 2))


def exact(operator, f, times):
    return operator.reference(as_data(f, operator.grid), np.array(times), operator.grid)[:, :, 0]


def test_exact_maxima_match_60_digit_arithmetic():
    u = exact(psx.ConvectionDiffusion(20, 20, 10), gaussian, [4, 8, 10, 12, 16])
    expected = [0.74535599, 0.62017367, 0.55926888, 0.12679575, 0.00005269]
    assert_allclose(u.max(axis=1), expected, rtol=0, atol=5e-9)


@pytest.mark.parametrize(("a", "b"), [(1, 0.1), (3, 2), (20, 1)])
def test_exact_solution_scales_an_eigenfunction(a, b):
    def f(x):
        return np.exp(-b * x / 2) * np.sin(2 * np.pi * x / a)

    operator, times = psx.ConvectionDiffusion(a, b), np.array([0, 1e-6, 0.01, 1, 30])
    rate = -b / 4 - (2 * np.pi / a) ** 2 / b
    expected = np.outer(np.exp(rate * times), f(operator.grid.points[0]))
    assert_allclose(exact(operator, f, times), expected, atol=1e-12)


@pytest.mark.parametrize("b", [20, 1e3, 1e7])
def test_exact_solution_is_the_free_gaussian_until_it_meets_a_wall(b):
    operator, spread = psx.ConvectionDiffusion(20, b), 1 + 8 / b
    free = np.exp(-((operator.grid.points[0] - 8) ** 2) / spread) / np.sqrt(spread)
    assert_allclose(exact(operator, gaussian, [2])[0], free, atol=1e-11)


def test_fourier_series_solve_the_periodic_problem():
    with pytest.warns(psx.AccuracyWarning):
        solution = psx.solve(psx.Convection(), gaussian, [15], c=0, N=40)
    assert_allclose(solution.u[0, :, 0], gaussian((solution.x + 15) % 20), atol=1e-12)
    assert solution.bound[0, 0] > (np.pi / 2) ** 0.25  # the norm of what should have left


@pytest.mark.parametrize("method", ["spectral", "projection"])
def test_eigenfunctions_converge_when_b_is_small(method):
    operator = psx.ConvectionDiffusion(20, 0.5, 10)
    solution = psx.solve(operator, gaussian, [0, 3], method=method, N=80)
    assert_allclose(solution.u[:, :, 0], exact(operator, gaussian, [0, 3]), atol=1e-12)


def test_projector_norms_are_those_of_the_eigenfunctions():
    def size(rate, n):
        squared = scipy.integrate.quad(
            lambda x: np.exp(rate * x) * np.sin(np.pi * n * x / 3) ** 2, 0, 3
        )
        return np.sqrt(squared[0])

    expected = [size(2, n) * size(-2, n) / size(0, n) ** 2 for n in (1, 2, 3)]
    assert_allclose(psx.ConvectionDiffusion(3, 2).projector_norms(3), expected)


def epsilons(operator, **options):
    return psx.build(operator, gaussian, 0, N=20, **options).errors.epsilons


@pytest.mark.parametrize(("c", "alpha"), [(5, 1), (10, 1), (10, 0.3), (20, 4)])
def test_epsilon_for_convection_obeys_section_4(c, alpha):
    k2, rate = 2 * c / 20 / -np.expm1(-2 * c), 2 * c / 20
    linear = epsilons(psx.Convection(), c=c, cutoff="linear", alpha=alpha)
    assert linear.max() <= (1 + 1 / alpha) * np.sqrt(k2 / rate) * np.exp(-c * (1 - alpha / 20))

    def norm(factor, start):
        return np.sqrt(
            scipy.integrate.quad(
                lambda x: k2 * np.exp(-rate * x) * factor(x) ** 2, start, 20, epsabs=0
            )[0]
        )

    by_hand = norm(lambda x: 1 - (20 - x) / alpha, 20 - alpha) + norm(
        lambda x: 1 / alpha, 20 - alpha
    )
    assert_allclose(linear, by_hand, rtol=1e-6)
    by_hand = (1 + 1 / alpha) * norm(lambda x: np.exp((x - 20) / alpha), 0)
    assert_allclose(epsilons(psx.Convection(), c=c, alpha=alpha), by_hand, rtol=1e-6)


def test_epsilon_for_convection_diffusion_obeys_theorem_7():
    """Over a^(-1/2) (2c / (e^(2c) - 1))^(1/2), it tends to a constant that is free of a and c."""
    limit = np.sqrt(1 / 2) * (2 + 1 / 20)  # for s = 0, alpha = 1 and b = 20
    for a, c in [(200, 3), (400, 5), (800, 10)]:
        middle = epsilons(psx.ConvectionDiffusion(a, 20, 1), c=c, alpha=1)[20]
        assert middle / np.sqrt(2 * c / a / np.expm1(2 * c)) == pytest.approx(limit, rel=0.02)


def test_a_hopeless_search_ends_early_but_narrow_data_are_followed():
    operator = psx.ConvectionDiffusion()
    with pytest.warns(psx.AccuracyWarning, match="rough data"):
        assert psx.solve(operator, lambda x: abs(x - 10) < 2, [0, 4]).solver.choice["N"] < 100
    assert psx.solve(operator, lambda x: np.exp(-20 * (x - 10) ** 2), 4, tolerance=1e-3).ok.all()
