"""The boundary conditions of one axis, as linear constraints on the coefficients of splines."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.equations.problem import Problem
from pseudospec_cli.equations.splines import Splines, along, evaluated
from pseudospec_cli.errors import InputError


class Constraints:
    """In the order of `conditions`. After them come those that close a period or a flux.

    The optional conditions count only if `strict`.
    """

    def __init__(self, problem: Problem, splines: Splines, axis: int, strict: bool) -> None:
        self.problem, self.splines, self.axis = problem, splines, axis
        self.conditions = problem.boundary.on(axis, 0) + problem.boundary.on(axis, 1)
        self.conditions += [c for c in problem.boundary.optional if strict and c.axis == axis]
        self.count = len(problem.equation.rows)
        self._ends: dict[int, list[Matrix]] = {}

    def values(self, coefficients: Array) -> Array:
        """What each makes of coefficients[unknown, x, (y,) column], less the index of this axis."""
        moved = np.moveaxis(coefficients, self.axis + 1, 1)
        point, rows = self.problem.sides.mean(axis=1), []
        for condition in self.conditions:
            point[self.axis] = self.problem.sides[self.axis, condition.end]
            parts = (
                term.coefficient(*point)
                * self._at_ends(moved[term.unknown], term.order)[condition.end]
                for term in condition.relation.terms
            )
            rows.append(sum(parts))
        for part in moved if self.problem.boundary.periodic[self.axis] else ():
            rows += [np.subtract(*self._at_ends(part, k)) for k in range(self.splines.order)]
        if flux := self.problem.flux:
            places, beside = (self.problem.seams(0, self.splines.breaks, gap) for gap in (0, 1e-12))
            flows = []
            for term in flux.terms:
                found = evaluated([self.splines.factors(places.ravel(), term.order)], moved[0])
                flows.append(term.coefficient(beside)[..., None] * found.reshape(*places.shape, -1))
            before, after = np.sum(flows, axis=0)
            rows += list(after - before)
        return np.array(rows).reshape(len(rows), *moved.shape[2:])

    def least(self, values: Array) -> Array:
        """The least coefficients that have these values."""
        flat = along(self._inverse, values, 0)
        return np.moveaxis(flat.reshape(self.count, -1, *values.shape[1:]), 1, self.axis + 1)

    def basis(self, unknown: int | None = None) -> Matrix:
        """A sparse basis of what meets them: for all unknowns, or for one that none couples."""
        rows = self._matrix if unknown is None else np.hsplit(self._matrix, self.count)[unknown]
        scales = np.resize(self.splines.supports**-0.5, rows.shape[1])
        basis, free = np.eye(len(scales), dtype=rows.dtype), np.ones(len(scales), bool)
        for row in rows[rows.any(axis=1)] * scales:  # each ties one spline to the next ones
            reduced = row @ basis
            pivot = np.abs(reduced).argmax()
            if not reduced[pivot]:
                raise InputError("the conditions repeat one another. Remove one.", "boundary")
            touched = np.flatnonzero(reduced)
            basis[:, touched] -= np.outer(basis[:, pivot], reduced[touched] / reduced[pivot])
            basis[:, pivot], free[pivot] = 0, False
        return scipy.sparse.csr_array(scales[:, None] * basis[:, free])

    @cached_property
    def _matrix(self) -> Array:
        units = np.eye(self.count * self.splines.size).reshape(self.count, self.splines.size, -1)
        return self.values(np.moveaxis(units, 1, self.axis + 1))

    @cached_property
    def _inverse(self) -> Array:
        scales = 1 / np.abs(self._matrix).max(axis=1, initial=0)
        return np.linalg.pinv(scales[:, None] * self._matrix) * scales

    def _at_ends(self, coefficients: Array, derivative: int) -> Array:
        if derivative not in self._ends:
            self._ends[derivative] = self.splines.factors(self.splines.edges[[0, -1]], derivative)
        return evaluated([self._ends[derivative]], coefficients)
