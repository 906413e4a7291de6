"""u ≈ G y + D g with y' = H y + B g, where G and D are splines, and its residual as a function."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.balls import Inexact, Rounded
from pseudospec_cli.core.drive import Cells, Drive
from pseudospec_cli.core.linear import random_vector, top_singular
from pseudospec_cli.core.signal import Signal
from pseudospec_cli.equations.graded import GradedLadder
from pseudospec_cli.equations.inputs import Inputs
from pseudospec_cli.equations.sampling import Sampling
from pseudospec_cli.equations.setting import Setting

Samples = tuple[Array, Array, Array, Array]


class Modes(NamedTuple):
    """G, as coefficients[spline, mode]: orthonormal in L², and from slow to fast.

    Eigenfunctions come instead with their eigenvalues, and with the `duals` that give φ.
    """

    columns: Array
    eigenvalues: Array | None = None
    duals: Array | None = None


class Approximation:
    """Galerkin's method on the modes. Errors are known to fade at the rate `decay`.

    Boundary values that are not smooth in t get a lift that E makes orthogonal to the modes, since
    their rates of change then drop out.
    """

    def __init__(self, setting: Setting, modes: Modes, decay: float = 0.0) -> None:
        self.setting, self.modes, self.decay = setting, modes, decay
        self.space, self.inputs, self.size = setting.space, setting.inputs, modes.columns.shape[1]
        self.tests = (modes.columns if modes.duals is None else modes.duals).conj().T
        massed, lift = self.space.massed, setting.lift
        if self.space.problem.has_mass:
            factors = scipy.linalg.lu_factor(self.tests @ massed(modes.columns))
            rows = scipy.linalg.lu_solve(factors, self.tests, check_finite=False)
        else:
            rows = self.tests
        self.lift = lift if self.inputs.smooth else lift - modes.columns @ (rows @ massed(lift))
        g = np.eye(self.inputs.count, self.size + self.inputs.count, self.size)
        self.tested = setting.tested(np.hstack([modes.columns, self.lift]), g)
        on_modes, on_lift = np.hsplit(self.tested, [self.size])
        self.source = rows @ (setting.loads + on_lift - massed(self.lift) @ self.inputs.rates)
        self.matrix = rows @ on_modes if modes.eigenvalues is None else np.diag(modes.eigenvalues)
        self._gains: dict[int, float] = {}

    def under(self, inputs: Inputs) -> Approximation:
        """The same modes, with the inputs up to another time."""
        return Approximation(Setting(self.space, inputs), self.modes, self.decay)

    @cached_property
    def ladder(self) -> GradedLadder:
        return GradedLadder(self.matrix, self.inputs.horizon, self.decay)

    @cached_property
    def drive(self) -> Drive:
        return Drive(self.ladder, Rounded.of(self.source))

    def advance(self, start: Array, signal: Signal, times: Array) -> Inexact:
        if self.inputs.all:
            return self.drive.advance(Rounded.of(start), signal, times, None)
        return self.ladder.advance(Rounded.of(start), times)

    def trace(self, start: Array, signal: Signal, steps: int, early: Array) -> list[Cells]:
        """Cells that cover the signal's time: about so many, and finer ones about `early` times."""
        if not (end := signal.end):
            return []
        spacing = self.ladder.spacing
        step = spacing * 2.0 ** math.ceil(math.log2(end / spacing / steps))
        octaves = 2.0 ** np.unique(np.floor(np.log2(early[early > 0] / step)))
        fine = np.outer(octaves[octaves < 4], [1, 1.25, 1.5, 1.75]).ravel()
        edges = np.r_[step * np.r_[np.arange(1, end / step), fine], end]
        if self.decay * step > 4:  # only the last stretch before a time counts
            lags = np.r_[0, 1, 4, 16, 40] / self.decay
            edges = np.r_[edges, np.subtract.outer(np.unique(early)[-16:], lags).ravel()]
        edges = np.unique(edges[(edges > 0) & (edges <= end)])
        if not self.inputs.all:
            return list(self.ladder.cells(start, edges))
        cells: list[Cells] = []
        self.drive.advance(Rounded.of(start), signal, edges, cells.append)
        return cells

    def samples(self, start: Array, signal: Signal, steps: int, early: Array, most: int) -> Samples:
        """Of the cells of a trace, up to `most`: the start, the width, and y and g at the start."""
        trace = self.trace(start, signal, steps, early)
        left = np.concatenate([np.empty(0), *(cells.left for cells in trace)])
        y = np.hstack([start[:, None][:, :0], *(cells.states for cells in trace)])
        kept = np.argsort(left)[:: len(left) // most + 1]
        after = np.r_[left[kept] * (1 + 1e-15), 0]  # a jump in g leaves its residual behind it
        return left[kept], np.diff(left[kept], append=signal.end), y[:, kept], signal(after)[:-1].T

    def width(self, cells: Cells) -> float:
        return math.ldexp(self.ladder.unit, cells.level)

    def coefficients(self, y: Array, g: Array) -> Array:
        """Those of u, from y[mode, ...] and g[input, ...]."""
        return np.tensordot(self.modes.columns, y, 1) + np.tensordot(self.lift, g, 1)

    def rates(self, y: Array, g: Array) -> tuple[Array, Array]:
        return self.matrix @ y + self.source @ g, self.inputs.rates @ g

    def residual(self, sampling: Sampling, y: Array, g: Array) -> Array:
        """A u + forcing − E u_t at the nodes, for each column of y and g."""
        masses = [row.mass for row in self.space.problem.equation.rows]
        total = self.setting.applied(sampling, self.coefficients(y, g), g)
        total = total - sampling.applied(masses, self.coefficients(*self.rates(y, g)))
        return total + self.setting.shapes(sampling) @ g if self.inputs.in_domain else total

    def norms(self, y: Array, g: Array) -> Array:
        """‖u‖ in the energy, from y[mode, time, datum] and g[input, time, 1]."""
        u = self.coefficients(y, g)
        return self.space.norm(u.reshape(len(u), -1)).reshape(u.shape[1:])

    def pace(self, start: Array, signal: Signal) -> float:
        """The relative rate at which u still changes in the second half of the time."""
        late = np.linspace(0.5, 1, 4) * signal.end
        y = self.advance(start, signal, late).mid.reshape(self.size, -1)
        rates = self.rates(y, np.repeat(signal(late).T, start.shape[1], axis=1))[0]
        return column_norms(rates).max() / (column_norms(np.hstack([start, y])).max() or 1)

    def growth(self, lags: Array) -> Array:
        """About the largest ‖e^{τH}‖ up to each lag."""
        top = self.ladder.levels(lags.max(initial=0))
        levels = np.arange(max(top - 10, 0), top + 1)
        logs = np.log(np.fmax.accumulate([1, *map(self._gain, levels.tolist())]))
        return np.exp(np.interp(lags, np.r_[0, self.ladder.unit * 2.0**levels], logs))

    def _gain(self, level: int) -> float:
        if level not in self._gains:
            with np.errstate(all="ignore"):
                rung = self.ladder.rung(level).mid
                if not self.space.problem.is_plain:
                    rung = self._root[0] @ rung @ self._root[1]
                maps = rung.__matmul__, rung.conj().T.__matmul__
                self._gains[level] = min(
                    top_singular(*maps, random_vector(self.size), 0.1)[0], 1e150
                )
        return self._gains[level]

    @cached_property
    def _root(self) -> tuple[Array, Array]:
        """R with ‖R y‖₂ = ‖G y‖, and its inverse."""
        columns = self.modes.columns
        squares, vectors = np.linalg.eigh(columns.conj().T @ (self.space.gram @ columns))
        roots = np.sqrt(np.maximum(squares, 1e-15 * squares[-1]))
        return roots[:, None] * vectors.conj().T, vectors / roots
