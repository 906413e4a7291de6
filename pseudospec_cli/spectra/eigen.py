"""Eigenvalues, eigenvectors and the numerical range."""

from dataclasses import dataclass

import numpy as np
import scipy

from pseudospec_cli.core.arrays import EPS, Array, column_norms
from pseudospec_cli.core.linear import (
    Matrix,
    dense,
    gershgorin_abscissa,
    is_dense,
    norm_bound,
    random_vector,
    resolvent,
)
from pseudospec_cli.errors import SolveError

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
        values, left, right = scipy.linalg.eig(dense(matrix), left=True)
    else:
        values, right = _near_right_edge(matrix, count)
        others, left = _near_right_edge(matrix.conj().T, count)
        distance = np.abs(values[:, None] - others.conj())
        rows, columns = scipy.optimize.linear_sum_assignment(distance)
        values, right, left = values[rows], right[:, rows], left[:, columns]
    pairs = Eigenpairs(values, right / column_norms(right), left / column_norms(left))
    return pairs.take(np.lexsort((-values.imag, np.abs(values.imag), -values.real)))


def _near_right_edge(matrix: Matrix, count: int) -> tuple[Array, Array]:
    shift = _above(numerical_abscissa(matrix), matrix)
    solve = resolvent(matrix, shift)
    inverse = scipy.sparse.linalg.LinearOperator(matrix.shape, solve, dtype=matrix.dtype)
    start = random_vector(matrix.shape[0])
    try:
        values, vectors = scipy.sparse.linalg.eigs(
            inverse, count, v0=start, ncv=min(2 * count + 40, len(start)), tol=1e-12, maxiter=60
        )
    except scipy.sparse.linalg.ArpackNoConvergence as partial:
        values, vectors = partial.eigenvalues, partial.eigenvectors
    if not len(values):
        raise SolveError(
            f"no eigenvalue of this matrix of order {len(start)} converged: they are clustered or "
            "too sensitive. Use a smaller matrix, or method: pseudospectral with modes: krylov."
        )
    values = shift - 1 / values
    if not np.iscomplexobj(matrix):  # ARPACK may return half of a conjugate pair
        alone = ~np.isin(values.conj(), values)
        values, vectors = (
            np.r_[values, values[alone].conj()],
            np.c_[vectors, vectors[:, alone].conj()],
        )
    return values, vectors


def spectrum(matrix: Matrix, count: int) -> tuple[Array, Array]:
    """Eigenvalues from the right, and an estimate of the rounding error of each."""
    similar = _symmetrised(matrix)
    pairs = eigenpairs(similar, count)
    values, right = pairs.values, pairs.right
    # Entry by entry, so that a triangular or badly scaled matrix raises no false alarm.
    residual = np.abs(similar @ right - right * values) + EPS * (abs(similar) @ np.abs(right))
    return values, pairs.conditions * np.sum(np.abs(pairs.left) * residual, axis=0)


def _symmetrised(matrix: Matrix) -> Matrix:
    """D⁻¹AD with the diagonal D that brings each |a_ij| closest to |a_ji|.

    The non-normality of a drift is mostly such a scaling, as large as e^{ba/2}. It is far too
    large for LAPACK's balancing to find, but can be undone entry by entry.
    """
    entries = scipy.sparse.coo_array(matrix, copy=True)
    entries.eliminate_zeros()
    i, j, values = entries.row, entries.col, entries.data
    if not len(values) or len(values) > 20 * matrix.shape[0]:
        return matrix
    mirrored = np.abs(entries.tocsr()[j, i])
    if not mirrored.all():
        return matrix
    links = scipy.sparse.csr_array((np.ones(len(i)), (i, j)), matrix.shape)
    imbalance = np.bincount(i, np.log(np.abs(values) / mirrored) / 2, matrix.shape[0])
    logs = resolvent(-scipy.sparse.csgraph.laplacian(links).tocsr(), 1e-12)(imbalance)
    scaled = values * np.exp(np.minimum(logs[j] - logs[i], 300))
    if np.abs(scaled).max() > 2 * np.abs(values).max():
        return matrix
    similar = scipy.sparse.csr_array((scaled, (i, j)), matrix.shape)
    return similar.toarray() if is_dense(matrix) else similar


def numerical_abscissa(matrix: Matrix) -> float:
    """ω, the largest eigenvalue of (A + A*)/2, which is the initial growth rate of ‖e^{tA}‖."""
    return _rightmost_ritz(matrix)[0]


def numerical_range(matrix: Matrix, angles: Array) -> Array:
    """The points of the boundary of {v*Av : ‖v‖ = 1} whose outward normals are e^{iθ}."""
    vectors = (_rightmost_ritz(matrix * np.exp(-1j * angle))[1] for angle in angles)
    return np.array([np.vdot(vector, matrix @ vector) for vector in vectors])


def _rightmost_ritz(matrix: Matrix) -> tuple[float, Array]:
    hermitian, n = (matrix + matrix.conj().T) / 2, matrix.shape[0]
    if is_dense(matrix) or n <= 300:
        values, vectors = scipy.linalg.eigh(dense(hermitian), subset_by_index=(n - 1, n - 1))
        return float(values[0]), vectors[:, 0]
    # Shift-and-invert from above. A rough pass brings the shift close to a clustered edge.
    shift, vector = _above(gershgorin_abscissa(matrix), matrix), random_vector(n)
    for tolerance in (1e-2, 1e-2, 1e-2, 1e-9):
        solve = resolvent(hermitian, shift)
        inverse = scipy.sparse.linalg.LinearOperator((n, n), solve, dtype=hermitian.dtype)
        vector = scipy.sparse.linalg.eigsh(inverse, 1, v0=vector, tol=tolerance)[1][:, 0]
        value = float(np.vdot(vector, hermitian @ vector).real)
        shift = _above(value + (shift - value) / 20, matrix)
    return value, vector


def _above(value: float, matrix: Matrix) -> float:
    return value + 1e-11 * norm_bound(matrix) + 1e-100
