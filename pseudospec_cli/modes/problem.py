"""What a mode finder is asked, and the solution that its modes give."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.bound import ErrorBound, Growth
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.expansion import Expansion
from pseudospec_cli.core.forcing import Forcing
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.linear import dense
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.options import DEFAULT_TOLERANCE, Options
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.core.structure import (
    Signs,
    column_leak,
    components,
    is_metzler,
    reachable,
    sums_to_zero,
)
from pseudospec_cli.core.system import System
from pseudospec_cli.core.window import Window
from pseudospec_cli.errors import SolveError
from pseudospec_cli.growth.find import find_growth, given_growth, guessed_growth

PACK = 64  # uncoupled parts share a block up to this order, below which Python's overhead rules
SLOW = 100.0  # the ‖A‖t up to which products with A do as well as solves


@dataclass(frozen=True)
class Problem:
    """A system, the data, forcing and times to serve, and how well.

    `system` holds only the `states` of the grid that are listed. `general` asks for modes that
    serve other data too, where that is affordable. `proof` is the work to spend on the growth.
    """

    system: System
    norm: Norm
    grid: Grid
    data: Data
    times: Array
    options: Options
    forcing: Forcing | None = None
    general: bool = False
    proof: Literal["none", "quick", "full"] = "full"
    states: Array | slice = field(default_factory=lambda: slice(None))

    @property
    def tolerance(self) -> float:
        return self.options.target or DEFAULT_TOLERANCE

    @property
    def end(self) -> float:
        return float(self.times.max())

    @cached_property
    def spacing(self) -> float:
        """The commonest gap between the times, or between the samples of the forcing."""
        landmarks = self.forcing and self.forcing.landmarks
        marks = landmarks(self.end) if landmarks else self.times
        gaps = np.diff(np.unique(np.r_[0, max(self.times, marks, key=len)]))
        gaps = np.sort(gaps[gaps >= self.end / (8 * len(gaps) + 1)])  # not those of a dense start
        steps = self.end / gaps[len(gaps) // 2] if len(gaps) else 1.0
        # A difference of times has lost digits, and its multiples would miss them.
        return float(self.end / (round(steps) if abs(steps - round(steps)) < 1e-6 else steps))

    @cached_property
    def growth(self) -> Growth:
        """The user's, or one that is proved; failing both, a first guess."""
        arguments, options = (self.system, self.norm, self.end), self.options
        if self.proof == "none":
            return guessed_growth(*arguments)
        if options.M is None and options.gamma is None:
            growth = find_growth(*arguments, self.proof == "quick")
        else:
            growth = given_growth(*arguments, options.M, options.gamma)
        return growth if growth.gamma * self.end < 700 else guessed_growth(*arguments)

    @property
    def allowed_residual(self) -> float:
        """The steady relative residual that would use up the tolerance by the last time."""
        rise = np.exp(np.clip(self.growth.gamma * self.end / 2, 0, 3))
        return self.tolerance / (self.growth.M * self.end * rise if self.end else 1)

    @cached_property
    def source(self) -> Array | None:
        """B, if the modes are to take a forcing."""
        if self.system.input is None:
            return np.eye(self.system.size) if self.forcing else None
        return dense(self.system.input) if self.forcing or self.general else None

    @cached_property
    def signs(self) -> Signs:
        system = self.system
        if not (system.is_plain and is_metzler(system.matrix)):
            return Signs(real=system.dtype == float)
        feeds = self.source is None or (np.isrealobj(self.source) and self.source.min() >= 0)
        return Signs(feeds, bool(sums_to_zero(system.matrix, 0).all()), self.system.dtype == float)

    @cached_property
    def parts(self) -> list[Array]:
        """The sets of states that do not act on one another, the small ones packed together."""
        if not self.system.is_plain or self.system.size <= PACK:
            return [np.arange(self.system.size)]
        most = 2 * PACK if self.forcing else PACK  # each block cuts the forcing up anew
        packs, count = list[list[Array]](), most
        for part in sorted(components(self.system.matrix, "weak"), key=len):
            if (count := count + len(part)) > most:
                packs.append([])
                count = len(part)
            packs[-1].append(part)
        return [*map(np.concatenate, packs)]

    @property
    def order(self) -> int:
        """That of the largest part."""
        return max(map(len, self.parts))

    @cached_property
    def is_decay(self) -> bool:
        """Whether amounts flow one way, so that the least of them have digits worth keeping."""
        return self.signs.positive and len(components(self.system.matrix, "strong")) > 1

    @property
    def is_stiff(self) -> bool:
        return self.system.speed * self.end > SLOW

    @property
    def leak(self) -> float:
        """For ErrorBound. A Markov generator's growth is that of one whose sums are exact."""
        if not self.signs.conserving:
            return 0.0
        return 1.5 * self.system.size ** (1 - 1 / self.norm.order) * column_leak(self.system.matrix)

    def sample(self, columns: Array) -> Array:
        """Some of the data, on the states of the system."""
        return self.data.sample(self.grid.points, columns)[self.states]

    def reached(self) -> Problem:
        """The same, without the states that neither the data nor the forcing can reach."""
        if not self.system.is_plain or (self.forcing and self.system.input is None):
            return self
        seeds = np.zeros(self.grid.size, bool)
        if self.source is not None:
            seeds |= self.source.any(axis=1)
        for _, block in self.data.blocks(self.grid.size):
            seeds |= block(*self.grid.points).any(axis=1)
            if seeds.all():
                return self
        states = reachable(self.system.matrix, seeds)
        if len(states) in (0, len(seeds)):
            return self
        return replace(self, system=self.system.on(states), states=states)

    def lazy_growth(self) -> partial[Growth]:
        """For modes whose bound needs no growth. The user's constants are checked all the same."""
        if self.options.M is None and self.options.gamma is None:
            return partial(find_growth, self.system, self.norm, self.end)
        return partial(replace, self.growth)

    def solution(
        self,
        windows: Sequence[Window],
        errors: ErrorBound,
        choice: dict[str, float | str],
        feedthrough: Sequence[Array] = (),
    ) -> Solution:
        if not isinstance(self.states, slice):
            windows = [replace(window, states=self.states[window.states]) for window in windows]
        signs = self.signs if self.options.method == "pseudospectral" else Signs()
        solver = Solver(
            Expansion.of(windows, self.grid.size, self.norm, feedthrough),
            errors,
            self.grid,
            tolerance=self.options.target,
            choice={"method": self.options.method, **choice},
            signs=replace(signs, conserving=signs.conserving and not windows[0].is_precise),
            forcing=self.forcing,
        )
        return solver.apply(self.data, self.times)

    def meets(self, solution: Solution) -> bool:
        return error(solution) <= self.tolerance

    def concluded(self, solution: Solution, stop: Stop) -> Solution:
        """With `stop` as the reason, unless the tolerance is met."""
        return solution if self.meets(solution) else solution.amended(stop=stop)


def error(solution: Solution) -> float:
    """The least tolerance that all the data meet."""
    try:
        return float(solution.accuracy.max())
    except SolveError:  # these modes overflow; others may not
        return np.inf
