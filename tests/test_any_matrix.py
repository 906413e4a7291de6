"""Small matrices of every hard kind, against ball arithmetic."""

import warnings

import exact
import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import scipy.sparse
from exact import chain, evolved
from numpy.testing import assert_allclose

import pseudospec_cli as psx

YEAR = 365.25 * 86400
HALF_LIVES = np.r_[
    [4.468e9 * YEAR, 24.1 * 86400, 70, 2.455e5 * YEAR, 7.54e4 * YEAR, 1600 * YEAR, 3.82 * 86400],
    [186, 1608, 1194, 1.64e-4, 22.2 * YEAR, 5.01 * 86400, 138.4 * 86400, np.inf],
]


def errors(matrix, f, solution, order=2):
    return np.linalg.norm(solution.u - evolved(matrix, f, solution.t), order, axis=1)


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", psx.AccuracyWarning)
        return psx.solve(*arguments, **options)


def draw(kind, seed, decades, largest=13):
    """A matrix, a datum, and times whose product with its fastest rate lies in these decades."""
    rng = np.random.default_rng(seed)
    matrix = kind(rng, int(rng.integers(2, largest)))
    n, values = len(matrix), np.linalg.eigvals(matrix)
    end = 10 ** rng.uniform(*decades) / np.abs(values).max()
    if kind in (exact.scaled, exact.oscillating):  # these may be unstable
        end = min(end, 100 / max(values.real.max(), 1e-30))
    return matrix, rng.random(n) if seed % 2 else np.eye(n)[0], [end / 3, end]


@pytest.mark.parametrize(
    ("matrix", "start", "times"),
    [
        ([[-5, 1], [5, -1]], 0, [1, 1e17]),
        (scipy.linalg.companion(scipy.signal.butter(8, 1000, analog=True)[1]), 0, [0.001, 0.02]),
        (chain([np.log(2) / 0.9] * 3 + [0]), 0, [1e9]),
        ([[-1, 1e7], [0, -1]], 1, [1]),
        (chain(np.log(2) / HALF_LIVES), 0, [5 * YEAR, 4.468e9 * YEAR]),
        (-np.tril(np.ones((13, 13))), 0, [1, 5]),
        (-np.triu(np.ones((30, 30))) - np.eye(30), 29, [1, 5]),
        ([[0, 1], [-1, 0]], 0, [1e7]),
    ],
)
def test_known_cases(matrix, start, times):
    f = np.eye(len(matrix))[start]
    solution = psx.solve(matrix, f, times, tolerance=1e-10)
    assert (errors(matrix, f, solution) <= solution.bound).all()
    assert not solution.estimated


@pytest.mark.parametrize("kind", exact.KINDS)
def test_ten_digits_under_a_sharp_bound(kind):
    slack = []
    for seed in range(30):
        # A companion matrix of higher degree needs more digits than the balls carry.
        matrix, f, times = draw(kind, seed, (0, 4), 8 if kind is exact.companion else 21)
        solution = psx.solve(matrix, f, times, tolerance=1e-10)
        error = errors(matrix, f, solution)
        assert (error <= solution.bound).all()
        assert not solution.estimated
        # The reference is rounded too, so it cannot show an error below half a unit.
        slack.append(solution.bound / np.maximum(error, 2**-54 * solution.scale))
    assert np.median(slack) < 50


@pytest.mark.parametrize("kind", exact.KINDS)
@pytest.mark.parametrize("norm", ["l2", "l1"])
def test_the_bound_holds_at_any_time(kind, norm):
    for seed in range(12):
        matrix, f, times = draw(kind, seed, (0, 20), 21)
        solution = quietly(matrix, f, times, norm=norm)
        assert (errors(matrix, f, solution, int(norm[1])) <= solution.bound).all()


@pytest.mark.parametrize("kind", exact.KINDS)
@pytest.mark.parametrize("way", ["dense", "krylov"])
def test_the_bound_holds_through_proved_growth(kind, way):
    for seed in range(6):
        matrix, f, times = draw(kind, seed, (0, 3), 9)
        solution = quietly(matrix, f, times, modes=way, norm=("l2", "l1")[seed % 3 == 2])
        assert (errors(matrix, f, solution, 2 - (seed % 3 == 2)) <= solution.bound).all()


@pytest.mark.parametrize("seed", range(5))
def test_small_amounts_keep_their_digits(seed):
    matrix = exact.decay(np.random.default_rng(seed), 25, decades=20)
    times = [1e3, 1e10, 1e20]
    u, true = psx.solve(matrix, np.eye(25)[0], times).u, evolved(matrix, np.eye(25)[0], times)
    assert_allclose(u[true > 1e-100], true[true > 1e-100], rtol=1e-9)
    assert u.min() >= 0


def test_a_generator_whose_sums_are_rounded_keeps_its_total(cli):
    config = "operator: matrix\nmatrix: [[-0.3, 0.7, 0], [0.1, -0.9, 0.4], [0.2, 0.2, -0.4]]\n"
    result = cli("run c.yaml", config + "initial: [1, 0, 0]\ntimes: 1e20\nnorm: l1")
    assert_allclose(
        np.load("out/solution.npz")["u"].ravel(), np.array([14, 6, 10]) / 30, rtol=1e-13
    )
    assert "zero only to rounding" in result.err


def test_rows_that_sum_to_zero_are_noted(cli):
    config = "operator: matrix\nmatrix: [[-5, 5], [1, -1]]\ninitial: [1, 0]\ntimes: 1e17\n"
    assert "transpose: true" in cli("run c.yaml", config).err
    assert_allclose(np.load("out/solution.npz")["u"].ravel(), [1 / 6, 1 / 6])
    assert "transpose" not in cli("run c.yaml --set transpose=true --set M=1.5 --set gamma=0").err
    assert_allclose(np.load("out/solution.npz")["u"].ravel(), [1 / 6, 5 / 6])


def test_states_out_of_reach_cannot_overflow():
    matrix = [[-1, 1], [0, 800]]
    assert_allclose(psx.solve(matrix, [1, 0], 1).u.ravel(), [np.exp(-1), 0])
    assert_allclose(psx.apply(psx.build(matrix, [1, 0], 1), [2, 0], 1).u.ravel(), [2 / np.e, 0])


def test_built_modes_serve_data_that_the_first_did_not_reach():
    matrix, f = chain([3, 2, 1, 0]), np.arange(4.0)[::-1]
    psx.save(psx.build(matrix, [0, 0, 0, 1], 1), "modes.npz")
    solution = psx.apply(psx.load("modes.npz"), f, [0.5, 40])
    assert (errors(matrix, f, solution) <= solution.bound).all()


def test_uncoupled_parts_are_solved_apart():
    rng = np.random.default_rng(0)
    blocks = [exact.scaled(rng, 5) for _ in range(60)]
    order = rng.permutation(300)
    matrix = scipy.sparse.block_diag(blocks, format="csr")[order][:, order]
    solution = psx.solve(matrix, 1, [2], tolerance=1e-12)
    true = np.concatenate([evolved(block, np.ones(5), [2]).ravel() for block in blocks])
    assert np.linalg.norm(solution.u.ravel() - true[order]) <= solution.bound.item()
    assert len(solution.solver.expansion.windows) > 1
    assert_allclose(solution.solver.expansion.evolve(np.ones(300), [2]), solution.u[:, :, 0])


def test_the_papers_columns_keep_a_meaning_for_blocks(cli):
    line = "run bidiagonal --set columns=t,q,bound,theorem5,eps,phi1,cond,M,gamma"
    for row in cli(line).rows:
        assert row["q"] <= row["bound"] <= row["theorem5"] < 1e-8
        assert row["eps"] < 1e-14
        assert row["phi1"] >= np.sqrt(8)


def test_a_bound_without_digits_forbids_the_numbers(cli):
    result = cli("run bidiagonal --set method=spectral --set tolerance=1e-6", status=1)
    assert "must not be used" in result.err


def test_an_error_above_the_bound_warns_beside_other_notes(cli):
    config = "operator: matrix\nmatrix: [[-1000]]\ninitial: 1\ntimes: [1]\nexact: exp(-t)"
    result = cli("run c.yaml", config)
    assert "decayed below the tolerance" in result.err
    assert "warning: q exceeds the bound" in result.err


@pytest.mark.parametrize("seed", range(8))
def test_enclosed_eigenvectors(seed):
    """Above the smallest orders, `auto` takes eigenvectors wherever their bound lets it."""
    rng = np.random.default_rng(seed)
    n, units = 36, 10 ** rng.uniform(-3, 3, 36) if seed % 2 else np.ones(36)
    core = np.triu(rng.standard_normal((n, n)), -2) - np.diag(10 ** rng.uniform(0.5, 4, n))
    matrix = units[:, None] * (core + (seed > 5) * 1j * rng.standard_normal((n, n))) / units
    f, order = units * rng.standard_normal(n), 1 + (seed % 3 > 0)
    solution = psx.solve(matrix, f, [0, 1e-3, 2], norm=f"l{order}")
    assert not solution.solver.expansion.windows[0].is_precise
    assert not solution.estimated
    assert (errors(matrix, f, solution, order) <= solution.bound).all()
