"""Second-order operators with variable coefficients, on an interval or a rectangle."""

import math
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
import scipy
from numpy.typing import ArrayLike

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array, as_numbers, spans
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.linear import Matrix, as_generator
from pseudospec_cli.core.options import Options
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.system import System
from pseudospec_cli.equations.fit import survey_data
from pseudospec_cli.equations.problem import read_sides
from pseudospec_cli.equations.rules import Rule
from pseudospec_cli.equations.sampling import sampled
from pseudospec_cli.errors import InputError, about
from pseudospec_cli.operators.base import require_positive
from pseudospec_cli.operators.matrix import SystemOperator
from pseudospec_cli.spectra.grid_portrait import GridPortrait
from pseudospec_cli.spectra.portrait import Portrait, View

Coefficient = complex | Callable[..., ArrayLike]

DEFAULT_INTERVALS = {1: 2000, 2: 100}  # along the longest side
BYTES_PER_POINT = {1: 2000, 2: 8000}  # sparse factors, and a modest basis


class Differential(SystemOperator):
    """A u = diffusion · Δu + drift · ∇u + potential · u, with u = 0 on the boundary.

    `domain` is (x0, x1) or ((x0, x1), (y0, y1)). A coefficient is a number or a function of the
    coordinates; in 2-D `drift` is a pair. Central differences make it a matrix, of second order.
    """

    def __init__(
        self,
        domain: ArrayLike,
        diffusion: Coefficient = 0.0,
        drift: Coefficient | Sequence[Coefficient] | None = None,
        potential: Coefficient = 0.0,
        density: float | None = None,
    ) -> None:
        self.sides = read_sides(domain)
        lengths = np.diff(self.sides).ravel()
        require_positive("density", density)
        self.density = density or DEFAULT_INTERVALS[len(lengths)] / lengths.max()
        limits.require_memory(
            math.prod(lengths * self.density) * BYTES_PER_POINT[len(lengths)],
            f"a grid of {math.prod(lengths * self.density):.3g} points",
            "Lower density.",
            "density",
        )
        self.intervals = tuple(round(length * self.density) for length in lengths)
        if min(self.intervals) < 3:
            raise InputError(
                f"density = {self.density:g} leaves too few points inside the domain. "
                f"Use at least {math.ceil(3 / lengths.min())}.",
                "density",
            )
        self.coefficients = diffusion, _components(drift, len(lengths)), potential
        grid, matrix, self._peclet = self._discretise(self.intervals)
        super().__init__(System(matrix), grid)

    def discretisation_error(self, solution: Solution, data: Data, options: Options) -> Array:
        """The distance [time, datum] to the true PDE's solution, estimated by halving the step."""
        grid, matrix, _ = self._discretise(tuple(2 * count for count in self.intervals))
        fine = SystemOperator(System(matrix), grid).solve(data, solution.t, options)
        shared = np.arange(grid.size).reshape(grid.shape)[(slice(1, None, 2),) * len(grid.shape)]

        def distance(time: Array, span: slice) -> Array:
            difference = fine.values(time, span)[0][shared.ravel()] - solution.values(time, span)[0]
            return self.grid.norms(difference)

        parts = list(spans(data.count, grid.size))
        rows = [np.hstack([distance(time, span) for span in parts]) for time in solution.t[:, None]]
        return 4 / 3 * np.array(rows)  # Richardson's factor for second order

    def portrait(self, view: View) -> Portrait:
        def rescaled(factor: float) -> Matrix:
            return self._discretise(tuple(int(factor * count) for count in self.intervals))[1]

        return GridPortrait(view, self.matrix, rescaled)

    def notes(self) -> list[str]:
        return [
            f"the bound covers the discrete problem ({self.grid.size} points), not the error of "
            "the discretisation. Set refine: true to estimate that, or use operator: pde."
        ]

    def doubts(self, data: Data) -> list[str]:
        some = data.take(np.unique(np.linspace(0, data.count - 1, 4).astype(int)))
        if (place := _missed_peak(some, self.grid)) is None:
            return self.warnings()
        where = ", ".join(f"{axis} = {x:.6g}" for axis, x in zip("xy", place, strict=False))
        text = (
            f"the grid misses a feature of 'initial' that falls between its points, near {where}, "
            "so the results are for other data. Raise density, or use operator: pde."
        )
        return [*self.warnings(), text]

    def warnings(self) -> list[str]:
        if self._peclet <= 1 + 1e-9:
            return []
        remedy = "Add diffusion there"
        if math.isfinite(self._peclet):
            remedy = f"Raise density to at least {math.ceil(self.density * self._peclet)}"
        return [
            f"the grid is too coarse for the drift (cell Peclet number {self._peclet:.3g} > 1), "
            f"so the solution may oscillate. {remedy}."
        ]

    def _discretise(self, intervals: tuple[int, ...]) -> tuple[Grid, Matrix, float]:
        """The grid, the matrix, and the largest cell Péclet number |drift| h / (2 |diffusion|)."""
        steps = np.diff(self.sides).ravel() / intervals
        axes = (
            np.linspace(low, high, n + 1)[1:-1]
            for (low, high), n in zip(self.sides, intervals, strict=True)
        )
        grid = Grid(tuple(axes), math.prod(steps), interior=True)
        diffusion = _sampled("diffusion", self.coefficients[0], grid)
        if diffusion.real.min() < 0:
            raise InputError(
                f"diffusion reaches {diffusion.real.min():g}, and backward diffusion has no "
                "solution. Its real part must not be negative.",
                "diffusion",
            )
        diagonal, peclet = scipy.sparse.diags_array, 0.0
        matrix = diagonal(_sampled("potential", self.coefficients[2], grid))
        for axis, (step, component) in enumerate(zip(steps, self.coefficients[1], strict=True)):
            drift = _sampled("drift", component, grid)
            matrix = matrix + diagonal(diffusion / step**2) @ _stencil([1.0, -2.0, 1.0], axis, grid)
            matrix = matrix + diagonal(drift / step) @ _stencil([-0.5, 0.0, 0.5], axis, grid)
            with np.errstate(all="ignore"):
                ratios = np.abs(drift) * step / (2 * np.abs(diffusion))
            peclet = max(peclet, ratios[drift != 0].max(initial=0))
        return grid, as_generator(matrix), peclet


def _missed_peak(data: Data, grid: Grid) -> list[float] | None:
    """A place where the data stray far beyond their values at the corners of its cell."""
    if len(data.breaks) >= grid.shape[0]:  # they are a table
        return None
    lines, axes = grid.closure().axes, range(len(grid.axes))
    try:
        found = survey_data(data, np.array([line[[0, -1]] for line in lines]))
        nodes = [Rule(each.edges, 8).nodes for each in found]
        values, known = sampled(data, nodes)[0], sampled(data, grid.axes)[0]
    except InputError:  # they are defined on the grid alone
        return None
    # A cell at the boundary takes the next one's corners.
    cells = [
        np.clip(np.searchsorted(x, at), 1, len(x) - 1)
        for x, at in zip(grid.axes, nodes, strict=True)
    ]
    corners = np.array(
        [
            known[np.ix_(*(cells[k] - back[k] for k in axes))]
            for back in np.ndindex(*[2] * len(axes))
        ]
    )
    excess = np.abs(values - corners[0]) - 3 * np.abs(corners - corners[0]).max(axis=0)
    excess -= 0.05 * np.abs(known).max(axis=tuple(axes))
    place = np.unravel_index(excess.argmax(), excess.shape)
    return [float(nodes[k][place[k]]) for k in axes] if excess.max() > 0 else None


def _stencil(weights: list[float], axis: int, grid: Grid) -> Matrix:
    factors = [scipy.sparse.eye_array(n) for n in grid.shape]
    factors[axis] = scipy.sparse.diags_array(weights, offsets=[-1, 0, 1], shape=factors[axis].shape)
    return reduce(scipy.sparse.kron, factors).tocsr()


def _sampled(name: str, coefficient: Coefficient, grid: Grid) -> Array:
    with about(name):
        values = coefficient(*grid.points) if callable(coefficient) else coefficient
        return np.broadcast_to(as_numbers(values, name), grid.size).copy()


def _components(drift: Coefficient | Sequence[Coefficient] | None, count: int) -> list[Coefficient]:
    if drift is None:
        return [0.0] * count
    components = list(drift) if isinstance(drift, Sequence) else [drift]
    if len(components) != count:
        raise InputError(
            f"drift has {len(components)} component(s), but the domain is {count}-D. "
            f"Write {'one formula' if count == 1 else 'a pair, such as [1, 0]'}.",
            "drift",
        )
    return components
