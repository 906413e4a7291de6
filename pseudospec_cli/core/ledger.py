"""Follow fitted data through the windows, and add up the errors on the way."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array, column_norms, product, spans
from pseudospec_cli.core.balls import slack
from pseudospec_cli.core.bound import MARGIN, SUMS, Growth
from pseudospec_cli.core.diagonal import Diagonal
from pseudospec_cli.core.drive import Cells
from pseudospec_cli.core.expansion import Leg
from pseudospec_cli.core.integrals import accumulated
from pseudospec_cli.core.signal import Signal
from pseudospec_cli.core.threads import SMALL, serial

if TYPE_CHECKING:
    from pseudospec_cli.core.solution import Fitted
    from pseudospec_cli.core.solver import Solver

UNDERFLOW = 1e-290  # relative to ‖f‖: what may be lost below the least number


class Ledger:
    """`total` is the bound, `rounding` a part of it, and `norms` is ‖G y‖; all are [time, datum].

    An enclosed window knows its error. In any other, errors are added up in the norm of the growth,
    each carried forward by e^{γt}, and the sum is multiplied by M once.
    """

    def __init__(self, solver: Solver, fitted: Fitted, times: Array, signal: Signal | None) -> None:
        self.solver, self.fitted, self.times, self.signal = solver, fitted, times, signal
        self.expansion, self.residuals = solver.expansion, solver.errors.residuals
        self._kept: list[Leg] | None = None

    @property
    def norms(self) -> Array:
        return self._passage[0]

    @cached_property
    def rounding(self) -> Array:
        if self._is_enclosed:
            return self._passage[1]
        with np.errstate(all="ignore"):
            first = self._fit_rounding(0) + SUMS * self.fitted.size
            carried = np.exp(self._growth.gamma * self.times)[:, None] * first
            return self._magnified(carried + self._passage[1])

    @cached_property
    def total(self) -> Array:
        with np.errstate(all="ignore"), serial(self.expansion.dim < SMALL):
            if self._is_enclosed:
                return (
                    MARGIN * self.rounding + self.fitted.misfits[0] + UNDERFLOW * self.fitted.size
                )
            return MARGIN * self._magnified(self._truncation()) + self.rounding

    def at(self, times: Array, columns: slice) -> list[Leg] | None:
        """The states that were kept, if these times are among those of the ledger."""
        order = np.argsort(self.times)
        places = order[np.minimum(np.searchsorted(self.times, times, sorter=order), len(order) - 1)]
        if len(self._spans) > 1 or not np.array_equal(self.times[places], times):
            return None
        self._passage  # noqa: B018  (keeps them)
        legs = []
        for window, rows, y in self._kept or ():
            if (wanted := np.flatnonzero(np.isin(places, rows))).size:
                same = np.array_equal(places[wanted], rows)
                chosen = y if same else y[:, np.searchsorted(rows, places[wanted])]
                legs.append(Leg(window, wanted, chosen[:, :, columns]))
        return legs

    @property
    def _is_enclosed(self) -> bool:
        return self.expansion.windows[0].is_enclosed

    @cached_property
    def _growth(self) -> Growth:
        return self.solver.errors.growth.until(self.times.max())

    @cached_property
    def _spans(self) -> list[slice]:
        """Groups of times whose states fit in memory together. Under forcing each starts from 0."""
        entries = self.expansion.dim * len(self.fitted.size)
        return list(spans(len(self.times), entries // 4 if self.signal else entries))

    def _magnified(self, errors: Array) -> Array:
        return np.where(self.times > 0, self._growth.M, 1.0)[:, None] * errors

    def _fit_rounding(self, index: int) -> Array:
        window = self.expansion.windows[index]
        return self.residuals[index].summed(window.magnitudes(self.fitted.starts[index].mid))

    def _truncation(self) -> Array:
        """The misfits and the residuals."""
        gamma, times, carried = self._growth.gamma, self.times, 0.0
        if self.signal:
            return np.outer(np.exp(gamma * times), self.fitted.misfits[0]) + self._passage[2]
        total = np.zeros((len(times), len(self.fitted.size)))
        windows = zip(self.expansion.windows, self.expansion.ends(), strict=True)
        for k, (window, end) in enumerate(windows):
            rows = np.flatnonzero((window.start <= times) & (times < end))
            local = (np.r_[times[rows], end] if end <= times.max() else times[rows]) - window.start
            if not local.size:
                break
            entering = carried + self.fitted.misfits[k] + (self._fit_rounding(k) if k else 0)
            sums = self.residuals[k].free(window, self.fitted.starts[k].mid, gamma, local)
            sums += np.outer(np.exp(gamma * local), entering)
            total[rows], carried = sums[: len(rows)], sums[-1]
        return total

    @cached_property
    def _passage(self) -> Array:
        """What needs y(t) itself: ‖G y‖, the rounding in it, and the residual under forcing."""
        result = np.zeros((3, len(self.times), len(self.fitted.size)))
        norm = self.expansion.norm
        for span in self._spans:
            times, (norms, rounding, driven) = self.times[span], result[:, span]
            legs = self._legs(times, driven)
            with np.errstate(all="ignore"), serial(self.expansion.dim < SMALL):
                for leg in legs:
                    own, error = self._evaluation(leg, times)
                    norms[leg.rows] = np.hypot(norms[leg.rows], own.reshape(len(leg.rows), -1))
                    add = np.hypot if norm.order == 2 else np.add  # over uncoupled states
                    rounding[leg.rows] = add(rounding[leg.rows], error.reshape(len(leg.rows), -1))
            for order, matrix in enumerate(self.expansion.feedthrough if self.signal else ()):
                assert self.signal
                values, errors = self.signal.derivative(times, order)
                errors = errors + slack(len(matrix)) * np.abs(values)
                rounding += norm(matrix) @ errors.reshape(len(times), self.signal.inputs, -1)
            self._kept = legs if len(self._spans) == 1 else None
        return result

    def _legs(self, times: Array, driven: Array) -> list[Leg]:
        """The states at these times. Under forcing, the residual's integral goes into `driven`."""
        if not self.signal or self._is_enclosed:
            return self.expansion.legs(self.fitted.starts, times, self.signal)
        integrals = self.residuals[0].driven(self.expansion.windows[0])
        parts: list[list[tuple[Array, Array, Array]]] = [[] for _ in integrals]

        def visit(cells: Cells) -> None:
            for part, integral in zip(parts, integrals, strict=True):
                part.append(integral.on(cells))

        legs = self.expansion.legs(self.fitted.starts, times, self.signal, visit)
        if parts[0]:
            with np.errstate(all="ignore"):
                driven += np.min([accumulated(p, self._growth.gamma, times) for p in parts], axis=0)
        return legs

    def _evaluation(self, leg: Leg, times: Array) -> tuple[Array, Array]:
        """‖G y‖ and the rounding in it, over the times and data of a leg."""
        window, residual = self.expansion.windows[leg.window], self.residuals[leg.window]
        norm = self.expansion.norm.on(window.states)
        if window.is_precise:
            u = window.enclosure(leg.y)
            mid, errors = (a.reshape(len(a), -1) for a in (u.mid, u.radius + 2 * EPS * u.sizes))
            return norm(mid), norm.largest(errors)
        flat = leg.y.mid.reshape(len(leg.y.mid), -1)
        if window.is_enclosed:
            return norm(product(window.modes, flat)), residual.evaluated(leg.y)
        norms = column_norms(product(self.expansion.triangle(leg.window), flat))
        if isinstance(window.flow, Diagonal) and not self.signal:
            magnitudes = window.magnitudes(self.fitted.starts[leg.window].mid)
            local = times[leg.rows] - window.start
            return norms, residual.closed_form(window.flow, magnitudes, self._growth.gamma, local)
        return norms, residual.evaluated(leg.y)
