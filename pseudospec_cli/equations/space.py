"""Splines that meet the boundary conditions, and the equation's matrices on them (Galerkin)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix, Solve, factorise
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.system import System
from pseudospec_cli.equations.assembly import Assembly
from pseudospec_cli.equations.boundary import Condition
from pseudospec_cli.equations.constraints import Constraints
from pseudospec_cli.equations.problem import Problem
from pseudospec_cli.equations.rules import Rule
from pseudospec_cli.equations.splines import Kronecker, Splines, orthonormal


@dataclass(frozen=True)
class Space:
    """Every unknown has the same tensor splines, and so an array of `shape` as its coefficients.

    `basis` holds as columns the combinations that meet the homogeneous conditions, but for those
    that enter the matrices as a flux. If it `keeps_energy`, the matrices gain no energy that the
    equation does not: they test in the energy's weights, and meet the optional conditions too.
    """

    problem: Problem
    splines: tuple[Splines, ...]
    keeps_energy: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.problem.equation.rows), *(each.size for each in self.splines)

    @cached_property
    def system(self) -> System:
        tests = self.basis.conj().T.tocsr()
        matrix, mass = (tests @ each @ self.basis for each in (self.stiffness, self.mass))
        weight = mass if self.gram is self.mass else tests @ self.gram @ self.basis
        return System(matrix, mass, weight=weight)

    def resolvent(self, z: float) -> Solve:
        """Hardly pivoted: under waves, pivots would leave the diagonal and fill the factors."""
        mass: Matrix = self.system.mass
        return factorise(z * mass - self.system.matrix, 1e-8)

    @cached_property
    def stiffness(self) -> Matrix:
        return self._tested(timed=False) + self.fluxes(timed=False)

    @cached_property
    def mass(self) -> Matrix:
        return self._tested(timed=True) - self.fluxes(timed=True)

    @cached_property
    def gram(self) -> Matrix:
        """The Gram matrix of the energy."""
        if self.problem.is_plain:
            return self.mass
        points = self._inside.points
        return self._inside.matrix(
            (
                (test.unknown, test.orders),
                (trial.unknown, trial.orders),
                square.weight(*points)
                * test.coefficient(*points).conj()
                * trial.coefficient(*points),
            )
            for square in self.problem.energy
            for test in square.terms
            for trial in square.terms
        )

    @property
    def norm(self) -> Norm:
        return Norm(gram=self.plain if self.problem.is_plain else self.gram)

    @cached_property
    def plain(self) -> Kronecker:
        """The Gram matrix of L²."""
        pairs = zip(self.splines, self._inside.nodes, self._inside.weights, strict=True)
        designs = [(each.matrix(x), weights) for each, x, weights in pairs]
        return Kronecker([(design.T * weights).tocsr() @ design for design, weights in designs])

    def massed(self, coefficients: Array) -> Array:
        return (self.mass if self.problem.has_mass else self.plain) @ coefficients

    @cached_property
    def frame(self) -> Array:
        """On an interval: an orthonormal basis of what meets the conditions."""
        return orthonormal(self.basis.toarray(), self.plain)

    @cached_property
    def constraints(self) -> list[Constraints]:
        return [
            Constraints(self.problem, each, axis, self.keeps_energy)
            for axis, each in enumerate(self.splines)
        ]

    @cached_property
    def basis(self) -> Matrix:
        if len(self.splines) == 1:
            basis = self.constraints[0].basis()
            if not self.keeps_energy or self.problem.is_plain:
                return basis
            # A weight such as exp(100*x) spans more decades than a solve with the mass keeps.
            sizes = np.abs((basis.conj().T @ self.mass @ basis).diagonal())
            return (basis * np.where(sizes > 0, sizes, 1) ** -0.5).tocsr()
        pairs = ([each.basis(k) for each in self.constraints] for k in range(self.shape[0]))
        return scipy.sparse.block_diag([scipy.sparse.kron(*pair) for pair in pairs], format="csr")

    def fluxes(self, timed: bool) -> Matrix:
        """What the conditions that replace a flux add to the equations."""
        total = scipy.sparse.csr_array((int(np.prod(self.shape)),) * 2)
        for condition in self.problem.boundary.fluxes:
            side = self.side(condition, self._inside)
            total = total + side.matrix(
                (
                    (row, (0,) * len(self.splines)),
                    (term.unknown, term.orders),
                    share * term.coefficient(*side.points),
                )
                for row, share in self.shares(condition, side)
                for term in condition.relation.terms
                if term.timed == timed
            )
        return total

    def side(self, condition: Condition, inside: Assembly) -> Assembly:
        nodes, weights = list(inside.nodes), list(inside.weights)
        nodes[condition.axis] = self.problem.sides[condition.axis, [condition.end]]
        weights[condition.axis] = np.ones(1)
        return Assembly(self.splines, self.shape[0], nodes, weights)

    def shares(self, condition: Condition, side: Assembly) -> Iterator[tuple[int, Array]]:
        """The multiple of a condition that takes its flux out of each equation, by parts."""
        flux = condition.flux
        assert flux
        second, outward = tuple(2 * k for k in flux.orders), 2 * condition.end - 1
        for row, equation in enumerate(self.problem.equation.rows):
            for term in equation.terms:
                if (term.unknown, term.orders) == (flux.unknown, second):
                    ratio = term.coefficient(*side.points) / flux.coefficient(*side.points)
                    yield row, -outward * ratio * self._weight(row, side.points)

    def values(self, coefficients: Array) -> Array:
        """Values[point, column] on the grid of combinations of the basis, unknown after unknown."""
        return self.on_grid(self.basis @ coefficients)

    def on_grid(self, full: Array) -> Array:
        """The same, from the coefficients[spline, column] of all splines."""
        axes = self.problem.grid.axes
        designs = Kronecker([each.matrix(x) for each, x in zip(self.splines, axes, strict=True)])
        return (designs @ full.reshape(len(full), -1)).reshape(-1, *full.shape[1:])

    def evaluation(self, points: Array) -> Matrix:
        """From coefficients to the values at points[point, axis], unknown after unknown."""
        rows = self.splines[0].matrix(points[:, 0])
        for splines, y in zip(self.splines[1:], points.T[1:], strict=True):
            across, down = (np.ones((1, n)) for n in (splines.size, rows.shape[1]))
            sparse = scipy.sparse
            rows = sparse.kron(rows, across, "csr").multiply(
                sparse.kron(down, splines.matrix(y), "csr")
            )
        return scipy.sparse.block_diag([rows] * self.shape[0], format="csr")

    @cached_property
    def _inside(self) -> Assembly:
        """With rules that are exact for two splines times a coefficient."""
        rules = [
            Rule(each.edges, each.degree + (5 if len(found.edges) > 2 else 1)).split(found.edges)
            for each, found in zip(self.splines, self.problem.surveys, strict=True)
        ]
        nodes, weights = [rule.nodes for rule in rules], [rule.weights for rule in rules]
        return Assembly(self.splines, self.shape[0], nodes, weights)

    def _weight(self, row: int, points: Sequence[Array]) -> Array | float:
        squares = [s for s in self.problem.energy if any(t.unknown == row for t in s.terms)]
        is_simple = all(len(s.terms) == 1 and not s.terms[0].order for s in squares)
        if not (self.keeps_energy and is_simple) or self.problem.has_mass:
            return 1.0
        return sum(
            s.weight(*points) * np.abs(s.terms[0].coefficient(*points)) ** 2 for s in squares
        )

    def _tested(self, timed: bool) -> Matrix:
        points, none = self._inside.points, (0,) * len(self.splines)
        return self._inside.matrix(
            (
                (k, none),
                (term.unknown, term.orders),
                self._weight(k, points) * term.coefficient(*points),
            )
            for k, row in enumerate(self.problem.equation.rows)
            for term in (row.mass if timed else row.terms)
        )
