"""B-splines along one axis, and their tensor products."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix


@dataclass(frozen=True)
class Splines:
    """Polynomials of one degree between the `edges`, joined as smoothly as they can be.

    At those edges that are `breaks`, only the derivatives below `order` are continuous.
    """

    edges: Array
    degree: int
    breaks: Array
    order: int

    @cached_property
    def knots(self) -> Array:
        repeats = np.where(np.isin(self.edges, self.breaks), self.degree + 1 - self.order, 1)
        repeats[[0, -1]] = self.degree + 1
        return np.repeat(self.edges, repeats)

    @property
    def size(self) -> int:
        return len(self.knots) - self.degree - 1

    @property
    def supports(self) -> Array:
        return self.knots[self.degree + 1 :] - self.knots[: self.size]

    def divided(self, parts: Array | int) -> Splines:
        """These splines with each cell cut into so many equal parts."""
        steps = np.r_[0, np.cumsum(np.broadcast_to(parts, len(self.edges) - 1))]
        return replace(self, edges=np.interp(np.arange(steps[-1] + 1), steps, self.edges))

    def factors(self, x: Array, derivative: int) -> list[Matrix]:
        """Sparse matrices that, applied in turn, take coefficients to a derivative at x.

        Differences come first, since on a tiny cell they are exact and a weighted sum is not.
        """
        knots = self.knots[derivative : len(self.knots) - derivative]
        inside = np.clip(x, knots[0], knots[-1])
        design = scipy.interpolate.BSpline.design_matrix(inside, knots, self.degree - derivative)
        return [*self._differences[: 2 * derivative], design]

    def table(self, x: Array, derivative: int) -> tuple[Array, Array]:
        """At each x, the first spline that is not 0, and a derivative of it and the next ones."""
        inside = np.clip(x, self.edges[0], self.edges[-1])
        first = (
            np.minimum(np.searchsorted(self.knots, inside, "right"), self.size) - self.degree - 1
        )
        # Splines that are degree + 1 apart never overlap, so one sum evaluates many.
        width = self.degree + 1
        combs = 1.0 * (np.arange(self.size)[:, None] % width == np.arange(width))
        sums = scipy.interpolate.BSpline.construct_fast(self.knots, combs, self.degree)
        columns = (first[:, None] + np.arange(width)) % width
        return first, np.take_along_axis(sums(inside, derivative), columns, axis=1)

    def matrix(self, x: Array, derivative: int = 0) -> Matrix:
        """A derivative of each spline, indexed [x, spline]."""
        first, values = self.table(x, derivative)
        return _rows(values, first[:, None] + np.arange(self.degree + 1), self.size)

    def within(self, finer: Splines) -> Array:
        """The coefficients[finer spline, spline] of these splines among finer ones (Oslo)."""
        t, degree, fine = self.knots, self.degree, finer.knots
        span = np.searchsorted(t, fine[: finer.size], "right") - 1
        rows = np.ones((finer.size, 1))
        for k in range(1, degree + 1):
            index, x = span[:, None] + np.arange(1 - k, 1), fine[k : k + finer.size, None]
            shares = (x - t[index]) / (t[index + k] - t[index])
            rows = np.pad(rows * (1 - shares), ((0, 0), (0, 1))) + np.pad(
                rows * shares, ((0, 0), (1, 0))
            )
        return _rows(rows, span[:, None] + np.arange(-degree, 1), self.size)

    @cached_property
    def _differences(self) -> list[Matrix]:
        steps = []
        for k in range(self.order + 1):
            count = self.size - k - 1
            spans = (
                self.knots[self.degree + 1 : self.degree + 1 + count]
                - self.knots[k + 1 : k + 1 + count]
            )
            slopes = np.divide(self.degree - k, spans, out=np.zeros(count), where=spans > 0)
            index = np.arange(count)[:, None]
            steps.append(_rows(np.tile([-1.0, 1.0], (count, 1)), index + np.arange(2), count + 1))
            steps.append(_rows(slopes[:, None], index, count))
        return steps


def along(matrix: Matrix, values: Array, axis: int) -> Array:
    """Apply a matrix to one axis of an array."""
    moved = np.moveaxis(values, axis, 0)
    result = matrix @ moved.reshape(len(moved), -1)
    return np.moveaxis(result.reshape(-1, *moved.shape[1:]), 0, axis)


def evaluated(factors: Sequence[Sequence[Matrix]], coefficients: Array) -> Array:
    """Coefficients[x, (y,) column] under the `factors` of each axis."""
    for axis in reversed(range(len(factors))):
        for matrix in factors[axis]:
            coefficients = along(matrix, coefficients, axis)
    return coefficients


@dataclass(frozen=True)
class Kronecker:
    """One matrix for each axis. They act on coefficients[spline, column] of any unknowns."""

    matrices: Sequence[Matrix]

    def __matmul__(self, coefficients: Array) -> Array:
        columns = coefficients.shape[1]
        if not columns:
            return coefficients
        values = coefficients.reshape(-1, *(each.shape[1] for each in self.matrices), columns)
        for axis, matrix in enumerate(self.matrices):
            values = along(matrix, values, axis + 1)
        return values.reshape(-1, columns)


def orthonormal(basis: Array, gram: Matrix) -> Array:
    root = scipy.linalg.cholesky(basis.conj().T @ (gram @ basis))
    return basis @ scipy.linalg.get_lapack_funcs("trtri", (root,))(root)[0]


def _rows(values: Array, columns: Array, width: int) -> Matrix:
    """A sparse matrix with equally many entries in each row."""
    starts = np.arange(0, values.size + 1, values.shape[1])
    return scipy.sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(values), width))
