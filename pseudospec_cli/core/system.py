"""What is evolved: E u' = A u + B g(t), with outputs C u and the norm ‖u‖² = u*Wu."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.linear import (
    Map,
    Matrix,
    Solve,
    factorise,
    is_action,
    norm_bound,
    random_vector,
    resolvent,
)


@dataclass(frozen=True)
class System:
    """A, E, B, C and W. None stands for the identity.

    A may be known only by its action. `shifted(z)` then gives v ↦ (zE − A)⁻¹ v, if there is a way.
    """

    matrix: Matrix
    mass: Matrix | None = None
    input: Matrix | None = None
    output: Matrix | None = None
    weight: Matrix | None = None
    shifted: Callable[[complex], Map] | None = None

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
        terms = abs(self.matrix) @ sizes
        if self.mass is None:
            return terms
        return self._mass_condition * terms / abs(self.mass).sum(axis=1)[:, None]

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
        rows = np.sqrt(abs(self.mass).sum(axis=1))[:, None]  # type: ignore[arg-type]
        return _gain(lambda v: rows * self.unmassed(rows * v), self.size)


def _gain(action: Map, size: int) -> float:
    """The largest stretch in a few steps of the power method."""
    vector, largest = random_vector(size)[:, None], 0.0
    for _ in range(8):
        vector = action(vector / max(column_norms(vector)[0], 1e-300))
        largest = max(largest, float(scipy.linalg.norm(vector, check_finite=False)))
    return largest
