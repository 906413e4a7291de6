"""A subspace that grows, on which a large matrix is replaced by a small one."""

import copy

import numpy as np

from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.linear import Matrix

NEW = 1e-7  # the part of a unit vector that must lie outside the subspace to be worth adding


class Basis:
    """Orthonormal `rows`, in the inner product of `weight` if one is given.

    A real basis takes the real and imaginary parts of what is added.
    """

    def __init__(self, size: int, real: bool, weight: Matrix | None = None) -> None:
        self.real, self.weight = real, weight
        self._store, self._count = np.empty((0, size), float if real else complex), 0

    def __len__(self) -> int:
        return self._count

    @property
    def rows(self) -> Array:
        return self._store[: self._count]

    def add(self, block: Array) -> Array:
        """Take in the columns of a block, and return the new directions as columns."""
        new = block.T[np.isfinite(block).all(axis=0)]  # BLAS is far faster on a few long rows
        new = new / np.maximum(column_norms(new.T), 1e-300)[:, None]
        new = np.r_[new.real, new.imag] if self.real and np.iscomplexobj(new) else new
        new = new.astype(self._store.dtype, copy=False)
        scale = np.abs(np.einsum("ij,ji->i", new.conj(), self._weighted(new.T))).max(initial=0)
        for least in (NEW**2 * scale, 0.25):
            new -= self.coordinates(new.T).T @ self.rows
            squares, turn = np.linalg.eigh(new.conj() @ self._weighted(new.T))
            new = (turn[:, squares > least] / np.sqrt(squares[squares > least])).T @ new
        if (count := self._count + len(new)) > len(self._store):
            self._store, rows = np.empty((4 * count, len(block)), new.dtype), self.rows
            self._store[: len(rows)] = rows
        self._store[self._count : count], self._count = new, count
        return new.T

    def coordinates(self, block: Array) -> Array:
        return (self._weighted(block).conj().T @ self.rows.T).conj().T

    def _weighted(self, block: Array) -> Array:
        return block if self.weight is None else self.weight @ block


class Model:
    """`small` is V*AV for the basis V."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.basis = matrix, Basis(matrix.shape[0], not np.iscomplexobj(matrix))
        self.small = np.empty((0, 0), matrix.dtype)

    def add(self, block: Array) -> None:
        new, known = self.basis.add(block), len(self.small)
        rows = self.basis.coordinates(self.matrix.conj().T @ new)[:known].conj().T
        self.small = np.c_[np.r_[self.small, rows], self.basis.coordinates(self.matrix @ new)]

    def branch(self) -> "Model":
        """A model that starts as this one, and grows apart from it."""
        other = copy.copy(self)
        other.basis = copy.copy(self.basis)
        other.basis._store = self.basis.rows  # full, so that the next addition copies it
        return other
