"""(z − A)⁻¹ at many z, each by the cheapest means that is accurate."""

from functools import cached_property

import numpy as np
import scipy

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.linear import Matrix, Solve, dense, is_dense, norm_bound, resolvent
from pseudospec_cli.core.threads import SMALL
from pseudospec_cli.spectra.eigen import is_small
from pseudospec_cli.spectra.level_curve import Probe, smallest
from pseudospec_cli.spectra.schur import Schur

LU_SIZE = 120  # up to this order, an LU for each z costs no more than Python does
BADLY_SCALED = 1e4  # the spread of a balancing from which rotations lose digits that an LU keeps


class Resolvents:
    """Solves are in coordinates of their own, with the same norm: see `into` and `back`."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.size = matrix, matrix.shape[0]
        self.real = not np.iscomplexobj(matrix)
        self.has_schur = is_small(matrix)

    @cached_property
    def schur(self) -> Schur:
        return Schur(dense(self.matrix))

    @cached_property
    def parts(self) -> list[Schur]:
        """The Schur forms of the uncoupled parts, a few to each; none if one is too large."""
        if self.has_schur:
            return [self.schur]
        labels = scipy.sparse.csgraph.connected_components(self.matrix != 0, directed=False)[1]
        sizes = np.bincount(labels)
        if sizes.max() > SMALL:
            return []
        groups = (np.cumsum(sizes) // 64)[labels]
        members = (np.flatnonzero(groups == group) for group in np.unique(groups))
        return [Schur(dense(self.matrix[states][:, states])) for states in members]

    def __call__(self, z: complex) -> Solve:
        """Raises LinAlgError at an eigenvalue."""
        if self.rotates:
            return self.schur.resolvent(z)
        if self._order is None:
            return resolvent(self.matrix, z)
        shifted = (z if z.imag else z.real) * scipy.sparse.eye_array(self.size) - self._reordered
        try:
            lu = _factorise(shifted, "NATURAL")
        except RuntimeError as error:
            if "singular" not in str(error):
                raise MemoryError from error
            raise np.linalg.LinAlgError(f"{z} is an eigenvalue") from error

        def solve(right: Array, adjoint: bool = False) -> Array:
            if np.iscomplexobj(right) and not np.iscomplexobj(shifted):
                return solve(right.real, adjoint) + 1j * solve(right.imag, adjoint)
            return lu.solve(right, "H" if adjoint else "N")

        return solve

    def probe(self, rtol: float) -> Probe:
        return smallest(self, self.size, rtol)

    def blur(self, left: Array, right: Array) -> float:
        """What rounding in a solve can do to left* A right. An LU errs entry by entry."""
        left, right = np.abs(left), np.abs(right)
        if self.rotates:
            return (
                EPS * norm_bound(self.matrix) * float(np.linalg.norm(left) * np.linalg.norm(right))
            )
        return EPS * float(self.back(left) @ (abs(self.matrix) @ self.back(right)))

    def into(self, block: Array) -> Array:
        if self.rotates:
            return (self.schur.unitary.T @ block.conj()).conj()
        return block if self._order is None else block[self._order]

    def back(self, block: Array) -> Array:
        if self.rotates:
            return self.schur.unitary @ block
        return block if self._order is None else block[np.argsort(self._order)]

    @cached_property
    def rotates(self) -> bool:
        if not is_dense(self.matrix) or self.size <= LU_SIZE:
            return False
        return self.size > SMALL or self._spread < BADLY_SCALED

    @property
    def shares_eigenvalues(self) -> bool:
        """Whether A is large, and has no zeros or scaling from which eigenvalues could gain."""
        is_full = is_dense(self.matrix) and self.size > SMALL and self.matrix.all()
        return bool(is_full and self._spread <= 4)

    @cached_property
    def _spread(self) -> float:
        with np.errstate(invalid="ignore"):  # SciPy casts the scales to integers it does not use
            scales = scipy.linalg.matrix_balance(self.matrix, permute=False, separate=True)[1][0]
        return scales.max() / scales.min()

    @cached_property
    def _order(self) -> Array | None:
        """An order of the states that keeps the factors sparse. Finding it is half of an LU."""
        if is_dense(self.matrix) or self.matrix.nnz <= 3 * self.size:
            return None
        pattern = 1.0 * (self.matrix != 0) + self.size * scipy.sparse.eye_array(self.size)
        return np.argsort(_factorise(pattern, "MMD_AT_PLUS_A").perm_c)

    @cached_property
    def _reordered(self) -> Matrix:
        return self.matrix[self._order][:, self._order].tocsc()


def _factorise(matrix: Matrix, order: str) -> "scipy.sparse.linalg.SuperLU":
    options = {"SymmetricMode": True}
    return scipy.sparse.linalg.splu(matrix.tocsc(), order, 0.01, 4, 2, options)
