"""The other ways to do the work. Each solver returns u[time, point, datum]."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

import numpy as np
import scipy.linalg
import scipy.sparse.linalg
from problems import Problem

from pseudospec_cli.core.arrays import Array

Solver = Callable[[Problem], Array]

CHUNK = 8  # data that the stepper carries at once; more fall out of cache and are slower


def expm_multiply(problem: Problem) -> Array:
    """It has no tolerance to set, and always works to double precision."""
    end, count = problem.times[-1], len(problem.times)
    return scipy.sparse.linalg.expm_multiply(problem.matrix, problem.data, 0, end, count)


def dense_expm(problem: Problem) -> Array:
    """One exponential for the common step, then products."""
    step = scipy.linalg.expm(problem.times[1] * problem.matrix.toarray())
    step[np.abs(step) < 1e-30] = 0  # subnormal numbers would slow the products
    u = np.empty((len(problem.times), *problem.data.shape))
    u[0] = problem.data
    for k in range(1, len(u)):
        np.matmul(step, u[k - 1], out=u[k])
    return u


def implicit_stepper(problem: Problem, degree: int, steps: int) -> Array:
    """The L-stable Padé scheme of order 2 · degree − 1 (Radau IIA), `steps` to each interval.

    In partial fractions a step takes one sparse solve for each conjugate pair of poles, and the
    factors are made once.
    """
    numerator, denominator = _pade(degree - 1, degree), _pade(degree, degree - 1)
    denominator = denominator(np.polynomial.Polynomial([0, -1]))
    scaled = problem.times[1] / steps * problem.matrix
    terms = [
        (2 * numerator(pole) / denominator.deriv()(pole), _factorise(scaled, pole))
        for pole in map(complex, denominator.roots())
        if pole.imag > 0
    ]
    u = np.empty((len(problem.times), *problem.data.shape))
    u[0] = problem.data
    for start in range(0, u.shape[2], CHUNK):
        state = u[0, :, start : start + CHUNK]
        for k in range(1, len(u)):
            for _ in range(steps):
                right = np.asfortranarray(state, complex)
                state = reduce(np.add, ((weight * solve(right)).real for weight, solve in terms))
            u[k, :, start : start + CHUNK] = state
    return u


def tune_stepper(problem: Problem, reference: Array) -> tuple[int, int]:
    """The degree and steps with the fewest solves that meet the tolerance. This is not timed."""
    few = Problem(problem.matrix, problem.data[:, : reference.shape[2]], problem.times)
    choices = [(degree, steps) for degree in range(2, 16, 2) for steps in range(1, 13)]
    return next(
        choice
        for choice in sorted(choices, key=math.prod)
        if few.error(implicit_stepper(few, *choice), reference) <= problem.tolerance
    )


def shift_invert_arnoldi(problem: Problem) -> Array:
    """Arnoldi on (1 − hA)⁻¹ with h a tenth of the time (van den Eshof and Hochbruck).

    It stops when a further step changes the solution by less than the tolerance at every time.
    """
    (f,), step, most = problem.data.T, problem.times[-1] / 10, 200
    solve = _factorise(step * problem.matrix, 1.0)
    basis, upper = np.empty((most + 1, len(f))), np.zeros((most + 1, most))
    basis[0], last = f / np.linalg.norm(f), np.zeros((len(problem.times), most))
    for k in range(1, most + 1):
        new = -solve(basis[k - 1])
        for _ in range(2):
            upper[:k, k - 1] += (shares := basis[:k] @ new)
            new -= shares @ basis[:k]
        upper[k, k - 1] = np.linalg.norm(new)
        basis[k] = new / upper[k, k - 1]
        small = (np.eye(k) - np.linalg.inv(upper[:k, :k])) / step
        advance, y = scipy.linalg.expm(problem.times[1] * small), np.zeros(last.shape)
        y[0, 0] = 1
        for index in range(1, len(y)):
            y[index, :k] = advance @ y[index - 1, :k]
        if np.linalg.norm(y - last, axis=1).max() < problem.tolerance:
            break
        last = y
    return np.linalg.norm(f) * (y[:, :k] @ basis[:k])[:, :, None]


def cvode(problem: Problem) -> Array:
    """SUNDIALS' BDF with a banded Jacobian, for a tridiagonal matrix."""
    from sksundae.cvode import CVODE

    def rate(t: float, u: Array, out: Array) -> None:
        out[:] = problem.matrix @ u

    tolerances = {"rtol": problem.tolerance, "atol": problem.tolerance / 10}
    solver = CVODE(rate, linsolver="band", lband=1, uband=1, max_num_steps=10_000, **tolerances)
    return solver.solve(problem.times, problem.data[:, 0]).y[:, :, None]


def tuned(peer: Solver, problem: Problem, reference: Array) -> Solver:
    """The peer with the loosest setting at which its true error meets the problem's tolerance."""
    for tolerance in problem.tolerance * 2.0 ** np.arange(4, -20, -1):
        if problem.error(_at(peer, tolerance, problem), reference) <= problem.tolerance:
            break
    return partial(_at, peer, tolerance)


def _at(peer: Solver, tolerance: float, problem: Problem) -> Array:
    return peer(replace(problem, tolerance=tolerance))


def cram(problem: Problem, poles: Array, weights: Array) -> Array:
    """A rational function in partial fractions, with one SuperLU for each conjugate pair."""
    scaled, f = problem.times[-1] * problem.matrix, problem.data.astype(complex)
    terms = (w * _factorise(scaled, z)(f) for z, w in zip(poles, weights, strict=True))
    return 2 * reduce(np.add, terms).real[None]


def chebyshev_fractions(degree: int = 14) -> tuple[Array, Array]:
    """The upper poles of the best approximation to e^z for z ≤ 0, and their residues.

    By Carathéodory and Fejér's method, as Trefethen, Weideman and Schmelzer apply it.
    """
    terms, circle = 75, np.exp(2j * np.pi * np.arange(1024) / 1024)
    series = np.fft.fft(np.exp(9 * (circle.real - 1) / (circle.real + 1 + 1e-16))).real / 1024
    roots = np.roots(np.linalg.svd(scipy.linalg.hankel(series[1 : terms + 1]))[2][degree])
    roots = roots[np.abs(roots) > 1]
    poles = 9 * ((roots - 1) / (roots + 1)) ** 2
    poles, z = poles[poles.imag > 0], -9 * np.tan(np.linspace(0, np.pi / 2, 2000)[:-1]) ** 2
    fractions = 1 / (z[:, None] - poles)
    parts = np.linalg.lstsq(2 * np.hstack([fractions.real, -fractions.imag]), np.exp(z))[0]
    return poles, parts[: len(poles)] + 1j * parts[len(poles) :]


def _pade(own: int, other: int) -> np.polynomial.Polynomial:
    terms = [math.comb(own, k) / math.perm(own + other, k) for k in range(own + 1)]
    return np.polynomial.Polynomial(terms)


def _factorise(matrix: Array, pole: complex) -> Callable[[Array], Array]:
    """SuperLU, which on many right-hand sides beats even LAPACK's tridiagonal solver."""
    shifted = (matrix - pole * scipy.sparse.eye_array(matrix.shape[0])).tocsc()
    return scipy.sparse.linalg.splu(shifted, permc_spec="MMD_AT_PLUS_A").solve


def pseudopy_sigma(matrix: Array, re: Array, im: Array) -> Array:
    """σ_min[im, re] by pseudopy's SVD at each point. Its other methods fail with today's NumPy."""
    import shapely.ops

    # It imports a name that shapely 2.2 has dropped, though only its plots use it.
    vars(shapely.ops).setdefault("cascaded_union", shapely.ops.unary_union)
    import pseudopy

    return pseudopy.NonnormalMeshgrid(matrix, re[0], re[-1], len(re), im[0], im[-1], len(im)).Vals
