"""The other ways to do the work. Each solver returns u[time, point, datum]."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np
import scipy.linalg
import scipy.sparse.linalg
from problems import Problem

from pseudospec_cli.core.arrays import Array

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
