"""Linear equations as they are written on paper, on an interval or a rectangle."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.options import Options
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.equations.boundary import Texts
from pseudospec_cli.equations.gauge import without_drift
from pseudospec_cli.equations.methods import evolve
from pseudospec_cli.equations.problem import Problem
from pseudospec_cli.equations.rules import merged
from pseudospec_cli.equations.space import Space
from pseudospec_cli.errors import InputError
from pseudospec_cli.operators.base import Operator
from pseudospec_cli.spectra.portrait import Portrait, View
from pseudospec_cli.spectra.refined_portrait import equation_portrait

FIRST_CELLS = {1: 28, 2: 8}


class Pde(Operator):
    """A linear equation such as "u_t = u_xx/20 + u_x", or a list of them.

    `domain` is (x0, x1) or ((x0, x1), (y0, y1)). `boundary` is a condition or a list of them for
    every side, a mapping from the sides, or "periodic". `energy` is the integrand of the squared
    norm, and `density` says only where the solution is reported.
    """

    option_keys = ("method", "tolerance", "N")

    def __init__(
        self,
        equation: str | Sequence[str],
        domain: ArrayLike,
        boundary: Texts | Mapping[str, Texts] | None = None,
        energy: str | None = None,
        parameters: Mapping[str, complex] | None = None,
        density: float | None = None,
    ) -> None:
        self.problem = Problem(equation, domain, boundary, energy, parameters, density)
        self.grid, self.unknowns = self.problem.grid, self.problem.equation.unknowns

    @property
    def is_driven(self) -> bool:
        values = (each.relation.rest for each in self.problem.boundary.conditions)
        return any(values) or any(row.forcing for row in self.problem.equation.rows)

    def systems(self) -> Iterator[Space]:
        """Ever finer discretisations, each about half as large again as the last."""
        problem, cells = self.problem, float(FIRST_CELLS[len(self.problem.sides)])
        while True:
            splines = []
            for axis, found in enumerate(problem.surveys):
                (low, high), even = problem.sides[axis], np.linspace(0, 1, round(cells) + 1)
                # Layers lie at the walls.
                pull = 0.0 if problem.boundary.periodic[axis] else 0.6
                edges = low + (high - low) * (even - pull * np.sin(2 * np.pi * even) / (2 * np.pi))
                apart = np.abs(edges[:, None] - found.breaks).min(axis=1, initial=np.inf)
                fixed = np.r_[low, found.breaks, high]
                edges = merged(fixed, edges[1:-1][apart[1:-1] > 0.1 * (high - low) / cells])
                splines.append(problem.splines(axis, edges, found.breaks))
            yield Space(problem, tuple(splines), keeps_energy=True)
            cells *= 1.5 if len(splines) == 1 else 1.35

    def validate(self, options: Options) -> None:
        if options.N == 0:
            raise InputError("N = 0 leaves no mode. Use 1 or more.", "N")

    def solve(self, data: Data, times: Array, options: Options, general: bool = False) -> Solution:
        self.validate(options)
        return evolve(self.problem, data, times, options)

    def reference(self, data: Data, times: Array, grid: Grid) -> Array:
        raise InputError("operator: pde has no reference solution. Give one as 'exact'.")

    def reference_is_cheap(self, count: int, times: Array) -> bool:
        return False

    def portrait(self, view: View) -> Portrait:
        return equation_portrait(view, self.systems(), lambda: self._similar(view))

    def _similar(self, view: View) -> Portrait | None:
        with suppress(InputError):
            if found := without_drift(problem := self.problem):
                other = Pde(
                    found[0], problem.sides, found[1], None, problem.equation.words.parameters
                )
                return equation_portrait(
                    replace(view, grid=other.grid), other.systems(), lambda: None
                )
        return None
