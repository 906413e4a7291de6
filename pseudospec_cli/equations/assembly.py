"""Sparse matrices of forms on tensor splines, integrated one axis at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.equations.splines import Splines, along
from pseudospec_cli.equations.terms import Orders

Part = tuple[int, Orders]  # an unknown and a derivative of it


class Assembly:
    """Sums over `nodes` with `weights`, for `count` unknowns. An axis may have just one node."""

    def __init__(
        self,
        splines: Sequence[Splines],
        count: int,
        nodes: Sequence[Array],
        weights: Sequence[Array],
    ) -> None:
        self.splines, self.count, self.nodes, self.weights = splines, count, nodes, weights
        self.points = np.ix_(*nodes)
        self._tables: dict[tuple[int, int], tuple[Array, Array]] = {}

    def matrix(self, forms: Iterable[tuple[Part, Part, Array]]) -> Matrix:
        """The sum of the ∫ test · trial · coefficient, whose values at the points are given."""
        bands: dict[tuple[int, int], Array] = {}
        for (row, test), (column, trial), values in forms:
            for axis in range(len(self.splines)):
                values = along(self._products(axis, test[axis], trial[axis]), values, axis)
            bands[row, column] = bands.get((row, column), 0) + values
        size, (rows, columns, inside) = math.prod(s.size for s in self.splines), self._band()
        shape = (self.count * size,) * 2
        parts = [
            scipy.sparse.csr_array(
                (band[inside], (row * size + rows, column * size + columns)), shape
            )
            for (row, column), band in bands.items()
        ]
        return sum(parts[1:], parts[0]) if parts else scipy.sparse.csr_array(shape)

    def moments(self, values: Array) -> Array:
        """The ∫ spline · value, for values[x, (y,) column]."""
        for axis, splines in enumerate(self.splines):
            values = along(splines.matrix(self.nodes[axis]).T * self.weights[axis], values, axis)
        return values

    def _products(self, axis: int, test: int, trial: int) -> Matrix:
        """From a coefficient at the nodes to the entries[spline, diagonal] of a banded matrix."""
        splines = self.splines[axis]
        for k in {test, trial}:
            if (axis, k) not in self._tables:
                self._tables[axis, k] = splines.table(self.nodes[axis], k)
        (first, left), (_, right) = self._tables[axis, test], self._tables[axis, trial]
        width, local = 2 * splines.degree + 1, np.arange(splines.degree + 1)
        offsets = local[:, None] * (width - 1) + local + splines.degree
        entries = (self.weights[axis][:, None] * left)[:, :, None] * right[:, None, :]
        rows, starts = first[:, None, None] * width + offsets, np.arange(len(first) + 1)
        shape = splines.size * width, len(first)
        return scipy.sparse.csc_array((entries.ravel(), rows.ravel(), starts * offsets.size), shape)

    def _band(self) -> tuple[Array, Array, Array]:
        """The row and column of those entries of a band that lie in the matrix, and their mask."""
        rows = columns = np.zeros((), np.int32)
        masks = []
        for each in self.splines:
            offsets = np.arange(-each.degree, each.degree + 1, dtype=np.int32)
            row = np.repeat(np.arange(each.size, dtype=np.int32), len(offsets))
            column = row + np.tile(offsets, each.size)
            masks.append((column >= 0) & (column < each.size))
            rows = np.add.outer(rows * each.size, row)
            columns = np.add.outer(columns * each.size, column)
        inside = reduce(np.logical_and.outer, masks)
        return rows[inside], columns[inside], inside
