"""Data to evolve under an equation, and their approximation on any one mesh."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.signal import Signal
from pseudospec_cli.equations import mesh, subspaces
from pseudospec_cli.equations.approximation import Approximation
from pseudospec_cli.equations.dissipation import Dissipation
from pseudospec_cli.equations.fit import Projection, blocks, survey_data
from pseudospec_cli.equations.inputs import Inputs
from pseudospec_cli.equations.krylov import Krylov, leftover, shared
from pseudospec_cli.equations.rules import Survey, merged
from pseudospec_cli.equations.setting import Setting
from pseudospec_cli.equations.space import Space
from pseudospec_cli.equations.splines import Splines
from pseudospec_cli.equations.symbol import layers

Mesh = tuple[Splines, ...]

FIRST_CELLS = {1: 64, 2: 12}  # the most that the data get before any residual is known
MOST_BREAKS = {1: 16, 2: 4}  # beyond these, the breaks of the data get no knots of their own
MOST_MODES, MOST_BYTES = 500, 1.2e7  # of a Krylov subspace


class Task:
    """The mesh follows `sample`, which is some of the data. `times` are a few of those wanted."""

    def __init__(
        self, inputs: Inputs, data: Data, sample: Data, times: Array, tolerance: float
    ) -> None:
        self.inputs, self.data, self.sample, self.tolerance = inputs, data, sample, tolerance
        self.problem, self.wanted, self.axes = inputs.problem, times, len(inputs.problem.sides)
        later = np.unique(times[times > 0] if times.any() else times)
        places = np.r_[np.linspace(1, len(later), 5), np.geomspace(1, len(later), 5)]
        self.times = later[np.unique(places.round().astype(int)) - 1]
        self.signal = Signal(inputs.forcing, times.max())
        self.found = survey_data(sample, self.problem.sides, thorough=True)
        self._pace = 0.0  # as the last subspace showed it

    @property
    def has_breaks(self) -> bool:
        return any(each.breaks.size or each.left_over > 1e-7 for each in self.found)

    @property
    def floor(self) -> float:
        """About what the rules leave of data that jump along a curve. No mesh lowers it."""
        return 2 * sum(each.left_over for each in self.found) ** 2

    @cached_property
    def first(self) -> Mesh:
        """A coarse mesh, with knots at the breaks and small cells where a layer can form."""
        problem, first = self.problem, []
        for axis, side in enumerate(problem.sides):
            data, forcing = self.found[axis], self.inputs.surveys[axis]
            fixed = merged(side, problem.surveys[axis].breaks)
            for each in (forcing, data):
                if len(each.breaks) <= MOST_BREAKS[self.axes]:
                    fixed = mesh.joined(fixed, each.breaks)
            edges = merged(merged(fixed, np.linspace(side[0], side[1], 17)), data.edges)
            counts = mesh.wanted(data, edges) + mesh.wanted(forcing, edges)
            counts *= min(1, FIRST_CELLS[self.axes] / counts.sum())
            pins = np.full(len(fixed), np.inf)
            for end in () if problem.boundary.periodic[axis] else (0, 1):
                found = layers(problem.equation, axis, end, 1e-4, 0.47, 1 / (self.times[0] or 1))
                pins[-end] = np.ptp(side) / np.max(() if found is None else found, initial=1)
            splines = problem.splines(axis, edges, fixed[1:-1])
            first.append(mesh.remeshed(splines, np.maximum(counts, self.least(axis, edges)), pins))
        return tuple(first)

    def least(self, axis: int, edges: Array) -> Array:
        """The cells that the coefficients need, whatever the data."""
        needed = mesh.wanted(self.problem.surveys[axis], edges)
        return np.maximum(
            needed * (2 if self.axes == 1 else 0.5), 4 * np.diff(edges) / np.ptp(edges)
        )

    def projection(self, splines: Mesh) -> Projection:
        return Projection(
            Setting(Space(self.problem, splines), self.inputs), self.sample, self.found
        )

    def scales(
        self, approximation: Approximation, projection: Projection, times: Array
    ) -> tuple[Array, Array]:
        """The coefficients[spline, time, datum] of u, and what its error is relative to."""
        y = approximation.advance(projection.start(approximation)[0], self.signal, times).mid
        g = self.signal(times).T[:, :, None]
        with np.errstate(all="ignore"):
            norms = np.nan_to_num(approximation.norms(y, g), nan=1e300, posinf=1e300)
            norms = np.broadcast_to(norms.max(axis=0), norms.shape) if self.inputs.all else norms
            return approximation.coefficients(y, g), np.maximum(
                np.maximum(projection.size, norms), 1e-290
            )

    def approximation(
        self, projection: Projection, goal: float, facts: Dissipation | None = None
    ) -> Approximation:
        """With all modes of an interval. On a rectangle, with enough for an error of `goal`."""
        setting, decay = projection.setting, facts.decay if facts else 0.0
        if self.axes == 1:
            return Approximation(setting, subspaces.graded(setting, setting.space.frame), decay)
        krylov, last, history = self.krylov(projection, goal / 10), None, []
        for basis in krylov.bases(8):
            found = Approximation(setting, subspaces.graded(setting, shared(setting, basis)), decay)
            u, scales = self.scales(found, projection, self.times)
            if facts and self.signal.end:
                start = projection.start(found)[0]
                errors, worst = leftover(found, facts, start, self.signal, self.times)
                errors /= 8  # a bound, where a change is only a hint
                if found.size > 16 and (errors > goal * scales).any():
                    krylov.follow(worst)
            else:
                change = u if last is None else u - last
                errors = setting.space.norm(change.reshape(len(u), -1)).reshape(scales.shape)
                errors, last = errors + (np.inf if last is None else 0), u
            history.append((errors / scales).max())
            # While a wave is still being caught, the errors stay near 1.
            is_stuck = len(history) > 6 and min(history[-4:]) > 0.5 * min(history[:-4])
            is_stuck &= min(history) < 1e-4
            is_full = found.size >= MOST_MODES or found.modes.columns.nbytes > MOST_BYTES
            if history[-1] <= goal or is_full or is_stuck:
                break
        self._pace = found.pace(projection.start(found)[0], self.signal)
        return found

    def finer(self, coarse: Approximation) -> Approximation:
        """On cells half as wide. It has more modes too, or both would share their error."""
        projection = self.projection(tuple(each.divided(2) for each in coarse.space.splines))
        if self.axes == 1:
            return self.approximation(projection, 0.0)
        setting = projection.setting
        for basis in self.krylov(projection, self.tolerance / 1000).bases(8):
            if (modes := shared(setting, basis)).shape[1] >= 1.4 * coarse.size + 2:
                break
        return Approximation(setting, subspaces.graded(setting, modes))

    def krylov(self, projection: Projection, small: float) -> Krylov:
        """For all the data."""
        parts: Iterable[Projection] = [projection]
        if self.sample.count < self.data.count:
            parts = (Projection(projection.setting, *each) for each in self._surveyed)
        states = np.hstack([each.coefficients - each.lift for each in parts])
        krylov = Krylov(projection.setting, states, small, self._pace)
        for time in self.times[self.times > 0]:
            krylov.follow(time)
        return krylov

    @cached_property
    def _surveyed(self) -> list[tuple[Data, list[Survey]]]:
        sides = self.problem.sides
        return [(block, survey_data(block, sides)) for block in blocks(self.data, sides)]
