"""Linear equations as they are written on paper, on an interval or a rectangle."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array, as_numbers
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.options import Options
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.equations.boundary import Texts, read_boundary
from pseudospec_cli.equations.equation import read_energy, read_equation
from pseudospec_cli.equations.problem import Problem
from pseudospec_cli.equations.rules import merged
from pseudospec_cli.equations.space import Space
from pseudospec_cli.equations.symbol import require_forward
from pseudospec_cli.errors import InputError, about
from pseudospec_cli.operators.base import Operator, require_positive
from pseudospec_cli.spectra.portrait import Portrait, View
from pseudospec_cli.spectra.refined_portrait import equation_portrait

DEFAULT_INTERVALS = {1: 400, 2: 100}  # of the output, along the longest side
FIRST_CELLS = {1: 28, 2: 8}


class Pde(Operator):
    """A linear equation such as "u_t = u_xx/20 + u_x", or a list of them.

    `domain` is (x0, x1) or ((x0, x1), (y0, y1)). `boundary` is a condition or a list of them for
    every side, a mapping from the sides, or "periodic". `energy` is the integrand of the squared
    norm, and `density` says only where the solution is reported.
    """

    option_keys = ("tolerance",)

    def __init__(
        self,
        equation: str | Sequence[str],
        domain: ArrayLike,
        boundary: Texts | Mapping[str, Texts] | None = None,
        energy: str | None = None,
        parameters: Mapping[str, complex] | None = None,
        density: float | None = None,
    ) -> None:
        sides = read_sides(domain)
        with about("equation"):
            typed = read_equation(equation, sides, parameters or {})
            require_forward(typed)
        with about("boundary"):
            conditions = read_boundary(boundary, typed)
        with about("energy"):
            self.problem = Problem(typed, conditions, read_energy(energy, typed))
        self.unknowns = typed.unknowns
        self.grid = _grid(sides, density, self.unknowns)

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
            yield Space(problem, tuple(splines), self.grid.axes)
            cells *= 1.5 if len(splines) == 1 else 1.35

    def validate(self, options: Options) -> None:
        pass

    def build(self, data: Data, times: Array, options: Options) -> Solver:
        raise InputError("operator: pde has a portrait, but cannot evolve data yet.")

    def reference(self, data: Data, times: Array, grid: Grid) -> Array:
        raise InputError("operator: pde has no reference solution. Give one as 'exact'.")

    def reference_is_cheap(self, count: int, times: Array) -> bool:
        return False

    def portrait(self, view: View) -> Portrait:
        return equation_portrait(view, self.systems())


def read_sides(domain: ArrayLike) -> Array:
    """The ends[axis, end] of an interval or a rectangle."""
    sides = np.atleast_2d(as_numbers(domain, "domain"))
    if sides.shape not in ((1, 2), (2, 2)) or np.iscomplexobj(sides) or np.diff(sides).min() <= 0:
        raise InputError(
            f"domain {np.asarray(domain).tolist()} is no interval or rectangle. "
            "Write [x0, x1] or [[x0, x1], [y0, y1]], with x0 < x1 and y0 < y1.",
            "domain",
        )
    return sides


def _grid(sides: Array, density: float | None, unknowns: tuple[str, ...]) -> Grid:
    require_positive("density", density)
    lengths = np.diff(sides).ravel()
    counts = np.maximum(lengths * (density or DEFAULT_INTERVALS[len(sides)] / lengths.max()), 1)
    if not density:
        counts = np.maximum(counts, 20)
    points = len(unknowns) * math.prod(counts + 1)
    limits.require_memory(
        4000 * points, f"a grid of {points:.3g} points", "Lower density.", "density"
    )
    counts = counts.round().astype(int)
    axes = (np.linspace(low, high, n + 1) for (low, high), n in zip(sides, counts, strict=True))
    return Grid(tuple(axes), math.prod(lengths / counts), unknowns=unknowns)
