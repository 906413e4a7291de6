"""The bound is never below the true L² error, and not far above it."""

import numpy as np
import pytest
import scipy.linalg

import pseudospec_cli as psx
from pseudospec_cli.core.bound import Growth
from pseudospec_cli.core.data import as_data

DATA = {
    "smooth": lambda s: np.exp(-400 * (s - 0.5) ** 2),
    "complex": lambda s: np.exp(-200 * (s - 0.4) ** 2 + 30j * s),
    "one": lambda s: np.ones_like(s),
    "step": lambda s: 1.0 * (s < 0.6137),
    "narrow": lambda s: np.exp(-1e6 * (s - 0.5013) ** 2),
    "boundary": lambda s: s + 0.3,
}


def gaussian(x):
    return np.exp(-((x - 10) ** 2))


def true_errors(operator, f, solution, points=4000):
    """By the midpoint rule, with the modes evaluated from their formulas."""
    solver, step = solution.solver, operator.a / points
    x = step * (np.arange(points) + 0.5)
    if "c" in solver.choice:
        family = operator.pseudomodes(solver.choice["c"], solver.choice["N"])
    else:
        family = operator.eigenmodes(solver.choice["N"])
    on_grid = family.values(solver.x)
    scale = np.linalg.norm(solver.expansion.modes, axis=0) / np.linalg.norm(on_grid, axis=0)
    phi = scale * solver.expansion.fit(f(solver.x))
    ours = (np.exp(np.outer(solution.t, family.eigenvalues)) * phi) @ family.values(x).T
    true = operator.exact(as_data(f, solver.grid), x, solution.t)[:, :, 0]
    return np.sqrt(step) * np.linalg.norm(ours - true, axis=1)


@pytest.mark.parametrize(
    "seed", [*range(15), *(pytest.param(k, marks=pytest.mark.slow) for k in range(15, 60))]
)
def test_bound_holds_for_the_papers_operators(seed):
    rng = np.random.default_rng(seed)
    a, b, n = rng.uniform(2, 30), 10 ** rng.uniform(0, 2.5), int(rng.integers(3, 40))
    density = (2 * n + 3) / a * rng.uniform(1, 5)
    operator = psx.ConvectionDiffusion(a, b, density) if seed % 5 else psx.Convection(a, density)
    shape = list(DATA.values())[seed % len(DATA)]

    def f(x):
        return shape(x / a)

    times = np.r_[0, a * 10 ** rng.uniform(-3, -1), rng.uniform(0, 1.3 * a, 2)]
    c = min(rng.uniform(0.5, 35), 0.45 * a * b)
    solution = psx.build(operator, f, times, c=c, N=n).apply(f, times)
    errors = true_errors(operator, f, solution)
    assert (errors <= solution.bound[:, 0]).all()
    assert (errors <= solution.theorem5[:, 0] * 1.01).all()


@pytest.mark.parametrize(("c", "n"), [(5, 15), (10, 30), (20, 35), (25, 35)])
def test_bound_is_sharp_for_the_papers_gaussian(c, n):
    operator = psx.ConvectionDiffusion(20, 20, 10)
    solution = psx.solve(operator, gaussian, np.arange(17), c=c, N=n)
    errors, bound = true_errors(operator, gaussian, solution), solution.bound[:, 0]
    assert (errors <= bound).all()
    assert (bound <= np.maximum(10 * np.maximum.accumulate(errors), 1e-9)).all()


@pytest.mark.parametrize("method", ["spectral", "projection"])
@pytest.mark.parametrize("b", [1, 5, 7.5, 20])
def test_bound_is_honest_about_eigenfunctions(method, b):
    operator, times = psx.ConvectionDiffusion(20, b, 10), [0, 1, 8]
    solution = psx.build(operator, gaussian, times, method=method, N=70).apply(gaussian, times)
    assert (true_errors(operator, gaussian, solution) <= solution.bound[:, 0]).all()
    assert (solution.bound.min() > 0.5) == (b >= 7.5)


@pytest.mark.parametrize("b", [5, 20, 100])
def test_tolerance_is_met_with_few_modes(b):
    operator = psx.ConvectionDiffusion(20, b)
    solution = psx.solve(operator, gaussian, np.arange(0, 17, 2), tolerance=1e-9)
    assert solution.ok.all()
    assert solution.solver.choice["N"] <= 35
    assert (true_errors(operator, gaussian, solution) <= solution.bound[:, 0]).all()


def test_tolerance_serves_the_hardest_of_many_data():
    widths = np.r_[np.full(11, 1.0), 0.5, np.full(20, 1.0)]  # which the first sample skips
    solution = psx.solve(
        psx.Convection(), lambda x: np.exp(-(((x[:, None] - 10) / widths) ** 2)), 3
    )
    assert solution.ok.all()


@pytest.mark.parametrize("way", ["dense", "krylov", "contour"])
@pytest.mark.parametrize("seed", range(12))
def test_bound_holds_for_matrices(way, seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 25))
    entries = rng.standard_normal((n, n)) + (1j * rng.standard_normal((n, n)) if seed % 2 else 0)
    matrix = np.triu(entries, 1) + [1, 1e-3, 0][seed % 3] * np.tril(entries) - np.eye(n)
    f, times = rng.standard_normal((n, 2)), [0, 1e-3, 0.7, 3]
    solver = psx.build(matrix, f, times, modes=way)
    for data, when in [(f, times), (rng.standard_normal((n, 1)) * 1j, [1, 9])]:
        solution = solver.apply(data, when)
        true = [scipy.linalg.expm(t * matrix) @ data for t in when]
        assert (np.linalg.norm(solution.u - true, axis=1) <= solution.bound).all()


def test_lemma_2_moves_eigenvalues_and_enlarges_epsilon():
    assert Growth(2, -1).adjust(np.array([-3 + 1j, 2j])).tolist() == [-3 + 1j, -1 + 2j]
    # A is skew, so γ = 0 and a perturbation pushes some eigenvalues past it.
    matrix, epsilon = np.eye(10, k=1) - np.eye(10, k=-1), 1e-3
    solver = psx.build(matrix, 1, [5], modes="dense", epsilon=epsilon, tolerance=0.1)
    expansion = solver.expansion
    modes = expansion.modes
    assert expansion.eigenvalues.real.max() == solver.errors.growth.gamma < 1e-14
    residuals = np.linalg.norm(matrix @ modes - modes * expansion.eigenvalues, axis=0)
    np.testing.assert_allclose(solver.errors.epsilons, residuals, rtol=1e-6)
    assert residuals.max() <= (3 * solver.errors.growth.M + 1) * epsilon


def test_a_late_time_does_not_spoil_an_early_bound():
    solver = psx.build(psx.ConvectionDiffusion(), gaussian, 5, c=10, N=30)
    alone, together = (solver.apply(gaussian, times).bound[0, 0] for times in ([5], [5, 100]))
    assert together == pytest.approx(alone)


def test_a_weak_drift_meets_the_tolerance_with_eigenfunctions():
    solution = psx.solve(psx.ConvectionDiffusion(20, 0.5), gaussian, [0, 16])
    assert solution.solver.choice["method"] == "projection"
    assert solution.ok.all()
