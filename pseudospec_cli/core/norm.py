"""The norms in which data, errors and growth are measured."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy

from pseudospec_cli.core.arrays import EPS, Array, column_norms, triangle
from pseudospec_cli.core.linear import Matrix, norm_bound


@dataclass(frozen=True)
class Norm:
    """‖u‖ = ‖scales · u‖ in the given order, or √(u*Wu) if there is a Gram matrix W."""

    scales: Array | float = 1.0  # one, or one for each point
    order: int = 2
    gram: Matrix | None = None

    def __call__(self, block: Array) -> Array:
        """The norm of each column."""
        if self.gram is not None:
            sizes = np.maximum(np.abs(block).max(axis=0), 1e-300)  # keeps the squares in range
            unit = block / sizes
            return sizes * np.sqrt(np.abs(np.einsum("ij,ij->j", unit.conj(), self.gram @ unit)))
        if np.ndim(self.scales):
            return Norm(order=self.order)(self._column * block)
        return self.scales * (column_norms(block) if self.order == 2 else np.abs(block).sum(axis=0))

    def largest(self, sizes: Array) -> Array:
        """A bound on the norm of any column whose entries are at most these sizes."""
        return self(sizes) if self.gram is None else Norm(gram=abs(self.gram))(sizes)

    def gain(self, block: Array) -> float:
        """A bound on ‖block @ y‖ for ‖y‖₂ = 1."""
        if self.order == 1:
            return float(np.linalg.norm(self(block)))
        return math.sqrt(norm_bound(block.conj().T @ self.dual(block)))

    def dual(self, block: Array) -> Array:
        """W @ block, so that dual(v)* u is the inner product. The 1-norm borrows one."""
        if self.gram is not None:
            return self.gram @ block
        return block if np.isscalar(self.scales) and self.scales == 1 else self._column**2 * block

    def factor(self, block: Array, typical: Array | float = 1.0) -> Array:
        """A triangular L with ‖block @ y‖ ≤ ‖L y‖₂, and equality in order 2.

        In order 1, the Cauchy–Schwarz inequality is made sharp for |y| like `typical`.
        """
        if self.gram is not None:
            basis, upper = scipy.linalg.qr(block, mode="economic", check_finite=False)
            squares, vectors = np.linalg.eigh(basis.conj().T @ self.dual(basis))
            roots = np.sqrt(np.abs(squares) + EPS * squares[-1])
            return triangle(roots[:, None] * vectors.conj().T @ upper)
        if self.order == 2 and not np.ndim(self.scales):
            return self.scales * triangle(block)
        block = self._column * block
        if self.order == 1:
            shares = np.abs(block) @ np.broadcast_to(typical, block.shape[1]) + 1e-300
            block = block * (np.sqrt(shares.sum()) / np.sqrt(shares))[:, None]
        return triangle(block)

    def over(self, other: Norm, size: int) -> float:
        """A bound on ‖u‖ here over ‖u‖ in a norm that has no Gram matrix."""
        ratios = np.broadcast_to(self.scales / other.scales, size)
        if self.gram is not None:
            diagonal = scipy.sparse.diags_array(ratios)
            return np.sqrt(norm_bound(diagonal @ self.gram @ diagonal))
        return float(np.linalg.norm(ratios) if self.order < other.order else ratios.max())

    def on(self, states: Array | slice) -> Norm:
        """This norm, for vectors that vanish outside these states."""
        if self.gram is not None:
            return Norm(gram=self.gram[states][:, states])
        return (
            Norm(self.scales[states], self.order) if isinstance(self.scales, np.ndarray) else self
        )

    @property
    def _column(self) -> Array:
        return np.reshape(self.scales, (-1, 1))
