"""Modes that are built once and then evolve any data, each with its own error bound."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array, as_times, product
from pseudospec_cli.core.balls import joined
from pseudospec_cli.core.bound import ErrorBound
from pseudospec_cli.core.data import Data, Source, as_data
from pseudospec_cli.core.expansion import Expansion
from pseudospec_cli.core.forcing import Forcing
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.core.quadrature import PROBES, Curves
from pseudospec_cli.core.signal import Signal
from pseudospec_cli.core.solution import Fitted, Solution
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.core.structure import Signs
from pseudospec_cli.errors import InputError
from pseudospec_cli.progress import track


@dataclass(frozen=True)
class Outputs:
    """C, and for each of its rows the most that it makes of an error of norm 1."""

    matrix: Matrix
    gains: Array


@dataclass(frozen=True)
class Solver:
    """An expansion together with all that its bound needs.

    `choice` says how the modes were made, `tolerance` what they were meant to reach, and `stop`
    why their finder stopped. `curves` is given when the data are functions, whose norm the grid
    cannot measure. `forcing` is the one that the modes were built for.
    """

    expansion: Expansion
    errors: ErrorBound
    grid: Grid
    curves: Curves | None = None
    tolerance: float | None = None
    choice: dict[str, float | str] = field(default_factory=dict)
    stop: Stop = Stop.MET
    signs: Signs = field(default_factory=Signs)
    outputs: Outputs | None = None
    forcing: Forcing | None = None

    @property
    def x(self) -> Array:
        """The x of each point of the grid."""
        return self.grid.points[0]

    @property
    def inputs(self) -> int:
        """The number of columns of B, or 0 if the modes take no forcing."""
        source = self.expansion.windows[0].source
        return 0 if source is None else source.mid.shape[1]

    @cached_property
    def observed(self) -> Expansion:
        """The expansion of the outputs."""
        if self.outputs is None:
            raise InputError("the system has no outputs. Give C as 'output'.", "output")
        return self.expansion.observed(self.outputs.matrix)

    def apply(self, data: Source, times: ArrayLike, forcing: Forcing | None = None) -> Solution:
        """Evolve data: a function of x, a vector on the grid, or one such datum a column."""
        data, times, signal = as_data(data, self.grid), as_times(times), None
        if forcing := forcing or self.forcing:
            data, signal = matched(data, forcing, self.inputs), Signal(forcing, times.max())
        limits.require_memory(
            48.0 * (data.count + 8) * (len(times) + self.expansion.dim),
            f"{data.count} data at {len(times)} times",
            "Evolve them in several parts.",
        )
        blocks = list(data.blocks(max(self.grid.size, PROBES if self.curves else 0)))
        parts = [self._fit(block, span, signal) for span, block in track(blocks, "fitting")]
        starts, *rest = zip(*parts, strict=True)
        fitted = Fitted([*map(joined, zip(*starts, strict=True))], *map(np.hstack, rest))
        return Solution(self, times, fitted, signal)

    def _fit(self, data: Data, span: slice, signal: Signal | None) -> Fitted:
        expansion, norm = self.expansion, self.expansion.norm
        f = data(*self.grid.points)
        size, free = norm(f), f
        for order, matrix in enumerate(expansion.feedthrough if signal else ()):
            assert signal
            g = signal.derivative(np.zeros(1), order)[0].reshape(signal.inputs, -1)
            free = free - matrix @ (g[:, span] if signal.count > 1 else g)
        starts, misfits, left, outside = [], [], [], np.ones(len(f), bool)
        for index, (given, start, handed) in enumerate(expansion.enter(free)):
            window = expansion.windows[index]
            difference = product(window.modes, start.mid)
            difference = difference.astype(np.result_type(difference, given), copy=False)
            difference -= given  # in place, since fresh memory takes longer than the product
            if not window.start:
                left.append(difference)
                outside[window.states] = False
            misfit = np.zeros(data.count)
            if not window.is_enclosed:
                misfit = (self.errors.growth.norm or norm)(difference)
            if handed is not None:
                misfit += self.errors.residuals[index - 1].evaluated(handed)[0]
            starts.append(start)
            misfits.append(misfit)
        p = norm(np.vstack([*left, f[outside]]) if len(left) > 1 or outside.any() else left[0])
        if self.curves:
            size, between = self.curves.measure(data, starts[0].mid)
            misfits[0] = np.maximum(between, p)
        misfits[0][f[outside].any(axis=0)] = np.inf  # no mode knows those states
        return Fitted(starts, np.array(misfits), size, p, *self.signs.of(f))


def matched(data: Data, forcing: Forcing, inputs: int) -> Data:
    """The data, repeated if one of them goes with several forcings."""
    given, count = forcing.shape
    if not inputs:
        raise InputError("these modes take no forcing. Build them with 'input'.", "forcing")
    if given != inputs:
        raise InputError(
            f"the forcing has {given} component(s), but the input B has {inputs} column(s). Give "
            "one for each column; without 'input', B is the identity.",
            "forcing",
        )
    if count not in (1, data.count) and data.count > 1:
        raise InputError(
            f"there are {count} forcings for {data.count} data. Give one, or one for each.",
            "forcing",
        )
    return data if count <= data.count else data.take(np.zeros(count, int))
