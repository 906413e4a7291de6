"""Upper bounds on ∫₀ᵗ e^{γ(t−s)} ‖R y(s)‖ ds, by Cauchy–Schwarz on intervals.

On each, ∫‖R y‖² ds = ‖L y(start)‖² for a triangular L. It starts from a Gauss rule on an interval
that resolves the fastest mode, and doubles its reach with each QR. That copes with any stiffness
and oscillation, and unlike a closed form through R*R, it keeps the digits that cancellation needs.
"""

import math
from collections.abc import Iterator

import numpy as np

from pseudospec_cli.core.arrays import Array, column_norms, convolution, product, triangle
from pseudospec_cli.core.drive import (
    FIRST_HALF,
    ORDERS,
    SECOND_HALF,
    Cells,
    Drive,
    bernstein,
    moments,
)
from pseudospec_cli.core.window import Flow

STEPS = 16  # equal intervals of the time integral; the first is graded towards 0

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


def free_integral(residual: Array, gamma: float, flow: Flow, start: Array, times: Array) -> Array:
    """For y(s) = e^{sH} start, indexed [time, datum]."""
    if not (residual.size and times.max()):
        return np.zeros((len(times), start.shape[1]))
    # Growth goes inside the norm, where it evens the integrand out. Decay there could overflow.
    inside, outside = max(gamma, 0.0), min(gamma, 0.0)
    edges, norms = [], []
    for left, width, rows in _intervals(residual, flow, inside, times.max()):
        edges.append((left, width))
        norms.append(column_norms(product(rows, start)))
    lefts, widths = np.transpose(edges)
    covered = np.clip(times[:, None] - lefts, 0, widths)
    since = np.maximum(times[:, None] - lefts - widths, 0)
    weights = np.exp(outside * since) * np.sqrt(convolution(2 * outside, 0.0, covered))
    total = np.exp(inside * times)[:, None] * (weights @ np.array(norms))
    # A time inside an interval pays for all of it, which an early one cannot afford.
    position = times / times.max() * STEPS
    if (early := (position < STEPS / 4) & (position % 1 > 1e-9)).any():
        total[early] = free_integral(residual, gamma, flow, start, times[early])
    return total


def _intervals(
    residual: Array, flow: Flow, shift: float, end: float
) -> Iterator[tuple[float, float, Array]]:
    """Cover [0, end] by (left, width, L), with ‖Ly‖² the integral of ‖R e^{s(H − shift)} y‖²."""
    step = end / STEPS
    doublings = math.ceil(math.log2(max(flow.speed(shift) * step, 1)))
    width = math.ldexp(step, -doublings)
    factor = triangle(
        *(
            np.sqrt(weight * width / 2) * next(flow.steps(width * node, shift))(residual)
            for node, weight in zip((_NODES + 1) / 2, _WEIGHTS, strict=True)
        )
    )
    yield 0.0, width, factor
    steps = flow.steps(width, shift)
    for _ in range(doublings):
        yield width, width, (later := next(steps)(factor))
        factor, width = triangle(factor, later), 2 * width
    advance = next(steps)
    for index in range(1, STEPS):
        yield index * step, step, (factor := advance(factor))


class DrivenIntegral:
    """For a residual R [y; g] under forcing. The intervals are the cells of the drive."""

    def __init__(self, residual: Array, drive: Drive) -> None:
        self.drive, size = drive, drive.ladder.size
        self.on_states, self.on_inputs = residual[:, :size], residual[:, size:]
        self._factors: list[Array] = []
        # What an error in g does to the residual, at once and through y within one unit.
        through = (
            column_norms(self.on_states @ drive.powers.mid).reshape(-1, drive.inputs).sum(axis=0)
        )
        self._sensitivity = column_norms(self.on_inputs) + through

    def on(self, cells: Cells) -> tuple[Array, Array, Array]:
        """The ends of the cells, and the bound[cell, datum] on ∫‖R [y; g]‖ over each."""
        width, factor = math.ldexp(self.drive.ladder.unit, cells.level), self._factor(cells.level)
        size = len(cells.states)
        total = np.tensordot(factor[:, :size], cells.states, 1)
        total = total + np.tensordot(factor[:, size:], cells.coefficients, 1)
        norms = column_norms(total.reshape(len(total), -1)).reshape(total.shape[1:])
        doubts = np.tensordot(self._sensitivity, cells.doubts, 1)
        return cells.left, cells.left + width, math.sqrt(width) * norms + width * doubts

    def _factor(self, level: int) -> Array:
        """L with ‖L [y; c]‖² the integral over one cell, where c holds the coefficients of g."""
        drive, size = self.drive, self.drive.ladder.size
        while len(self._factors) <= level:
            if not self._factors:
                self._factors.append(self._first())
                continue
            below = len(self._factors) - 1
            states, inputs = np.hsplit(self._factors[-1], [size])
            carried = states @ drive.kernel(below)[0].mid @ drive.each_input(FIRST_HALF)
            first = np.hstack([states, inputs @ drive.each_input(FIRST_HALF)])
            second = [
                states @ drive.ladder.rung(below).mid,
                carried + inputs @ drive.each_input(SECOND_HALF),
            ]
            self._factors.append(triangle(first, np.hstack(second)))
        return self._factors[level]

    def _first(self) -> Array:
        drive, unit = self.drive, self.drive.ladder.unit
        terms = [self.on_states]
        for order in ORDERS[1:]:
            terms.append(terms[-1] @ drive.ladder.generator.mid * (unit / order))
        series, driven, rows = np.array(terms), self.on_states @ drive.powers.mid, []
        nodes, weights = np.polynomial.legendre.leggauss(len(ORDERS) + 2)
        for x, weight in zip((nodes + 1) / 2, weights, strict=True):
            inputs = driven @ drive.each_input(moments(bernstein, x))
            inputs = inputs + self.on_inputs @ drive.each_input(bernstein(np.array([x])))
            states = np.tensordot(x**ORDERS, series, 1)
            rows.append(math.sqrt(weight * unit / 2) * np.hstack([states, inputs]))
        return triangle(*rows)


def accumulated(parts: list[tuple[Array, Array, Array]], gamma: float, times: Array) -> Array:
    """The sum [time, datum] over the cells that start before each time, carried there by e^{γt}."""
    left, right, amounts = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(left)
    # In logarithms, since e^{−γs} alone may overflow.
    logs = np.log(amounts[order]) - gamma * (left if gamma > 0 else right)[order, None]
    sums = np.vstack([np.full(logs.shape[1], -np.inf), np.logaddexp.accumulate(logs)])
    return np.exp(sums[np.searchsorted(left[order], times)] + gamma * times[:, None])
