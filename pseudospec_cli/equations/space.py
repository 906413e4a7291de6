"""Splines that meet the boundary conditions, and the equation's matrices on them (Galerkin)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.core.system import System
from pseudospec_cli.equations.problem import Problem
from pseudospec_cli.equations.rules import Rule
from pseudospec_cli.equations.splines import Splines, along, evaluated
from pseudospec_cli.equations.terms import Orders, Term
from pseudospec_cli.errors import InputError

Part = tuple[int, Orders]  # an unknown and a derivative of it


@dataclass(frozen=True)
class Space:
    """Every unknown has the same tensor splines, and so an array of `shape` as its coefficients.

    `basis` holds as columns the combinations that meet the homogeneous conditions. These lie in
    the domain of A. `axes` are those of the grid on which `values` reports.
    """

    problem: Problem
    splines: tuple[Splines, ...]
    axes: tuple[Array, ...]
    _tables: dict[tuple[int, int], tuple[Array, Array]] = field(default_factory=dict, repr=False)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.problem.equation.rows), *(each.size for each in self.splines)

    @cached_property
    def rules(self) -> list[Rule]:
        """Rules that are exact for two splines times a coefficient."""
        return [
            Rule(each.edges, each.degree + (5 if len(found.edges) > 2 else 1)).split(found.edges)
            for each, found in zip(self.splines, self.problem.surveys, strict=True)
        ]

    @cached_property
    def system(self) -> System:
        matrices = (self.stiffness, self.mass, self.gram)
        matrix, mass, weight = (self.basis.conj().T.tocsr() @ m @ self.basis for m in matrices)
        return System(matrix, mass, weight=mass if self.gram is self.mass else weight)

    @cached_property
    def stiffness(self) -> Matrix:
        return self._tested([row.terms for row in self.problem.equation.rows])

    @cached_property
    def mass(self) -> Matrix:
        return self._tested([row.mass for row in self.problem.equation.rows])

    @cached_property
    def gram(self) -> Matrix:
        """The Gram matrix of the energy."""
        if self.problem.is_plain:
            return self.mass
        nodes = np.ix_(*(rule.nodes for rule in self.rules))
        return self._assembled(
            (
                (test.unknown, test.orders),
                (trial.unknown, trial.orders),
                square.weight(*nodes) * test.coefficient(*nodes).conj() * trial.coefficient(*nodes),
            )
            for square in self.problem.energy
            for test in square.terms
            for trial in square.terms
        )

    @cached_property
    def basis(self) -> Matrix:
        count, sparse = self.shape[0], scipy.sparse
        scales = [each.supports**-0.5 for each in self.splines]
        if len(self.splines) == 1:
            return _null_space(
                self.constraints(0).reshape(-1, math.prod(self.shape)), np.tile(scales[0], count)
            )
        blocks = (
            [_null_space(self.constraints(axis)[:, k], scales[axis]) for axis in (0, 1)]
            for k in range(count)
        )
        return sparse.block_diag([sparse.kron(*pair) for pair in blocks], format="csr")

    def constraints(self, axis: int) -> Array:
        """What each condition on an axis takes from each spline: [condition, unknown, spline].

        They are in the order of the boundary's, and those of a periodic axis follow.
        """
        problem, splines = self.problem, self.splines[axis]
        point = problem.sides.mean(axis=1)
        ends = [
            splines.matrix(splines.edges[[0, -1]], k).toarray() for k in range(splines.order + 1)
        ]
        rows = []
        for condition in problem.boundary.on(axis, 0) + problem.boundary.on(axis, 1):
            point[axis] = problem.sides[axis, condition.end]
            rows.append(np.zeros((self.shape[0], splines.size), complex))
            for term in condition.relation.terms:
                rows[-1][term.unknown] += term.coefficient(*point) * ends[term.order][condition.end]
        if problem.boundary.periodic[axis]:
            for unit in np.eye(self.shape[0]):
                rows += [np.outer(unit, each[1] - each[0]) for each in ends[: splines.order]]
        stacked = np.array(rows).reshape(len(rows), self.shape[0], splines.size)
        return stacked if stacked.imag.any() else stacked.real

    def values(self, coefficients: Array) -> Array:
        """Values[point, column] on the grid of combinations of the basis, unknown after unknown."""
        return self.on_grid(self.basis @ coefficients)

    def on_grid(self, full: Array) -> Array:
        """The same, from the coefficients[spline, column] of all splines."""
        factors = [each.factors(x, 0) for each, x in zip(self.splines, self.axes, strict=True)]
        parts = [evaluated(factors, part) for part in full.reshape(*self.shape, -1)]
        return np.stack(parts).reshape(-1, *full.shape[1:])

    def _tested(self, rows: Sequence[Sequence[Term]]) -> Matrix:
        nodes, plain = np.ix_(*(rule.nodes for rule in self.rules)), (0,) * len(self.splines)
        return self._assembled(
            ((k, plain), (term.unknown, term.orders), term.coefficient(*nodes))
            for k, terms in enumerate(rows)
            for term in terms
        )

    def _assembled(self, forms: Iterable[tuple[Part, Part, Array]]) -> Matrix:
        """The sum of the ∫ coefficient · test · trial, which is integrated one axis at a time."""
        bands: dict[tuple[int, int], Array] = {}
        for (row, test), (column, trial), values in forms:
            for axis in range(len(self.splines)):
                values = along(self._products(axis, test[axis], trial[axis]), values, axis)
            bands[row, column] = bands.get((row, column), 0) + values
        size, (rows, columns, inside) = math.prod(self.shape[1:]), self._band
        total = scipy.sparse.csr_array((math.prod(self.shape),) * 2)
        for (row, column), band in bands.items():
            place = row * size + rows, column * size + columns
            total = total + scipy.sparse.csr_array((band[inside], place), total.shape)
        return total

    def _products(self, axis: int, test: int, trial: int) -> Matrix:
        """From a coefficient at the nodes to the entries[spline, diagonal] of a banded matrix."""
        splines, rule = self.splines[axis], self.rules[axis]
        for k in {test, trial}:
            if (axis, k) not in self._tables:
                self._tables[axis, k] = splines.table(rule.nodes, k)
        (first, left), (_, right) = self._tables[axis, test], self._tables[axis, trial]
        width, local = 2 * splines.degree + 1, np.arange(splines.degree + 1)
        offsets = local[:, None] * (width - 1) + local + splines.degree
        entries = (rule.weights[:, None] * left)[:, :, None] * right[:, None, :]
        return scipy.sparse.csc_array(
            (
                entries.ravel(),
                (first[:, None, None] * width + offsets).ravel(),
                np.arange(len(first) + 1) * offsets.size,
            ),
            (splines.size * width, len(first)),
        )

    @cached_property
    def _band(self) -> tuple[Array, Array, Array]:
        """The row and column of those entries of a band that lie in the matrix, and their mask."""
        rows = columns = np.zeros((), np.int32)
        masks = []
        for each in self.splines:
            row = np.repeat(np.arange(each.size, dtype=np.int32), 2 * each.degree + 1)
            column = row + np.tile(
                np.arange(-each.degree, each.degree + 1, dtype=np.int32), each.size
            )
            masks.append((column >= 0) & (column < each.size))
            rows, columns = (
                np.add.outer(rows * each.size, row),
                np.add.outer(columns * each.size, column),
            )
        inside = reduce(np.logical_and.outer, masks)
        return rows[inside], columns[inside], inside


def _null_space(rows: Array, scales: Array) -> Matrix:
    """A sparse basis of what the rows take to 0. Each row ties one spline to the next ones."""
    rows = rows[rows.any(axis=1)] * scales
    rows = rows / np.abs(rows).max(axis=1, keepdims=True, initial=0)
    basis, free = np.eye(len(scales), dtype=rows.dtype), np.ones(len(scales), bool)
    for row in rows:
        reduced = row @ basis
        pivot = np.abs(reduced).argmax()
        if not reduced[pivot]:
            raise InputError("the conditions repeat one another. Remove one.", "boundary")
        touched = np.flatnonzero(reduced)
        basis[:, touched] -= np.outer(basis[:, pivot], reduced[touched] / reduced[pivot])
        basis[:, pivot], free[pivot] = 0, False
    return scipy.sparse.csr_array(scales[:, None] * basis[:, free])
