"""Data, projected on the modes in L²."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import Data
from pseudospec_cli.equations.approximation import Approximation
from pseudospec_cli.equations.problem import surveys
from pseudospec_cli.equations.rules import Survey
from pseudospec_cli.equations.sampling import Sampling, sampled
from pseudospec_cli.equations.setting import Setting


def blocks(data: Data, sides: Array) -> Iterator[Data]:
    """Groups of data whose values at all nodes fit in memory."""
    return (block for _, block in data.blocks(1 << (16 if len(sides) == 1 else 19)))


def survey_data(data: Data, sides: Array, thorough: bool = False) -> list[Survey]:
    def functions(axes: Sequence[Array]) -> Array:
        return np.concatenate(sampled(data, axes), axis=-1)

    return surveys(functions, sides, data.breaks, thorough)


@dataclass(frozen=True)
class Projection:
    """The data less their lift, and the nearest function that meets the homogeneous conditions."""

    setting: Setting
    data: Data
    found: list[Survey]

    @cached_property
    def sampling(self) -> Sampling:
        return Sampling.of(self.setting.space, self.found)

    @cached_property
    def values(self) -> Array:
        return sampled(self.data, self.sampling.nodes)

    @cached_property
    def lift(self) -> Array:
        return self.setting.lift @ self.setting.inputs.forcing.sample(np.zeros(1))[0]

    @cached_property
    def coefficients(self) -> Array:
        """Those of the nearest function with the boundary values of t = 0."""
        nearest = self.lift
        for _ in range(2):  # the second pass wins back the digits that the Gram matrix costs
            nearest = nearest + self.sampling.projection(self.misfit(nearest))
        return nearest

    def misfit(self, coefficients: Array) -> Array:
        return self.values - self.sampling.values(coefficients)

    @cached_property
    def free_misfit(self) -> Array:
        """What even splines with no boundary conditions miss."""
        misfit = self.misfit(self.coefficients)
        return misfit - self.sampling.values(self.sampling.projection(misfit, constrained=False))

    @cached_property
    def size(self) -> Array:
        """‖f‖. An energy with derivatives takes those of the nearest spline."""
        if self.setting.space.problem.is_plain:
            return self.sampling.norms(self.values)
        return self.setting.space.norm(self.sampling.projection(self.values, False))

    @property
    def left_over(self) -> float:
        return sum(each.left_over for each in self.found)

    def start(self, approximation: Approximation) -> tuple[Array, Array]:
        """y(0), and the coefficients of u(0)."""
        modes, tests, plain = (
            approximation.modes.columns,
            approximation.tests,
            self.setting.space.plain,
        )
        lift = approximation.lift @ self.setting.inputs.forcing.sample(np.zeros(1))[0]
        start = tests @ (plain @ (self.coefficients - lift))
        if approximation.modes.duals is None:
            start = start + tests @ (plain @ (self.coefficients - lift - modes @ start))
        return start, modes @ start + lift
