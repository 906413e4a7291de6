"""Eigenvalues, eigenvectors and the numerical range."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.linear import (
    Map,
    Matrix,
    dense,
    gershgorin_abscissa,
    is_dense,
    norm_bound,
    random_vector,
    resolvent,
)
from pseudospec_cli.errors import SolveError
from pseudospec_cli.spectra.tasks import on_threads

DENSE_SIZE = 1200  # sparse matrices up to this order are handled with dense algorithms


def is_small(matrix: Matrix) -> bool:
    """Whether dense algorithms suit the matrix."""
    return is_dense(matrix) or matrix.shape[0] <= DENSE_SIZE


@dataclass(frozen=True)
class Eigenpairs:
    """Eigenvalues in decreasing order of real part, with unit right and left eigenvectors."""

    values: Array
    right: Array
    left: Array

    @property
    def conditions(self) -> Array:
        """The norm of each spectral projection, which is its eigenvalue's sensitivity."""
        return 1 / np.maximum(np.abs(np.sum(self.left.conj() * self.right, axis=0)), 1e-300)

    def take(self, chosen: Array | slice) -> "Eigenpairs":
        return Eigenpairs(self.values[chosen], self.right[:, chosen], self.left[:, chosen])


def eigenpairs(matrix: Matrix, count: int) -> Eigenpairs:
    """All eigenpairs of a small matrix; of a large one, `count` or so near its right edge."""
    if is_small(matrix) or 4 * count > matrix.shape[0]:
        # Beyond 1e±138, SciPy scales the matrix and does not scale the eigenvalues back.
        scale = 2.0 ** (math.frexp(norm_bound(matrix))[1] - 1)
        values, left, right = scipy.linalg.eig(dense(matrix) / scale, left=True)
        return _ordered(scale * values, right, left)
    pairs, _ = nearest(matrix, above(numerical_abscissa(matrix), matrix), count)
    if not len(pairs.values):
        raise SolveError(
            f"no eigenvalue of this matrix of order {matrix.shape[0]} converged: they are "
            "clustered or too sensitive. Use a smaller matrix, or method: pseudospectral with "
            "modes: krylov."
        )
    return pairs


def nearest(matrix: Matrix, shift: complex, count: int) -> tuple[Eigenpairs, float]:
    """The eigenpairs nearest to a shift, and a distance within which there is no other."""
    solve, real = resolvent(matrix, shift), not (np.iscomplexobj(matrix) or shift.imag)
    start = random_vector(matrix.shape[0]).astype(float if real else complex)
    sides = [partial(dominant, partial(solve, adjoint=k), start, count) for k in (False, True)]
    (values, right), (others, left) = on_threads(sides)
    reach = 1 / np.abs(values).min() if len(values) >= count else 0.0
    distance = np.abs(1 / values[:, None] - 1 / others.conj())
    rows, columns = scipy.optimize.linear_sum_assignment(distance)
    return _ordered(shift - 1 / values[rows], right[:, rows], left[:, columns]), reach


def dominant(apply: Map, start: Array, count: int, which: str = "LM") -> tuple[Array, Array]:
    """ARPACK's eigenpairs of a map: as many of `count` as converge, which may be none."""
    n = len(start)
    operator = scipy.sparse.linalg.LinearOperator((n, n), apply, dtype=start.dtype)
    try:
        values, vectors = scipy.sparse.linalg.eigs(
            operator,
            count,
            which=which,
            v0=start,
            ncv=min(2 * count + 40, n),
            tol=1e-12,
            maxiter=30,
        )
    except scipy.sparse.linalg.ArpackNoConvergence as partial:
        values, vectors = partial.eigenvalues, partial.eigenvectors
    except scipy.sparse.linalg.ArpackError:
        values, vectors = np.empty(0, complex), np.empty((n, 0), complex)
    if np.iscomplexobj(start):
        return values, vectors
    alone = ~np.isin(values.conj(), values)  # ARPACK may return half of a conjugate pair
    return np.r_[values, values[alone].conj()], np.c_[vectors, vectors[:, alone].conj()]


def from_the_right(values: Array) -> Array:
    """The order of decreasing real part, with the upper of a conjugate pair first."""
    return np.lexsort((-values.imag, np.abs(values.imag), -values.real))


def _ordered(values: Array, right: Array, left: Array) -> Eigenpairs:
    pairs = Eigenpairs(values, right / column_norms(right), left / column_norms(left))
    return pairs.take(from_the_right(values))


def numerical_abscissa(matrix: Matrix) -> float:
    """ω, the largest eigenvalue of (A + A*)/2, which is the initial growth rate of ‖e^{tA}‖."""
    return rightmost_ritz(matrix)[0]


def rightmost_ritz(matrix: Matrix, rough: bool = False) -> tuple[float, Array]:
    """ω and its vector. If `rough`, to a small part of the distance of v*Av from the origin."""
    hermitian, n = (matrix + matrix.conj().T) / 2, matrix.shape[0]
    if is_dense(matrix) or n <= 300:
        values, vectors = scipy.linalg.eigh(dense(hermitian), subset_by_index=(n - 1, n - 1))
        if not len(values):  # LAPACK's bisection can lose a repeated eigenvalue
            values, vectors = np.linalg.eigh(dense(hermitian))
        return float(values[-1]), vectors[:, -1]
    # Shift-and-invert from above. A rough pass brings the shift close to a clustered edge.
    shift, vector = above(gershgorin_abscissa(matrix), matrix), random_vector(n)
    for tolerance in (1e-2, 1e-2, 1e-2, 1e-9):
        solve = resolvent(hermitian, shift)
        inverse = scipy.sparse.linalg.LinearOperator((n, n), solve, dtype=hermitian.dtype)
        try:
            vector = scipy.sparse.linalg.eigsh(
                inverse, 1, v0=vector, tol=tolerance, ncv=8 if rough else 20
            )[1][:, 0]
        except scipy.sparse.linalg.ArpackError as error:
            raise SolveError(
                f"the numerical abscissa of this matrix of order {n} did not converge. "
                "Rescale the matrix, or give M and gamma."
            ) from error
        value = float(np.vdot(vector, hermitian @ vector).real)
        if rough and shift - value < 0.1 * abs(np.vdot(vector, matrix @ vector)):
            break
        shift = above(value + (shift - value) / 20, matrix)
    return value, vector


def above(value: float, matrix: Matrix) -> float:
    return value + 1e-11 * norm_bound(matrix) + 1e-100
