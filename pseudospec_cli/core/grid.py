"""The points at which functions are fitted and reported."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import Array, column_norms

Points = tuple[Array, ...]  # (x,) or (x, y), with one entry for each point


@dataclass(frozen=True)
class Grid:
    """A tensor grid with ‖f‖² = weight · Σ|f|². In 2-D, y varies fastest.

    `interior` marks a grid that leaves out its boundary, where u = 0. `names` are those of a
    matrix's states, if they have any. The values of an equation's `unknowns` follow one another,
    each at every point.
    """

    axes: tuple[Array, ...]
    weight: float = 1.0
    interior: bool = False
    names: tuple[str, ...] = ()
    unknowns: tuple[str, ...] = ()

    @classmethod
    def indices(cls, size: int, names: tuple[str, ...] = ()) -> Grid:
        """The grid of a matrix: x = 1, ..., n with the Euclidean norm."""
        return cls((np.arange(1.0, size + 1),), names=names)

    @property
    def is_spatial(self) -> bool:
        """False for the grid of a matrix."""
        return self.interior or bool(self.unknowns) or self.axes[0][0] != 1

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def points(self) -> Points:
        return tuple(part.ravel() for part in np.meshgrid(*self.axes, indexing="ij"))

    def closure(self) -> Grid:
        """This grid with its boundary points."""
        if not self.interior:
            return self
        axes = (np.r_[2 * axis[0] - axis[1], axis, 2 * axis[-1] - axis[-2]] for axis in self.axes)
        return Grid(tuple(axes), self.weight)

    def norms(self, block: Array) -> Array:
        return math.sqrt(self.weight) * column_norms(block)
