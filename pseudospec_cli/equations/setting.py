"""A space of splines with the inputs on it: their loads, and the lift of the boundary values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Solve
from pseudospec_cli.core.signal import Signal
from pseudospec_cli.equations.assembly import Assembly
from pseudospec_cli.equations.boundary import Condition
from pseudospec_cli.equations.inputs import Inputs
from pseudospec_cli.equations.sampling import Sampling
from pseudospec_cli.equations.space import Space


@dataclass(frozen=True)
class Setting:
    space: Space
    inputs: Inputs

    @property
    def rate(self) -> float:
        """A shift on the scale of the times."""
        return 10.37 / (self.inputs.horizon or 1)

    @cached_property
    def sampling(self) -> Sampling:
        return Sampling.of(self.space, self.space.problem.surveys, self.inputs.surveys)

    def shapes(self, sampling: Sampling) -> Array:
        return sampling.once(self.inputs, lambda: self.inputs.shapes(sampling.nodes))

    @cached_property
    def loads(self) -> Array:
        """The forcing and the given fluxes, tested with each spline."""
        parts = list(
            self.sampling.moments(self.shapes(self.sampling)).reshape(*self.space.shape, -1)
        )
        for condition in self.space.problem.boundary.fluxes:
            side = self.side(condition)
            for row, share in self.space.shares(condition, side):
                parts[row] = parts[row] - side.moments(share[..., None] * self.given(condition))
        return np.stack(parts).reshape(-1, self.inputs.count)

    @cached_property
    def solve(self) -> Solve:
        return self.space.resolvent(self.rate)

    @cached_property
    def lift(self) -> Array:
        """For each input, a smooth function with its boundary values."""
        space = self.space
        lift = np.zeros((math.prod(space.shape), self.inputs.count))
        if not self.inputs.on_boundary:
            return lift
        lift = self._correction(lift, self._targets)
        push = space.stiffness @ lift - self.rate * space.massed(lift)
        return lift + space.basis @ self.solve(space.basis.conj().T @ push)

    def applied(self, sampling: Sampling, coefficients: Array, g: Array) -> Array:
        """A u at the nodes, where u has the boundary values of g.

        Rounded coefficients miss a condition on the slope by eps/h, which is a lasting flux. So
        they get a second part, of the size of that rounding, that puts u in the domain of A.
        """
        rest = self._correction(coefficients, [each @ g for each in self.attained])
        rows = [row.terms for row in self.space.problem.equation.rows]
        return sampling.applied(rows, coefficients, rest)

    def tested(self, coefficients: Array, g: Array) -> Array:
        """stiffness @ coefficients. On the tiny cells of an interval, that product loses digits."""
        if len(self.space.splines) > 1:
            return self.space.stiffness @ coefficients
        tested = self.sampling.moments(self.applied(self.sampling, coefficients, g))
        return tested + self.space.fluxes(timed=False) @ coefficients

    @cached_property
    def attained(self) -> list[Array]:
        """The values of each axis's constraints. The side of a rectangle is only approximated."""
        if len(self.space.splines) == 1:
            return self._targets
        return [
            each.values(self.lift.reshape(*self.space.shape, -1)) for each in self.space.constraints
        ]

    def side(self, condition: Condition) -> Assembly:
        space, weights = self.space, [rule.weights for rule in self.sampling.rules]
        return space.side(condition, Assembly(space.splines, 1, self.sampling.nodes, weights))

    def given(self, condition: Condition) -> Array:
        """Its values[x, (y,) input] on the side."""
        return self.inputs.values(condition, self.side(condition).nodes)

    def unseen(self, signal: Signal, power: int = 1) -> float:
        """The norm of the forcing that its shapes, or the rules, leave out."""
        left_over = sum(each.left_over for each in self.inputs.surveys) ** power
        error = sum(each.source.error for each in self.inputs.all if each.target is not None)
        area = np.diff(self.space.problem.sides).prod()
        sizes = self.sampling.norms(self.shapes(self.sampling))
        return left_over * sizes @ signal.scale + error * math.sqrt(area)

    @cached_property
    def _targets(self) -> list[Array]:
        """For each axis, the values as coefficients[condition, (spline along the side,) input]."""
        targets = []
        for axis, constraints in enumerate(self.space.constraints):
            rows = [self.given(each) for each in constraints.conditions]
            if len(self.space.splines) > 1:
                frame, tests = self.sampling.frame(1 - axis, None), self.sampling.tests(1 - axis)
                rows = [frame @ (frame.T @ (tests @ each.take(0, axis))) for each in rows]
            else:
                rows = [each[0] for each in rows]
            none = np.zeros((*self.space.shape, self.inputs.count))
            zeros = constraints.values(none)
            targets.append(np.reshape([*rows, *zeros[len(rows) :]], zeros.shape))
        return targets

    def _correction(self, coefficients: Array, targets: Sequence[Array]) -> Array:
        """The least change that gives the constraints these values, one axis after the other."""
        given = coefficients.reshape(*self.space.shape, -1)
        change = np.zeros(given.shape)
        for constraints, target in zip(self.space.constraints, targets, strict=True):
            if len(target):
                missing = target - constraints.values(given) - constraints.values(change)
                change = change + constraints.least(missing)
        return change.reshape(coefficients.shape)
