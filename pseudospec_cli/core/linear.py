"""Operations on a matrix that may be dense or sparse."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
import scipy

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array, as_numbers
from pseudospec_cli.core.threads import by_columns
from pseudospec_cli.errors import InputError

Matrix = Any  # a NumPy array or a SciPy CSR array; for A, also a LinearOperator
Map = Callable[[Array], Array]


class Solve(Protocol):
    def __call__(self, right: Array, adjoint: bool = False) -> Array: ...


def as_generator(matrix: object) -> Matrix:
    """A finite square matrix of doubles, stored sparse if it is large and mostly zero."""
    if is_action(matrix):
        action = scipy.sparse.linalg.aslinearoperator(matrix)
        _require_square(action.shape)
        return action
    if scipy.sparse.issparse(matrix):
        entries = scipy.sparse.coo_array(matrix)
        _require_square(entries.shape)
        if (bad := np.flatnonzero(~np.isfinite(entries.data))).size:
            _refuse_entry(entries.data[bad[0]], entries.row[bad[0]], entries.col[bad[0]])
        values = as_numbers(entries.data, "the matrix")
        return scipy.sparse.csr_array((values, (entries.row, entries.col)), entries.shape)
    array = as_numbers(matrix, "the matrix", finite=False)  # type: ignore[arg-type]
    array = array.reshape(1, 1) if array.size == 1 else array
    _require_square(array.shape)
    if (places := np.argwhere(~np.isfinite(array))).size:
        _refuse_entry(array[tuple(places[0])], *places[0])
    mostly_zero = len(array) > 100 and np.count_nonzero(array) < array.size / 20
    return scipy.sparse.csr_array(array) if mostly_zero else array


def compact(matrix: Matrix) -> Matrix:
    """Dense, if it is so small or so full that sparse storage would only cost time."""
    n = matrix.shape[0]
    is_full = scipy.sparse.issparse(matrix) and (n <= 100 or n * n / 4 < matrix.nnz < 1e6)
    return matrix.toarray() if is_full else matrix


def _require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(
            f"the matrix has shape {' x '.join(map(str, shape))}, but u' = Au needs a square one. "
            "Check that it is the generator A, and that no row or column is missing.",
            "matrix",
        )


def _refuse_entry(value: complex, row: int, column: int) -> None:
    raise InputError(
        f"the matrix holds {value} at row {row + 1}, column {column + 1}. "
        "Every entry must be finite; correct that one.",
        "matrix",
    )


def is_dense(matrix: Matrix) -> bool:
    return isinstance(matrix, np.ndarray)


def is_action(matrix: object) -> bool:
    """Whether this is a LinearOperator, whose entries are out of sight."""
    return hasattr(matrix, "matvec")


def dense(matrix: Matrix) -> Array:
    if is_dense(matrix):
        return matrix
    n, m = matrix.shape
    limits.require_memory(200.0 * n * m, f"dense work at n = {n}", "Use modes: krylov.", "modes")
    return np.asarray(matrix @ np.eye(m)) if is_action(matrix) else matrix.toarray()


def norm_bound(matrix: Matrix) -> float:
    """An upper bound on the 2-norm of |A|, and so of A."""
    sizes = abs(matrix)
    return float(np.sqrt(sizes.sum(axis=0).max()) * np.sqrt(sizes.sum(axis=1).max()))


def bandwidth(matrix: Matrix) -> int:
    """How far the stored entries of a CSR array lie from its diagonal."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return int(np.abs(matrix.indices - rows).max(initial=0))


def dense_abscissa(matrix: Matrix) -> float:
    """The numerical abscissa, from all the eigenvalues of (A + A*)/2."""
    return np.linalg.eigvalsh(dense(matrix + matrix.conj().T) / 2)[-1]


def gershgorin_abscissa(matrix: Matrix, sweeps: int = 0) -> float:
    """A cheap upper bound on the numerical abscissa.

    Any positive weights give valid discs. Each sweep of the power method finds better ones.
    """
    hermitian = (matrix + matrix.conj().T) / 2
    diagonal, sizes = hermitian.diagonal().real, abs(hermitian)
    radii, weights = sizes.sum(axis=1) - np.abs(diagonal), np.ones(len(diagonal))
    least, shift = (radii + diagonal).max(), radii.mean() / 2 - diagonal.min()
    for _ in range(sweeps if radii.max() > 0 else 0):
        weights *= np.maximum(radii + diagonal + shift, 0)
        weights = np.maximum(weights / weights.max(), 1e-100)
        radii = sizes @ weights / weights - np.abs(diagonal)
        least = min(least, (radii + diagonal).max())
    return float(least)


def resolvent(matrix: Matrix, z: complex, mass: Matrix | None = None) -> Solve:
    """Factorise zE − A, where E is the identity unless `mass` is given."""
    n, shift = matrix.shape[0], z.real if z.imag == 0 else z
    if mass is None:
        mass = np.eye(n) if is_dense(matrix) else scipy.sparse.eye_array(n, format="csr")
    return factorise(shift * mass - matrix)


def factorise(matrix: Matrix, threshold: float = 0.01) -> Solve:
    """LU factors, to solve with a matrix or its adjoint. Raises LinAlgError if it is singular."""
    solve = _dense_lu(matrix) if is_dense(matrix) else _sparse_lu(matrix, threshold)
    if np.iscomplexobj(matrix):
        return solve

    def solve_parts(right: Array, adjoint: bool = False) -> Array:
        if np.iscomplexobj(right):
            return solve(right.real, adjoint) + 1j * solve(right.imag, adjoint)
        return solve(right, adjoint)

    return solve_parts


def iterated(action: Map, accuracy: float, right: Array) -> Array:
    """Solve action(x) = right by products. One polynomial serves all the columns."""
    flat, solvers = right.ravel(), scipy.sparse.linalg
    whole = solvers.LinearOperator(
        (flat.size,) * 2, lambda v: action(v.reshape(right.shape)).ravel(), dtype=flat.dtype
    )
    x, failed = solvers.bicgstab(whole, flat, rtol=accuracy, maxiter=200)
    if failed:  # as on waves. GMRES is slower, but never diverges.
        x = solvers.gmres(whole, flat, rtol=accuracy, maxiter=40)[0]
    return x.reshape(right.shape)


def is_positive(hermitian: Matrix) -> bool:
    """Whether a Hermitian matrix is positive definite, by the signs of its pivots."""
    if not (hermitian.diagonal().real > 0).all():
        return False
    try:
        if is_dense(hermitian):
            return bool(np.isfinite(np.linalg.cholesky(hermitian)).all())
        lu = _superlu(hermitian.tocsc(), 0.0)
    except np.linalg.LinAlgError:
        return False
    return np.array_equal(lu.perm_r, lu.perm_c) and bool((lu.U.diagonal().real > 0).all())


def _dense_lu(matrix: Array) -> Solve:
    *factors, singular = scipy.linalg.get_lapack_funcs("getrf", (matrix,))(matrix)
    if singular:
        raise np.linalg.LinAlgError("the matrix is singular")
    return lambda right, adjoint=False: scipy.linalg.lu_solve(
        factors, right, trans=2 * adjoint, check_finite=False
    )


def _sparse_lu(matrix: Matrix, threshold: float) -> Solve:
    rows = matrix.tocsr()
    if rows.shape[0] > 2 and bandwidth(rows) <= 1:
        return _tridiagonal_lu(rows)
    # A zero on the diagonal, as a constraint has, would upset an order that counts on it.
    lu = _superlu(rows.tocsc(), threshold) if rows.diagonal().all() else _superlu(rows.tocsc())
    # More than a few columns at once fall out of the cache, and take twice as long.
    return lambda right, adjoint=False: by_columns(partial(lu.solve, trans="NH"[adjoint]), right, 8)


def _superlu(matrix: Matrix, threshold: float | None = None) -> Any:
    """With a `threshold`, pivots stay on the diagonal while they reach that share of their column.

    Discretised operators have symmetric patterns, for which that order halves the fill. Without
    SymmetricMode, it is 70 times slower on an unstructured mesh.
    """
    symmetric = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    try:
        if threshold is None:
            return scipy.sparse.linalg.splu(matrix)
        return scipy.sparse.linalg.splu(matrix, diag_pivot_thresh=threshold, **symmetric)
    except RuntimeError as error:  # SuperLU reports both faults so
        if "singular" in str(error):
            raise np.linalg.LinAlgError("the matrix is singular") from None
        raise MemoryError(str(error)) from None


def _tridiagonal_lu(matrix: Matrix) -> Solve:
    """For 1-D problems, LAPACK factorises much faster than SuperLU, and in far less memory."""
    decompose, solve = scipy.linalg.get_lapack_funcs(("gttrf", "gttrs"), dtype=matrix.dtype)
    *factors, singular = decompose(*(matrix.diagonal(k) for k in (-1, 0, 1)))
    if singular:
        raise np.linalg.LinAlgError("the matrix is singular")
    return lambda right, adjoint=False: solve(*factors, right, trans="C" if adjoint else "N")[0]


def top_singular(forward: Map, backward: Map, start: Array, rtol: float) -> tuple[float, Array]:
    """The largest singular value of a map and its right vector, by Lanczos on `backward(forward)`.

    Unlike ARPACK this takes a warm start and stops after three steps when the value stands apart,
    which is the common case here, and each step may cost many linear solves.
    """
    vector, steps = start / scipy.linalg.norm(start), min(len(start), 100)
    image = forward(vector)
    scale, kind = scipy.linalg.norm(image, check_finite=False) or 1.0, np.result_type(image, vector)
    basis, images = np.empty((steps, len(vector)), kind), np.empty((steps, len(image)), kind)
    gram, value, quiet = np.zeros((steps, steps), kind), 0.0, 0
    for step in range(1, steps + 1):
        if not (np.isfinite(image).all() and scale < np.inf):
            return np.inf, vector
        basis[step - 1], images[step - 1] = vector, (image := image / scale)
        gram[step - 1, :step] = images[:step] @ image.conj()
        squares, vectors = np.linalg.eigh(gram[:step, :step])
        previous, value = value, np.sqrt(max(squares[-1], 0))
        # At the edge of a cluster, the error is about step / 2 times the last gain.
        quiet = quiet + 1 if step * (value - previous) <= 2 * rtol * value else 0
        if quiet == 2 or step == steps:
            break
        new = backward(image) / scale
        for _ in range(2):
            new = new - (basis[:step] @ new.conj()).conj() @ basis[:step]
        if not 1e-14 * value**2 < (size := scipy.linalg.norm(new, check_finite=False)) < np.inf:
            break
        image = forward(vector := new / size)
    return float(scale * value), vectors[:, -1] @ basis[:step]


def random_vector(size: int, seed: int = 0) -> Array:
    return np.random.default_rng(seed).standard_normal(size)
