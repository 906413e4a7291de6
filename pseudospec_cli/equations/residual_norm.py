"""The norm of a residual: L², or that of its antiderivative, where what oscillates is small."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.equations.dissipation import Dissipation
from pseudospec_cli.equations.sampling import Sampling
from pseudospec_cli.equations.splines import evaluated


@dataclass(frozen=True)
class ResidualNorm:
    """It bounds ⟨r, z⟩ over ‖z‖, or over |z| if it `is_weak`."""

    sampling: Sampling
    facts: Dissipation
    is_weak: bool

    def rows(self, strips: Iterable[Array]) -> Iterator[Array]:
        """Blocks of numbers with that Euclidean norm, from values at one run of y after another.

        On a rectangle, r has a part that oscillates in x, one that does in y, and a smooth one.
        """
        sampling, lines, done = self.sampling, [], 0
        if len(sampling.rules) == 1:
            yield from (self._along(0, values) for (values,) in strips)
            return
        twice = math.sqrt(2) if self.is_weak else 1.0  # each slope of z is used twice
        for (values,) in strips:
            inside, in_x = sampling.split(values, 0, 0)
            weights = sampling.rules[1].weights[done : (done := done + values.shape[1])]
            in_x *= twice * np.sqrt(weights)[:, None]
            lines.append(inside)
            yield self._along(0, in_x)
        core, in_y = sampling.split(twice * np.hstack(lines), 1, 0)
        yield self._along(1, in_y.swapaxes(0, 1))
        yield self.of_splines(core)

    def of_splines(self, coordinates: Array) -> Array:
        """For coordinates[x, y, column] in the frames. Each wave pairs with its steeper slope."""
        if not self.is_weak:
            return coordinates.reshape(-1, coordinates.shape[-1])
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
            _, sizes, turn = np.linalg.svd(self._along(axis, values), full_matrices=False)
            waves.append((sizes, turn))
        return waves

    def _along(self, axis: int, values: Array) -> Array:
        """Rows for the first index. An antiderivative has the constant that suits the ends of z."""
        rule, (at_left, at_right) = self.sampling.rules[axis], self.facts.pinned[axis]
        flat, roots = values.reshape(len(values), -1), np.sqrt(rule.weights)[:, None]
        if not self.is_weak:
            return (roots * flat).reshape(-1, values.shape[-1])
        length, (integral, total) = np.ptp(rule.edges), rule.antiderivative(flat)
        if not at_right:
            integral -= total if at_left else np.outer(rule.nodes - rule.edges[0], total / length)
        if (at_left and at_right) or self.sampling.space.problem.boundary.periodic[axis]:
            integral -= rule.weights @ integral / length
        rows = [roots * integral]
        rows += [] if at_left or at_right else [math.sqrt(length) * total[None]]
        return np.vstack(rows).reshape(-1, values.shape[-1]) / math.sqrt(self.facts.diffusion[axis])
