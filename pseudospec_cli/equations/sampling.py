"""Functions at the nodes of tensor Gauss rules: their values, projections and norms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.equations.problem import NODES
from pseudospec_cli.equations.rules import Rule, Survey
from pseudospec_cli.equations.space import Space
from pseudospec_cli.equations.splines import along, evaluated
from pseudospec_cli.equations.terms import Term


@dataclass(frozen=True)
class Sampling:
    """Values are indexed [unknown, x, (y,) column], and coefficients [spline, column]."""

    space: Space
    rules: list[Rule]
    _factors: dict[tuple[int, int], list[Matrix]] = field(default_factory=dict, repr=False)
    _frames: dict[tuple[int, int | None], Array] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, space: Space, *found: Sequence[Survey]) -> Sampling:
        """On panels that resolve the splines, and the functions of these surveys."""
        rules = []
        for axis, splines in enumerate(space.splines):
            others = np.concatenate([each[axis].edges for each in found])
            is_constant = all(len(each[axis].edges) == 2 for each in found)
            order = splines.degree + 2 if is_constant else NODES[len(space.splines)]
            rules.append(Rule(splines.edges, order).split(others))
        return cls(space, rules)

    @property
    def nodes(self) -> list[Array]:
        return [rule.nodes for rule in self.rules]

    @cached_property
    def weights(self) -> Array:
        return reduce(np.multiply.outer, [rule.weights for rule in self.rules])[..., None]

    @property
    def size(self) -> int:
        return self.space.shape[0] * self.weights.size

    def values(self, coefficients: Array) -> Array:
        plain = [self.factors(axis, 0) for axis in range(len(self.rules))]
        parts = coefficients.reshape(*self.space.shape, -1)
        return np.stack([evaluated(plain, part) for part in parts])

    def applied(self, rows: Sequence[Sequence[Term]], *coefficients: Array) -> Array:
        """The values of each sum of terms. Coefficients in parts are added after differencing."""
        parts = [each.reshape(*self.space.shape, -1) for each in coefficients]
        points, zero = np.ix_(*self.nodes), np.zeros((*self.weights.shape[:-1], parts[0].shape[-1]))

        def value(term: Term) -> Array:
            factors = [self.factors(*each) for each in enumerate(term.orders)]
            slopes = (evaluated([f[:-1] for f in factors], part[term.unknown]) for part in parts)
            summed, coefficient = reduce(np.add, slopes), term.coefficient
            if coefficient.uses("xy"):
                return coefficient(*points)[..., None] * evaluated(
                    [f[-1:] for f in factors], summed
                )
            return evaluated([f[-1:] for f in factors], coefficient() * summed)

        return np.stack([reduce(np.add, map(value, terms)) if terms else zero for terms in rows])

    def moments(self, values: Array) -> Array:
        """The inner products with all splines."""
        values = self.weights * values
        for axis in range(len(self.rules)):
            values = along(self.factors(axis, 0)[0].T, values, axis + 1)
        return values.reshape(-1, values.shape[-1])

    def projection(self, values: Array, constrained: bool = True) -> Array:
        """The coefficients of the nearest splines, with or without the boundary conditions."""
        space, moments = self.space, self.moments(values)
        if constrained and len(self.rules) == 1:
            gram = space.basis.conj().T @ space.plain @ space.basis
            return space.basis @ scipy.linalg.solve(gram.toarray(), space.basis.conj().T @ moments)
        parts = list(moments.reshape(*space.shape, -1))
        for axis in range(len(self.rules)):
            for k, part in enumerate(parts):
                frame = self.frame(axis, k if constrained else None)
                parts[k] = along(frame, along(frame.conj().T, part, axis), axis)
        return np.stack(parts).reshape(moments.shape)

    def split(self, values: Array, axis: int, unknown: int) -> tuple[Array, Array]:
        """Of one unknown's values: the coordinates in the frame of an axis, and what is left."""
        frame, design = self.frame(axis, unknown), self.factors(axis, 0)[0]
        moments = along(design.T * self.rules[axis].weights, values, axis)
        inside = along(frame.conj().T, moments, axis)
        return inside, values - along(design, along(frame, inside, axis), axis)

    def frame(self, axis: int, unknown: int | None) -> Array:
        """An orthonormal basis of one axis's splines, of those that an unknown may use."""
        if (axis, unknown) not in self._frames:
            self._frames[axis, unknown] = self._frame(axis, unknown)
        return self._frames[axis, unknown]

    def _frame(self, axis: int, unknown: int | None) -> Array:
        design, splines = self.factors(axis, 0)[0], self.space.splines[axis]
        basis = (
            np.diag(splines.supports**-0.5)
            if unknown is None
            else self.space.constraints[axis].basis(unknown).toarray()
        )
        gram = basis.conj().T @ ((design.T * self.rules[axis].weights) @ design @ basis)
        return basis @ np.linalg.inv(scipy.linalg.cholesky(gram))

    def norms(self, values: Array) -> Array:
        return column_norms((np.sqrt(self.weights) * values).reshape(-1, values.shape[-1]))

    def cell_squares(self, values: Array) -> Array:
        """The squared norms[unknown, cell, (cell,) column] on the cells of the splines."""
        squares = self.weights * np.abs(values) ** 2
        for axis, (rule, splines) in enumerate(zip(self.rules, self.space.splines, strict=True)):
            starts = rule.order * np.searchsorted(rule.edges, splines.edges[:-1])
            squares = np.add.reduceat(squares, starts, axis + 1)
        return squares

    def factors(self, axis: int, derivative: int) -> list[Matrix]:
        if (key := (axis, derivative)) not in self._factors:
            self._factors[key] = self.space.splines[axis].factors(
                self.rules[axis].nodes, derivative
            )
        return self._factors[key]


def sampled(data: Data, axes: Sequence[Array]) -> Array:
    """Data on a tensor grid, indexed [unknown, x, (y,) datum]."""
    points = (part.ravel() for part in np.meshgrid(*axes, indexing="ij"))
    return data(*points).reshape(-1, *map(len, axes), data.count)
