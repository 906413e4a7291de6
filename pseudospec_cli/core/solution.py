"""Evolved data, with their outputs and bounds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array, as_times, spans
from pseudospec_cli.core.balls import Inexact, slack
from pseudospec_cli.core.bound import MARGIN
from pseudospec_cli.core.expansion import Expansion, Leg
from pseudospec_cli.core.ledger import UNDERFLOW, Ledger
from pseudospec_cli.core.linear import dense
from pseudospec_cli.core.options import DEFAULT_TOLERANCE
from pseudospec_cli.core.signal import Signal

if TYPE_CHECKING:
    from pseudospec_cli.core.solver import Solver


class Fitted(NamedTuple):
    """For each window, y at its start and the misfit[window, datum] there.

    For each datum, `size` is ‖f‖ and `p` is ‖f − Gφ‖ on the grid. The rest is what `Signs` keeps.
    """

    starts: list[Inexact]
    misfits: Array
    size: Array
    p: Array
    positive: Array
    totals: Array


@dataclass(frozen=True)
class Solution:
    """Arrays are computed on first use, so `bound` and `outputs` cost no memory for `u`."""

    solver: Solver
    t: Array
    fitted: Fitted
    signal: Signal | None = None

    @property
    def x(self) -> Array:
        """The x of each point of the grid."""
        return self.solver.x

    @property
    def size(self) -> Array:
        return self.fitted.size

    @property
    def p(self) -> Array:
        return self.fitted.p

    @property
    def misfit(self) -> Array:
        """‖f − Gφ‖, as the bound takes it."""
        return self.fitted.misfits[0]

    @cached_property
    def u(self) -> Array:
        """u[time, point, datum]."""
        size = self.solver.grid.size * len(self.size) * len(self.t)
        limits.require_memory(8.0 * size, "the array u", "Read it in parts with values().")
        return self.values(self.t, slice(None))

    def values(self, times: ArrayLike, columns: slice) -> Array:
        """u[time, point, datum] for some of the data, at any times."""
        times = as_times(times)
        return self._mended(self._values(self.solver.expansion, times, columns), columns)

    def pieces(self, rows: slice | None = None) -> Iterator[tuple[slice, Array]]:
        """u or some rows of it, in order: pieces of bounded size, each with its times."""
        expansion, count = self.solver.expansion, len(self.size)
        expansion = expansion.observed(rows) if rows else expansion
        cuts = list(spans(expansion.size, count))
        parts = (
            [expansion] if self._conserves or len(cuts) == 1 else [*map(expansion.observed, cuts)]
        )
        for span in spans(len(self.t), expansion.size * count):
            legs = self._legs(self.t[span], slice(None))
            for part in parts:
                yield span, self._mended(self._values(part, self.t[span], slice(None), legs))

    @cached_property
    def outputs(self) -> Array:
        """C u, indexed [time, output, datum]."""
        return self.outputs_at(self.t, slice(None))

    def outputs_at(self, times: Array, columns: slice) -> Array:
        observed, expansion = self.solver.observed, self.solver.expansion
        if not (self.solver.outputs and expansion.windows[0].is_precise):
            return self._values(observed, times, columns)
        # C G would be rounded before the sum that cancels. These systems are small.
        groups = spans(len(times), expansion.size * len(self.size[columns]))
        states = (state for group in groups for state in self.values(times[group], columns))
        return np.array([self.solver.outputs.matrix @ state for state in states])

    @cached_property
    def output_bound(self) -> Array:
        """A bound on the error of each entry of `outputs`."""
        self.solver.observed  # noqa: B018  (refuses a system without outputs)
        outputs, errors, expansion = self.solver.outputs, self.solver.errors, self.solver.expansion
        assert outputs
        rounding = slack(expansion.size)
        if not expansion.windows[0].is_precise or errors.estimated or errors.leak:
            return outputs.gains[:, None] * (self.bound + rounding * self.norms)[:, None]
        # Each state has its own radius, so a small output has a small bound.
        total = np.zeros(self.outputs.shape) + self.misfit + UNDERFLOW * self.size
        for group in spans(len(self.t), expansion.size * len(self.size)):
            for leg in self._legs(self.t[group], slice(None)):
                window = expansion.windows[leg.window]
                u, rows = window.enclosure(leg.y), np.abs(dense(outputs.matrix[:, window.states]))
                total[group] += MARGIN * rows @ (u.radius + rounding * u.sizes).transpose(1, 0, 2)
        return total

    @cached_property
    def bound(self) -> Array:
        """bound[time, datum] ≥ ‖T_t f − u(t)‖, rounding included."""
        errors, scale = self.solver.errors, self.scale
        with np.errstate(all="ignore"):
            total = self._ledger.total + self._measures[1]
            if errors.leak:  # cover the matrix as stored too, while that costs little
                most = (self.solver.tolerance or DEFAULT_TOLERANCE) / 4
                total += np.minimum(errors.leak * self.t, most)[:, None] * scale
            total = np.nan_to_num(
                np.maximum(total, errors.floor * scale) if errors.floor else total,
                nan=np.inf,
                posinf=np.inf,
            )
        # f = 0 stays 0 whatever the growth.
        return total if self.signal else np.where(self.size > 0, total, self.misfit)

    @property
    def rounding(self) -> Array:
        """The part of `bound` that allows for rounding in the fit, in e^{tH} and in the sum."""
        return self._ledger.rounding

    @property
    def estimated(self) -> bool:
        """Whether `bound` lacks a proof."""
        return bool(self.solver.errors.estimated)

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

    def amended(self, **changes: Any) -> Solution:
        """With changes to the solver that leave y and its errors as they are, and no work lost."""
        other = replace(self, solver=replace(self.solver, **changes))
        kept = ("_ledger", "_measures", *(() if "errors" in changes else ("bound", "accuracy")))
        vars(other).update({name: vars(self)[name] for name in kept if name in vars(self)})
        return other

    @property
    def scale(self) -> Array:
        """max(‖f‖, ‖u(t)‖), indexed [time, datum]. Under forcing, the largest over time."""
        return self._at_least(self.norms)

    def _at_least(self, norms: Array) -> Array:
        norms = np.broadcast_to(np.fmax.reduce(norms), norms.shape) if self.signal else norms
        return np.fmax(self.size, norms)

    def relative(self, errors: Array) -> Array:
        """For each datum, the largest errors[time, datum] over what is sure of `scale`."""
        with np.errstate(all="ignore"):
            ratios = np.where(errors == 0, 0, errors / self._at_least(self.norms - self.bound))
        return np.nan_to_num(ratios, nan=np.inf, posinf=np.inf).max(axis=0)

    @property
    def norms(self) -> Array:
        """‖u(t)‖, indexed [time, datum]."""
        return self._measures[0]

    @cached_property
    def magnitudes(self) -> Array:
        """|φ| for unit modes, indexed [mode, datum]."""
        expansion, parts = self.solver.expansion, []
        for k, window in enumerate(expansion.first):
            lengths = window.flow.norms(expansion.triangle(k)) if not self.solver.curves else 1.0
            parts.append(
                np.reshape(lengths, (-1, 1)) * window.magnitudes(self.fitted.starts[k].mid)
            )
        return np.vstack(parts)

    @cached_property
    def theorem5(self) -> Array:
        """The paper's bound, with the same allowance for rounding. It is never below `bound`."""
        errors, sums = self.solver.errors, self.magnitudes.sum(axis=0)
        with np.errstate(all="ignore"):
            paper = errors.theorem5(self.solver.expansion.eigenvalues, sums, self.misfit, self.t)
            return np.fmax(paper + self.rounding, self.bound)

    @cached_property
    def _ledger(self) -> Ledger:
        return Ledger(self.solver, self.fitted, self.t, self.signal)

    @cached_property
    def _measures(self) -> tuple[Array, Array]:
        """‖u‖, and how far keeping the total moved it."""
        expansion, moved = self.solver.expansion, np.zeros((len(self.t), len(self.size)))
        if expansion.norm.order == 2 and not (
            self._conserves or (self.signal and expansion.feedthrough)
        ):
            return self._ledger.norms, moved
        norms = moved.copy()
        for columns in spans(len(self.size), expansion.size):
            for span in spans(len(self.t), expansion.size * len(self.size[columns])):
                u = self._values(expansion, self.t[span], columns)
                norms[span, columns] = [*map(expansion.norm, u)]
                if self._conserves:  # cutting off negative values only brings u nearer the truth
                    cut = self.solver.signs.clipped(u, self.fitted.positive[columns])
                    kept = self._mended(cut.copy(), columns)
                    moved[span, columns] = [*map(expansion.norm, kept - cut)]
        return norms, moved

    @property
    def _conserves(self) -> bool:
        return self.solver.signs.conserving and not self.signal

    def _mended(self, u: Array, columns: slice = slice(None)) -> Array:
        """With the signs and the totals that the true solution is known to have."""
        signs, feeds = self.solver.signs, not self.signal or self.signal.is_positive
        is_real = np.isrealobj(self.fitted.totals) and not (
            self.signal and np.iscomplexobj(self.signal.probed)
        )
        u = np.ascontiguousarray(u.real) if signs.real and is_real else u
        u = signs.clipped(u, self.fitted.positive[columns] & feeds)
        return signs.conserved(u, self.fitted.totals[columns]) if self._conserves else u

    def _legs(self, times: Array, columns: slice) -> list[Leg]:
        if (legs := self._ledger.at(times, columns)) is not None:
            return legs
        starts, signal = self.fitted.starts, self._signal_until(times.max())
        if signal and signal.count > 1:
            legs = self.solver.expansion.legs(starts, times, signal)
            return [leg._replace(y=leg.y[:, :, columns]) for leg in legs]
        return self.solver.expansion.legs([each[:, columns] for each in starts], times, signal)

    def _signal_until(self, end: float) -> Signal | None:
        signal = self.signal
        return Signal(signal.forcing, end) if signal and end > signal.end else signal

    def _values(
        self, expansion: Expansion, times: Array, columns: slice, legs: list[Leg] | None = None
    ) -> Array:
        u = expansion.values(legs or self._legs(times, columns), len(times))
        if signal := self._signal_until(times.max()):
            for order, matrix in enumerate(expansion.feedthrough):
                g = signal.derivative(times, order)[0].reshape(len(times), signal.inputs, -1)
                u = u + matrix @ (g[:, :, columns] if signal.count > 1 else g)
        return u
