"""A norm in which what oscillates is small: that of the antiderivative."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.equations.dissipation import Dissipation
from pseudospec_cli.equations.sampling import Sampling
from pseudospec_cli.equations.splines import evaluated


@dataclass(frozen=True)
class WeakNorm:
    """Rows of numbers whose Euclidean norm, times |z|, bounds ⟨r, z⟩."""

    sampling: Sampling
    facts: Dissipation

    def rows(self, values: Array) -> Array:
        """On a rectangle, r has parts that oscillate in x and in y, and one among the splines."""
        (values,), sampling = values, self.sampling
        if len(sampling.rules) == 1:
            return self._integrated(0, values)
        lines, in_x = sampling.split(values, 0, 0)
        core, in_y = sampling.split(lines, 1, 0)
        rows = (
            self._integrated(0, in_x * np.sqrt(sampling.rules[1].weights)[:, None]),
            self._integrated(1, in_y.swapaxes(0, 1)),
            self.of_splines(core),
        )
        return math.sqrt(2) * np.vstack(rows)  # each slope of z is used twice

    def of_splines(self, coordinates: Array) -> Array:
        """For coordinates[x, y, column] in the frames. Each wave pairs with its steeper slope."""
        (in_x, turn_x), (in_y, turn_y) = self._waves
        weights = np.outer(in_x, in_y) / np.hypot.outer(in_x, in_y)
        rows = weights[:, :, None] * evaluated([[turn_x], [turn_y]], coordinates)
        return rows.reshape(weights.size, -1)

    @cached_property
    def _waves(self) -> list[tuple[Array, Array]]:
        """For each axis, the singular values and vectors of integration on its frame."""
        sampling, waves = self.sampling, []
        for axis in (0, 1):
            values = sampling.factors(axis, 0)[0] @ sampling.frame(axis, 0)
            _, sizes, turn = np.linalg.svd(self._integrated(axis, values), full_matrices=False)
            waves.append((sizes, turn))
        return waves

    def _integrated(self, axis: int, values: Array) -> Array:
        """The antiderivative along the first index, with the constant that suits the ends of z."""
        rule, (at_left, at_right) = self.sampling.rules[axis], self.facts.pinned[axis]
        length = np.ptp(rule.edges)
        integral, total = rule.antiderivative(values.reshape(len(values), -1))
        if not at_right:
            integral -= total if at_left else np.outer(rule.nodes - rule.edges[0], total / length)
        if (at_left and at_right) or self.sampling.space.problem.boundary.periodic[axis]:
            integral -= rule.weights @ integral / length
        rows = [np.sqrt(rule.weights)[:, None] * integral]
        rows += [] if at_left or at_right else [math.sqrt(length) * total[None]]
        return np.vstack(rows).reshape(-1, values.shape[-1]) / math.sqrt(self.facts.diffusion[axis])
