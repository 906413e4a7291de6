"""What is evolved: E u' = A u + B g(t), with outputs C u and the norm ‖u‖² = u*Wu."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from pseudospec_cli.core import fill
from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.linear import (
    Map,
    Matrix,
    Solve,
    factorise,
    is_action,
    is_dense,
    iterated,
    norm_bound,
    random_vector,
    resolvent,
)


@dataclass(frozen=True)
class System:
    """A, E, B, C and W. None stands for the identity.

    A may be known only by its action. `shifted(z)` then gives v ↦ (zE − A)⁻¹ v, if there is a way.
    `by_products` forgoes factors that could be had.
    """

    matrix: Matrix
    mass: Matrix | None = None
    input: Matrix | None = None
    output: Matrix | None = None
    weight: Matrix | None = None
    shifted: Callable[[complex], Map] | None = None
    by_products: bool = False

    @property
    def size(self) -> int:
        return self.matrix.shape[0]

    @property
    def dtype(self) -> np.dtype[np.generic]:
        parts = (self.matrix, self.mass, self.input, self.weight)
        return np.result_type(float, *(part.dtype for part in parts if part is not None))

    @property
    def is_plain(self) -> bool:
        """Whether the entries of A say all about how the states are coupled."""
        return self.mass is None and self.weight is None and not is_action(self.matrix)

    def on(self, states: Array) -> System:
        """A plain system, on states that act on no others."""
        return replace(
            self,
            matrix=self.matrix[states][:, states],
            input=None if self.input is None else self.input[states],
            output=None,
        )

    def resolvent(self, z: complex) -> Solve:
        """Factorise zE − A. Raises LinAlgError if it is singular."""
        return resolvent(self.matrix, z, self.mass)

    def inverse(self, z: float, accuracy: float = 1e-12) -> Map:
        """v ↦ (z − E⁻¹A)⁻¹ v. The shift may move a little, to miss an eigenvalue.

        Without factors it iterates, and aims at a relative residual of `accuracy`.
        """
        if not self.can_solve:
            return partial(iterated, lambda block: z * block - self.rate(block), accuracy)
        if self.shifted:
            solve = self.shifted(z)
            return lambda block: np.transpose([solve(v) for v in self.massed(block).T])
        try:
            factors = self.resolvent(z)
        except np.linalg.LinAlgError:
            factors = self.resolvent(1.0123 * z)
        return lambda block: factors(self.massed(block))

    @cached_property
    def can_solve(self) -> bool:
        """Whether shifted solves are to be had, and their factors would fit in memory."""
        if is_action(self.matrix):
            return self.shifted is not None
        if self.by_products:
            return False
        return self.size < fill.ALWAYS_FITS or self.front < fill.MAX_FRONT

    @cached_property
    def front(self) -> float:
        """The order of the dense block that factorising a sparse A would create."""
        return 0.0 if is_dense(self.matrix) or is_action(self.matrix) else fill.front(self.matrix)

    @cached_property
    def is_constrained(self) -> bool:
        """Whether E is singular, as far as double precision can tell."""
        if self.mass is None:
            return False
        try:
            return not self._mass_condition < 1e12
        except np.linalg.LinAlgError:
            return True

    def massed(self, block: Array) -> Array:
        return block if self.mass is None else self.mass @ block

    def unmassed(self, block: Array) -> Array:
        """E⁻¹ @ block, through the factors of E."""
        return block if self.mass is None else self._mass_solve(block)

    def rate(self, block: Array) -> Array:
        """u' for each column u."""
        return self.unmassed(np.asarray(self.matrix @ block))

    def rate_sizes(self, sizes: Array) -> Array:
        """The size of the terms that `rate` adds up, to which its rounding is proportional."""
        if is_action(self.matrix):
            return self.speed * sizes
        terms = self._sizes @ sizes
        if self.mass is None:
            return terms
        return self._mass_condition * terms / abs(self.mass).sum(axis=1)[:, None]

    @cached_property
    def _sizes(self) -> Matrix:
        return abs(self.matrix)

    @cached_property
    def speed(self) -> float:
        """About the norm of E⁻¹A; for a plain system, a bound on it."""
        if self.mass is None and not is_action(self.matrix):
            return norm_bound(self.matrix)
        return 2 * _gain(self.rate, self.size)

    @cached_property
    def _mass_solve(self) -> Solve:
        return factorise(self.mass)

    @cached_property
    def _mass_condition(self) -> float:
        """The condition number of E once its rows and columns are scaled, roughly."""
        assert self.mass is not None
        sizes, columns = abs(self.mass), np.ones((self.size, 1))
        with np.errstate(all="ignore"):
            for _ in range(4):
                rows = sizes @ (1 / columns)
                columns = sizes.T @ (1 / rows)
            return _gain(lambda v: columns * self.unmassed(rows * v), self.size)


def _gain(action: Map, size: int) -> float:
    """The largest stretch in a few steps of the power method."""
    vector, largest = random_vector(size)[:, None], 0.0
    for _ in range(8):
        vector = action(vector / max(column_norms(vector)[0], 1e-300))
        largest = float(np.maximum(largest, column_norms(vector)[0]))
    return largest
