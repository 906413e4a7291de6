"""Modes that are built once and then evolve any data, each with its own error bound."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array, as_times
from pseudospec_cli.core.bound import ErrorBound
from pseudospec_cli.core.data import Data, Source, as_data
from pseudospec_cli.core.expansion import Expansion
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.options import DEFAULT_TOLERANCE
from pseudospec_cli.core.quadrature import PROBES, Curves
from pseudospec_cli.core.threads import SMALL, serial
from pseudospec_cli.progress import track


@dataclass(frozen=True)
class Solver:
    """An expansion together with all that its bound needs.

    `choice` says how the modes were made, and `tolerance` what they were meant to reach.
    `curves` is given when the data are functions, whose norm the grid cannot measure.
    """

    expansion: Expansion
    errors: ErrorBound
    grid: Grid
    curves: Curves | None = None
    tolerance: float | None = None
    choice: dict[str, float | str] = field(default_factory=dict)

    @property
    def x(self) -> Array:
        """The x of each point of the grid."""
        return self.grid.points[0]

    def apply(self, data: Source, times: ArrayLike) -> Solution:
        """Evolve data: a function of x, a vector on the grid, or one such datum a column."""
        data, times = as_data(data, self.grid), as_times(times)
        limits.require_memory(
            48.0 * (data.count + 8) * (len(times) + len(self.expansion.eigenvalues)),
            f"{data.count} data at {len(times)} times",
            "Evolve them in several parts.",
        )
        blocks = list(data.blocks(max(self.grid.size, PROBES if self.curves else 0)))
        parts = [self._fit(block) for _, block in track(blocks, "fitting")]
        return Solution(self, times, *(np.hstack(part) for part in zip(*parts, strict=True)))

    def _fit(self, data: Data) -> tuple[Array, Array, Array, Array]:
        f = data(*self.grid.points)
        coordinates = self.expansion.coordinates(f)
        difference = self.expansion.values(coordinates, np.zeros(1))[0]
        difference -= f
        on_grid = self.grid.norms(difference)
        if self.curves is None:
            return coordinates, self.grid.norms(f), on_grid, on_grid
        size, misfit = self.curves.measure(data, coordinates)
        return coordinates, size, np.maximum(misfit, on_grid), on_grid


@dataclass(frozen=True)
class Solution:
    """Evolved data. Arrays are computed on first use, so `bound` costs no memory for `u`.

    For each datum, `size` is ‖f‖, `misfit` is ‖f − Gφ‖, and `p` is the latter on the grid.
    """

    solver: Solver
    t: Array
    coordinates: Array
    size: Array
    misfit: Array
    p: Array

    @property
    def x(self) -> Array:
        """The x of each point of the grid."""
        return self.solver.x

    @cached_property
    def u(self) -> Array:
        """u[time, point, datum]."""
        size = self.solver.grid.size * self.coordinates.shape[1] * len(self.t)
        limits.require_memory(8.0 * size, "the array u", "Read it in parts with values().")
        return self.values(self.t, slice(None))

    def values(self, times: ArrayLike, columns: slice) -> Array:
        """u[time, point, datum] for some of the data, at any times."""
        return self.solver.expansion.values(self.coordinates[:, columns], as_times(times))

    @cached_property
    def bound(self) -> Array:
        """bound[time, datum] ≥ ‖T_t f − u(t)‖, rounding included."""
        diagonal = self.solver.expansion.diagonal
        with np.errstate(all="ignore"), serial(len(diagonal.values) < SMALL):
            sharp = self.solver.errors.sharp(diagonal, self.coordinates, self.misfit, self.t)
            total = np.nan_to_num(sharp + self.rounding, nan=np.inf, posinf=np.inf)
        return np.where(self.size > 0, total, self.misfit)  # f = 0 stays 0 whatever the growth

    @property
    def estimated(self) -> bool:
        """Whether `bound` rests on sampled M and γ, and so is an estimate."""
        return self.solver.errors.growth.estimated

    @cached_property
    def accuracy(self) -> Array:
        """For each datum, the least tolerance that the bound meets at every time."""
        return self.relative(self.bound)

    @cached_property
    def ok(self) -> Array:
        """For each datum, whether it meets the tolerance; without one, whether any digit holds."""
        return self.accuracy <= (self.solver.tolerance or 1.0)

    def standard(self) -> Solver:
        """The solver with a tolerance to hold other data to: its own, or ten times these errors."""
        reached = float(f"{np.clip(10 * self.accuracy.max(), DEFAULT_TOLERANCE, 0.1):.1g}")
        return replace(self.solver, tolerance=self.solver.tolerance or reached)

    def relative(self, errors: Array) -> Array:
        """For each datum, the largest errors[time, datum] / max(‖f‖, ‖u(t)‖)."""
        with np.errstate(all="ignore"):
            scale = np.maximum(self.size, self.norms - self.bound)
            return np.nan_to_num(errors / scale, nan=0, posinf=np.inf).max(axis=0)

    @cached_property
    def norms(self) -> Array:
        """‖u(t)‖, indexed [time, datum]."""
        return np.array([self.solver.expansion.norms(self.coordinates, time) for time in self.t])

    @cached_property
    def magnitudes(self) -> Array:
        """|φ|, indexed [mode, datum]."""
        return np.abs(self.solver.expansion.diagonal.coefficients(self.coordinates))

    @cached_property
    def rounding(self) -> Array:
        """The part of `bound` that allows for rounding."""
        eigenvalues = self.solver.expansion.eigenvalues
        with np.errstate(all="ignore"):
            return self.solver.errors.rounding(eigenvalues, self.magnitudes, self.size, self.t)

    @cached_property
    def theorem5(self) -> Array:
        """The paper's bound, with the same allowance for rounding."""
        errors, eigenvalues = self.solver.errors, self.solver.expansion.eigenvalues
        with np.errstate(all="ignore"):
            return (
                errors.theorem5(eigenvalues, self.magnitudes, self.misfit, self.t) + self.rounding
            )
