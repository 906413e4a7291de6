"""Matrices and differential operators against closed forms and SciPy."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
import scipy.special
from exact import evolved
from numpy.testing import assert_allclose, assert_array_equal

import pseudospec_cli as psx
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.system import System
from pseudospec_cli.growth.find import find_growth

TIMES = np.arange(0.0, 17, 4)


def gaussian(x):
    return np.exp(-((x - 10) ** 2))


def line(density, drift=1):
    return psx.Differential((0, 20), 1 / 20, drift, density=density)


def assert_solves(matrix, f, solution, weight=1.0):
    """The bound meets the tolerance, and the true error is below it. Times are equally spaced."""
    times = solution.t
    true = scipy.sparse.linalg.expm_multiply(
        scipy.sparse.csr_array(matrix), f, 0, times[-1], len(times)
    )
    errors = np.sqrt(weight) * np.linalg.norm(solution.u - true.reshape(solution.u.shape), axis=1)
    assert solution.ok.all()
    assert (errors <= solution.bound).all()
    assert np.iscomplexobj(solution.u) == np.iscomplexobj(true)


@pytest.mark.parametrize(
    ("matrix", "f", "time", "expected"),
    [
        ([[0, 1], [-1, 0]], [1, 0], 100, [0.8623188723, 0.5063656411]),
        (
            [[1, 0], [0.5, 2]],
            [1 + 1j, 1j],
            1,
            [2.7182818285 * (1 + 1j), 2.3353871352 + 9.7244432342j],
        ),
        ([[1j, 0], [0, 2j]], [1, 1], np.pi, [-1, 1]),
        ([[-2]], 3, 1, [0.4060058497]),
        ([[0, 0], [0, 0]], [1, 2], 5, [1, 2]),
        ([[-1, 5], [0, -2]], 0, 1, [0, 0]),
    ],
)
@pytest.mark.parametrize("way", ["auto", "krylov", "contour"])
def test_known_answers(matrix, f, time, expected, way):
    solution = psx.solve(matrix, f, [time, time + 1], modes=way)
    assert_allclose(solution.u[0, :, 0], expected, rtol=0, atol=1e-10)


def test_times_keep_their_order():
    times = np.array([2, 0, 2, 0.5])
    assert_allclose(psx.solve([[-2]], 3, times).u[:, 0, 0], 3 * np.exp(-2 * times))
    assert_allclose(psx.solve([[0, 1], [0, 0]], [1, 2], 0).u[0, :, 0], [1, 2], atol=1e-6)


def test_overflow_is_named():
    with pytest.raises(psx.SolveError, match="overflows"):
        psx.solve([[800, 1], [0, 1]], [1, 0], 1).u  # noqa: B018


def test_an_unstable_compression_is_a_reported_miss():
    """On the span of f = (1, 1), this stable matrix acts as the number 4998.5."""
    with pytest.warns(psx.AccuracyWarning, match="miss the tolerance"):
        assert not psx.solve([[-1, 1e4], [0, -2]], 1, [1, 8], N=1).ok.any()


def test_jordan_block():
    matrix = 20 * (np.eye(400, k=1) - np.eye(400))
    solution = psx.solve(matrix, 1, TIMES)
    true = scipy.special.pdtr(np.arange(399, -1, -1), 20 * TIMES[:, None])
    assert_allclose(solution.u[:, :, 0], true, atol=1e-13)
    assert_solves(matrix, np.ones(400), psx.solve(matrix, 1, TIMES, modes="dense"))
    with pytest.raises(psx.SolveError, match="defective"):
        psx.solve(matrix, 1, TIMES, method="spectral")


def test_good_eigenvectors_are_simply_used():
    assert psx.build(np.diag([-1.0, -2, -3]) + 0.1, 1, 1, modes="dense").choice["epsilon"] == 0


def test_the_seed_decides_the_modes():
    matrix = np.eye(20, k=1) - np.eye(20)
    first, again, other = (
        psx.solve(matrix, 1, 4, modes="dense", seed=seed).u for seed in (0, 0, 1)
    )
    assert_array_equal(first, again)
    assert 0 < np.abs(first - other).max() < 1e-5


@pytest.mark.parametrize("kind", [scipy.sparse.coo_matrix, scipy.sparse.lil_array, np.array])
def test_any_matrix_type(kind):
    assert_allclose(psx.solve(kind(np.array([[-1, 0], [0, -2]])), 1, 1).u.ravel(), np.exp([-1, -2]))


def test_variable_drift():
    operator = line(100, lambda x: 1 + np.sin(x / 2) / 2)
    solution = psx.solve(operator, gaussian, TIMES)
    assert_solves(operator.matrix, gaussian(solution.x), solution, 0.01)
    assert not solution.estimated


def test_two_dimensions_stay_sparse():
    drift = (lambda x, y: 1 + 0.3 * np.sin(y), 0.4)
    operator = psx.Differential(((0, 8), (0, 8)), 1 / 20, drift, density=19)
    x, y = operator.grid.points
    f = np.exp(-2 * ((x - 5) ** 2 + (y - 5) ** 2))
    solution = psx.solve(operator, f, [0, 3, 6])
    assert_solves(operator.matrix, f, solution, 1 / 19**2)
    assert len(solution.solver.expansion.eigenvalues) < 100


def test_rough_and_complex_data_on_a_stiff_operator():
    operator = line(40)
    x = operator.grid.points[0]
    f = np.c_[np.ones_like(x), (x < 7) * np.exp(1j * x)]
    assert_solves(operator.matrix, f, psx.solve(operator, f, TIMES), 1 / 40)


def test_a_family_shares_few_modes_and_other_data_are_flagged():
    operator = line(40)
    x = operator.grid.points[0][:, None]
    solver = psx.build(operator, np.exp(-((x - np.linspace(7, 13, 300)) ** 2)), TIMES)
    assert len(solver.expansion.eigenvalues) < 100
    with pytest.warns(psx.AccuracyWarning, match="1 of 2 data"):
        solution = psx.apply(solver, np.exp(-np.array([1, 30]) * (x - 9.123) ** 2), TIMES)
    assert solution.ok.tolist() == [True, False]


def test_contour_modes_lie_on_the_level_curve():
    matrix = line(20).matrix
    f = gaussian(np.arange(1, 400) / 20)
    solution = psx.solve(matrix, f, TIMES, modes="contour")
    assert_solves(matrix, f, solution)
    epsilon, values = solution.solver.choice["epsilon"], solution.solver.expansion.eigenvalues
    sigmas = [scipy.linalg.svdvals(z * np.eye(399) - matrix)[-1] for z in values[::15]]
    assert_allclose(sigmas, epsilon, rtol=0.2)


def test_contour_takes_repeated_vectors_and_isolated_eigenvalues():
    block = line(12).matrix
    matrix = scipy.sparse.block_diag([block, block, [[-0.01]]])
    x = np.arange(1, 240) / 12
    f = np.r_[gaussian(x), gaussian(x + 1), 1]
    solution = psx.solve(matrix, f, TIMES, modes="contour", tolerance=1e-4)
    assert_solves(matrix, f, solution)
    values, counts = np.unique(solution.solver.expansion.eigenvalues, return_counts=True)
    assert counts[values == -0.01] == 1
    assert counts[values != -0.01].min() >= 2


def test_contour_drops_negligible_modes_until_the_data_need_them():
    matrix = np.diag([-1.0, -2, -5000])
    for f, count in [([1, 1, 0], 2), ([1, 1, 1], 3)]:
        solver = psx.build(matrix, f, [1, 2], modes="contour")
        assert len(solver.expansion.eigenvalues) == count


@pytest.mark.parametrize("way", ["dense", "krylov"])
def test_transient_growth_is_proved(way):
    block = np.array([[-1, 1000], [0, -2]])
    solution = psx.solve(block, 1, [0, 1, 5], modes=way)
    times = np.linspace(0, 20, 400)
    norms = [np.linalg.norm(scipy.linalg.expm(t * block), 2) for t in times]
    growth = solution.solver.errors.growth
    assert not solution.estimated
    assert (growth.constant * np.exp(growth.gamma * times) >= norms).all()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("way", ["auto", "dense"])
def test_mixed_units_do_not_spoil_the_bound(seed, way):
    """A = S B S⁻¹ with a tame B."""
    rng = np.random.default_rng(seed)
    tame = 100 * (rng.standard_normal((12, 12)) + seed % 2 * 1j * rng.standard_normal((12, 12)))
    tame -= (np.linalg.eigvals(tame).real.max() + 0.1) * np.eye(12)
    scales = 2.0 ** rng.permutation(np.linspace(-12, 12, 12).round())
    solver = psx.build(scales[:, None] * tame / scales, 1, [1, 2], modes=way)
    psx.save(solver, "modes.npz")
    times = [0, 1, 2, 5]  # the last is past those of the build
    solution = psx.load("modes.npz").apply(1, times)
    true = evolved(scales[:, None] * tame / scales, np.ones(12), times)[:, :, 0]
    assert (np.linalg.norm(solution.u[:, :, 0] - true, axis=1) <= solution.bound[:, 0]).all()
    assert solver.errors.growth.constant > 1e6
    assert solver.apply(1, [1, 2]).accuracy <= 1e-6


def test_given_growth_is_used_unless_it_is_false():
    matrix = [[-1, 1000], [0, -2]]
    assert not psx.solve(matrix, 1, 5, M=251, gamma=0).estimated
    with pytest.raises(psx.InputError, match="do not hold"):
        psx.solve(matrix, 1, 5, M=2, gamma=0)


@pytest.mark.parametrize("method", ["spectral", "projection"])
@pytest.mark.parametrize("density", [10, 100])
def test_a_few_eigenvectors_serve_a_mild_drift(method, density):
    operator = psx.Differential((0, 20), 1, 0.2, density=density)
    solution = psx.solve(operator, gaussian, [0, 1e-3], method=method, N=55)
    assert_solves(operator.matrix, gaussian(solution.x), solution, 1 / density)


def test_differences_are_of_second_order():
    def error(density):
        """On a manufactured eigenfunction with eigenvalue −1 and complex coefficients."""

        def f(x, y):
            return np.sin(np.pi * x) * np.sin(np.pi * y / 2)

        def potential(x, y):
            slopes = y * np.pi / np.tan(np.pi * x) + 1j * np.pi / 2 / np.tan(np.pi * y / 2)
            return -1 + 1.25 * np.pi**2 * (1 + x * y) - slopes

        drift = (lambda x, y: y, 1j)
        operator = psx.Differential(
            ((0, 1), (0, 2)), lambda x, y: 1 + x * y, drift, potential, density
        )
        values = f(*operator.grid.points)
        return np.abs(operator.matrix @ values + values).max()

    assert error(20) / error(40) == pytest.approx(4, rel=0.1)


def test_the_complex_oscillator_has_its_eigenvalues(cli):
    rows = cli("run oscillator --set columns=lambda,lambda_im --set figures=").rows[:4]
    values = [complex(row["lambda"], row["lambda_im"]) for row in rows]
    assert_allclose(values, -np.sqrt(1j) * np.array([1, 3, 5, 7]), rtol=1e-3)


def test_refinement_estimates_the_distance_to_the_pde(cli):
    config = "operator: differential\ndomain: [0, 20]\ndiffusion: 1/20\ndrift: 1\ndensity: 30\n"
    config += "initial: exp(-(x-10)^2)\ntimes: [1, 3]\nrefine: true\n"
    config += "exact: exp(-(x + t - 10)^2 / (1 + t/5)) / sqrt(1 + t/5)"
    result = cli("run c.yaml", config)
    assert_allclose(result.column("discretisation"), result.column("q"), rtol=0.01)
    coarse = cli("run c.yaml --set density=4 --set refine=false")
    assert "too coarse for the drift" in coarse.err
    assert "at least 10" in coarse.err
    assert "covers the discrete problem" in coarse.err


@pytest.mark.parametrize("padding", [1, pytest.param(1300, marks=pytest.mark.slow), 3100])
def test_growth_sees_a_fast_undamped_wave(padding):
    """Its period divides the time, and a stiff stepper would damp it away."""
    omega = 200 * np.pi
    matrix = scipy.sparse.block_diag([[[0, 1], [-(omega**2), 0]], -scipy.sparse.eye_array(padding)])
    growth = find_growth(System(matrix.tocsr()), Norm(), 32)
    assert np.log(growth.constant) + min(growth.gamma, 1) * 31.0025 >= np.log(omega)
