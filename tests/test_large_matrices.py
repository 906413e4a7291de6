"""Krylov windows, proofs of growth and estimates, against closed forms."""

import flint
import numpy as np
import pytest
import scipy.fft
import scipy.sparse
import scipy.sparse.linalg
from exact import evolved, marched
from numpy.testing import assert_allclose, assert_array_equal

import pseudospec_cli as psx
from pseudospec_cli.core import fill, linear
from pseudospec_cli.core.balls import Ball
from pseudospec_cli.core.ladder import PreciseLadder
from pseudospec_cli.modes import computed


def births(n=2000, rate=1000.0):
    j = np.arange(n)
    bands = [np.full(n - 1, rate), -(rate * (j < n - 1) + j), 1.0 * j[1:]]
    return scipy.sparse.diags_array(bands, offsets=[-1, 0, 1], format="csr")


def poisson(t, n=2000, rate=1000):
    with flint.ctx.workprec(200):
        mean = rate * (1 - flint.arb(-t).exp())
        return [float((-mean).exp() * mean**k / flint.arb.fac_ui(k)) for k in range(n)]


def laplacian(n):
    return scipy.sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n), format="csr")


def in_sines(f, function):
    """function(−L) f for that Laplacian."""
    rates = 4 * np.sin(np.pi * np.arange(1, len(f) + 1) / (2 * len(f) + 2)) ** 2
    return scipy.fft.idst(function(rates) * scipy.fft.dst(f, 1), 1)


def assert_within(solution, true, order=2):
    assert solution.ok.all()
    assert (np.linalg.norm(solution.u[:, :, 0] - true, order, axis=1) <= solution.bound[:, 0]).all()


@pytest.mark.parametrize(
    ("end", "options"), [(10, {"tolerance": 1e-10}), (1e17, {"norm": "l1", "tolerance": 1e-8})]
)
def test_a_point_mass_spreads_and_comes_to_rest(end, options):
    solution = psx.solve(births(), np.eye(2000)[0], [1, end], **options)
    assert_within(solution, [poisson(1), poisson(end)], 1 if "norm" in options else 2)
    assert solution.u.min() >= 0
    assert_allclose(solution.u.sum(axis=1), 1, rtol=1e-14)
    assert not solution.estimated


def test_windows_are_saved_and_flag_other_data():
    solver = psx.build(births(600, 100.0), np.eye(600)[0], [10])
    psx.save(solver, "modes.npz")
    loaded = psx.load("modes.npz")
    assert solver.choice["windows"] > 1
    assert_within(
        psx.apply(loaded, 3 * np.eye(600)[0], [0.2]), 3 * np.array([poisson(0.2, 600, 100)])
    )
    assert_array_equal(*(each.apply(np.eye(600)[0], 7).u for each in (solver, loaded)))
    with pytest.warns(psx.AccuracyWarning, match="do not span"):
        psx.apply(loaded, np.eye(600)[300], [1])


def test_a_decay_network_keeps_three_digits_of_its_traces():
    """Many copies of one chain, fed by one parent and draining into one sink."""
    rng, copies = np.random.default_rng(1), 150
    rates = 10 ** rng.uniform(-12, 6, (copies, 5))
    matrix = scipy.sparse.lil_array((5 * copies + 2,) * 2)
    matrix[0, 0] = -copies * 1e-11
    for k, own in enumerate(rates):
        states = np.r_[0, 5 * k + np.arange(1, 6), 5 * copies + 1]
        matrix[states[1:], states[:-1]] = np.r_[1e-11, own]
        matrix[states[1:-1], states[1:-1]] = -own
    solution = psx.solve(matrix, np.eye(matrix.shape[0])[0], [1e5, 1e9])
    assert solution.solver.choice["modes"] == "krylov"
    for k in range(0, copies, 5):
        states = np.r_[0, 5 * k + np.arange(1, 6)]
        true = evolved(matrix[states][:, states].toarray(), np.eye(6)[0], solution.t)
        assert_allclose(solution.u[:, states][true > 1e-12], true[true > 1e-12], rtol=5e-4)


def test_a_wave_has_a_proof_in_its_energy():
    n = 900
    matrix = scipy.sparse.block_array(
        [[None, scipy.sparse.eye_array(n)], [100 * laplacian(n), None]]
    )
    f = 1.0 * (abs(np.arange(n) - 400) < 50)
    solution = psx.solve(matrix, np.r_[f, np.zeros(n)], [20])
    motion = (lambda r: np.cos(200 * r**0.5), lambda r: -10 * r**0.5 * np.sin(200 * r**0.5))
    assert_within(solution, [np.concatenate([in_sines(f, each) for each in motion])])
    assert solution.solver.choice["windows"] > 1
    assert not solution.estimated


def sheared(n):
    """Growth like 1000 t, hidden by a rotation from every logarithmic norm."""
    rotation = np.array([[0.6, 0.8], [-0.8, 0.6]])
    block = rotation @ [[0, 1000], [0, 0]] @ rotation.T
    matrix = scipy.sparse.kronsum(laplacian(n), scipy.sparse.csr_array(block), format="csr")
    f = np.sin(np.arange(n))
    return matrix, np.r_[f, 0 * f], np.kron([1, 0] + block[:, 0], in_sines(f, lambda r: np.exp(-r)))


def test_without_a_proof_a_second_way_must_agree(monkeypatch):
    matrix, f, true = sheared(1000)
    solution = psx.solve(matrix, f, [1], tolerance=1e-4)
    assert solution.estimated
    assert_within(solution, [true])
    honest = computed.stepped
    monkeypatch.setattr(computed, "stepped", lambda *arguments: 1.01 * honest(*arguments))
    with pytest.warns(psx.AccuracyWarning, match="second method gave another answer"):
        assert not psx.solve(matrix, f, [1], tolerance=1e-4, modes="krylov").ok.any()


@pytest.mark.parametrize("help", ["none", "growth", "solve"])
def test_products_alone(help):
    matrix, f = 300 * laplacian(2000), np.sin(np.arange(2000.0) ** 2)

    def shifted(z):
        return scipy.sparse.linalg.splu((z * scipy.sparse.eye_array(2000) - matrix).tocsc()).solve

    options = {"none": {}, "growth": {"M": 1, "gamma": 0}, "solve": {"shifted_solve": shifted}}
    action = scipy.sparse.linalg.LinearOperator(matrix.shape, lambda v: matrix @ v, dtype=float)
    solution = psx.solve(action, f, [1], **options[help])
    assert_within(solution, [in_sines(f, lambda r: np.exp(-300 * r))])
    assert solution.estimated == (help != "growth")


def test_factors_that_would_not_fit_are_never_made(monkeypatch):
    monkeypatch.setattr(fill, "MAX_FRONT", 100)
    monkeypatch.setattr(scipy.sparse.linalg, "splu", None)
    line, f = 20 * laplacian(30), np.cos(np.arange(30.0))
    cube = scipy.sparse.kronsum(scipy.sparse.kronsum(line, line), line)
    u = in_sines(f, lambda r: np.exp(-20 * r))
    assert_within(psx.solve(cube, np.kron(f, np.kron(f, f)), [1]), [np.kron(u, np.kron(u, u))])


@pytest.mark.parametrize("kind", ["markov", "signed"])
def test_a_network_is_never_factorised(monkeypatch, kind):
    rng, n = np.random.default_rng(0), 4000
    links = scipy.sparse.coo_array((rng.random(6 * n), rng.integers(n, size=(2, 6 * n)))).tocsr()
    if kind == "markov":
        matrix = links - scipy.sparse.diags_array(links.sum(axis=0))
    else:
        links.data = 4 * links.data - 2
        matrix = links - 3 * scipy.sparse.eye_array(n)
    monkeypatch.setattr(scipy.sparse.linalg, "splu", None)
    solution = psx.solve(matrix, f := rng.random(n), [2])
    assert_within(solution, [marched(matrix, f, 2)])
    assert not solution.estimated


def test_hubs_and_trees_do_not_fill_in():
    n = 5000
    children = np.arange(1, n)
    for parents in (0 * children, children // 2):
        tree = scipy.sparse.coo_array((np.ones(n - 1), (children, parents)), (n, n))
        assert fill.front(tree.tocsr()) == 1


def test_weighted_discs_close_in_on_the_abscissa():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        matrix = rng.random((40, 40)) * (rng.random((40, 40)) < 0.1) - np.diag(rng.random(40))
        true = np.linalg.eigvalsh(matrix + matrix.T)[-1] / 2
        found = linear.gershgorin_abscissa(scipy.sparse.csr_array(matrix), 50)
        assert true - 1e-12 <= found < true + 0.05


@pytest.mark.parametrize("form", ["entries", "products"])
@pytest.mark.parametrize("rate", [10, 10j])
def test_a_slow_family_shares_few_modes(form, rate):
    matrix, x = rate * laplacian(1600), np.arange(1600.0)[:, None]
    data = np.exp(-(((x - np.linspace(780, 820, 60)) / 20) ** 2))
    given = matrix if form == "entries" else scipy.sparse.linalg.aslinearoperator(matrix)
    solution = psx.solve(given, data, [2], M=1, gamma=0)
    true = np.transpose([in_sines(f, lambda r: np.exp(-2 * rate * r)) for f in data.T])
    assert (np.linalg.norm(solution.u[0] - true, axis=0) <= solution.bound[0]).all()
    assert solution.solver.expansion.dim < 40


def test_the_radii_of_a_long_rotation_do_not_wrap():
    rng = np.random.default_rng(0)
    entries, f = rng.standard_normal((40, 40)), rng.standard_normal((40, 1))
    matrix, time = entries - entries.T - 1e-7 * np.eye(40), 1e5
    y = PreciseLadder(Ball.of(matrix), time).advance(Ball.of(f), np.array([time]))[:, 0]
    true = evolved(matrix, f, [time])[0]
    assert (np.abs(y.mid - true) <= y.radius + 3e-16 * np.abs(true)).all()
    assert y.radius.max() < 1e-10


def test_lack_of_memory_is_no_eigenvalue(monkeypatch):
    def exhausted(*arguments, **options):
        raise RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc()")

    monkeypatch.setattr(scipy.sparse.linalg, "splu", exhausted)
    with pytest.raises(MemoryError):
        linear.resolvent(scipy.sparse.kronsum(laplacian(5), laplacian(5), format="csr"), 1.0)
