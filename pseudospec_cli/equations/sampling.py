"""Functions at the nodes of tensor Gauss rules: their values, projections and norms."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array, column_norms, spans
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.equations.problem import NODES
from pseudospec_cli.equations.rules import Rule, Survey
from pseudospec_cli.equations.space import Space
from pseudospec_cli.equations.splines import along, evaluated, orthonormal
from pseudospec_cli.equations.terms import Term


class Sampling:
    """Values are indexed [unknown, x, (y,) column], and coefficients [spline, column]."""

    def __init__(self, space: Space, rules: list[Rule]) -> None:
        self.space, self.rules = space, rules
        self._known: dict[Hashable, Any] = {}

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

    @cached_property
    def sketch(self) -> Sampling:
        """With fewer nodes on a rectangle, for what need not be exact."""
        if len(self.rules) == 1:
            return self
        # One cell between two breaks holds as many splines as a polynomial has terms.
        orders = (each.degree + 1 if each.breaks.size else 5 for each in self.space.splines)
        return Sampling(self.space, list(map(Rule, (rule.edges for rule in self.rules), orders)))

    def strips(self, columns: int) -> Iterator[Sampling]:
        """Runs of the panels in y, on which so many columns fit in memory."""
        if len(self.rules) == 1:
            yield self
            return
        across, edges, order = self.rules[0], self.rules[1].edges, self.rules[1].order
        for span in spans(len(edges) - 1, len(across.nodes) * order * columns):
            yield Sampling(self.space, [across, Rule(edges[span.start : span.stop + 1], order)])

    def once(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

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

        def total(terms: Sequence[Term]) -> Array:
            # Values at all nodes cost most, so terms share them where x does not set them apart.
            varying: list[Array] = []
            by_order: dict[int, Array] = {}
            for term in terms:
                factors = [self.factors(*each) for each in enumerate(term.orders)]
                slopes = (evaluated([f[:-1] for f in factors], p[term.unknown]) for p in parts)
                lines = evaluated([[], *(f[-1:] for f in factors[1:])], reduce(np.add, slopes))
                if term.coefficient.uses("x"):
                    varying.append(self._coefficient(term) * along(factors[0][-1], lines, 0))
                else:
                    lines = self._coefficient(term)[:1] * lines
                    by_order[term.orders[0]] = by_order.get(term.orders[0], 0) + lines
            if by_order:
                designs = [self.factors(0, k)[-1] for k in by_order]
                joint = self.once(("joint", *by_order), lambda: scipy.sparse.hstack(designs, "csr"))
                varying.append(along(joint, np.concatenate(list(by_order.values())), 0))
            return (
                reduce(np.add, varying)
                if terms
                else np.zeros((*self.weights.shape[:-1], parts[0].shape[-1]))
            )

        totals = [total(terms) for terms in rows]
        return np.stack(totals) if len(rows) > 1 else totals[0][None]

    def _coefficient(self, term: Term) -> Array:
        field = term.coefficient
        return self.once(field.formula, lambda: field(*np.ix_(*self.nodes))[..., None])

    def moments(self, values: Array) -> Array:
        """The inner products with all splines."""
        for axis in range(len(self.rules)):
            values = along(self.tests(axis), values, axis + 1)
        return values.reshape(-1, values.shape[-1])

    def tests(self, axis: int) -> Matrix:
        """From values along one axis to the inner products with its splines."""
        (design,), weights = self.factors(axis, 0), self.rules[axis].weights
        return self.once(("tests", axis), lambda: (design.T * weights).tocsr())

    def projection(self, values: Array, constrained: bool = True) -> Array:
        """The coefficients of the nearest splines, with or without the boundary conditions."""
        space, moments = self.space, self.moments(values)
        if constrained and len(self.rules) == 1:
            return space.frame @ (space.frame.conj().T @ moments)
        parts = list(moments.reshape(*space.shape, -1))
        for axis in range(len(self.rules)):
            for k, part in enumerate(parts):
                frame = self.frame(axis, k if constrained else None)
                parts[k] = along(frame, along(frame.conj().T, part, axis), axis)
        return np.stack(parts).reshape(moments.shape)

    def split(self, values: Array, axis: int, unknown: int) -> tuple[Array, Array]:
        """Of one unknown's values: the coordinates in the frame of an axis, and what is left."""
        frame, design = self.frame(axis, unknown), self.factors(axis, 0)[0]
        inside = along(frame.conj().T, along(self.tests(axis), values, axis), axis)
        return inside, values - along(design, along(frame, inside, axis), axis)

    def frame(self, axis: int, unknown: int | None) -> Array:
        """An orthonormal basis of one axis's splines, of those that an unknown may use."""
        return self.once(("frame", axis, unknown), lambda: self._frame(axis, unknown))

    def _frame(self, axis: int, unknown: int | None) -> Array:
        design, splines = self.factors(axis, 0)[0], self.space.splines[axis]
        basis = (
            np.diag(splines.supports**-0.5)
            if unknown is None
            else self.space.constraints[axis].basis(unknown).toarray()
        )
        return orthonormal(basis, self.tests(axis) @ design)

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
        splines, nodes = self.space.splines[axis], self.rules[axis].nodes
        return self.once(("factors", axis, derivative), lambda: splines.factors(nodes, derivative))


def sampled(data: Data, axes: Sequence[Array]) -> Array:
    """Data on a tensor grid, indexed [unknown, x, (y,) datum]."""
    points = (part.ravel() for part in np.meshgrid(*axes, indexing="ij"))
    return data(*points).reshape(-1, *map(len, axes), data.count)
