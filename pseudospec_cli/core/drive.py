"""y' = Hy + b g(t), integrated exactly against the ladder of H.

Time is halved again and again, until g is a polynomial on each cell and every wanted time is at
the edge of one. A cell as long as a rung adds Φ c to the state, where c holds the polynomial's
Bernstein coefficients. Those of a half are averages of those of the whole, so Φ doubles its reach
with no loss of digits, however stiff H is and whether or not it resonates with g.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.balls import Inexact, Rounded, joined
from pseudospec_cli.core.ladder import Ladder
from pseudospec_cli.core.signal import NODES, TERMS, WEIGHTS, Pieces, Signal

ORDERS = np.arange(TERMS)  # of Taylor's series, which ends below rounding level there
MAX_ENTRIES = 1 << 24  # of the states of the cells of one width

_BINOMIALS = np.array([[math.comb(n, k) for k in range(TERMS)] for n in range(TERMS)], float)
FIRST_HALF = _BINOMIALS / 2.0 ** ORDERS[:, None]
SECOND_HALF = FIRST_HALF[::-1, ::-1]
_TO_BERNSTEIN = np.transpose(
    [
        np.convolve((-1.0) ** (j + ORDERS) * _BINOMIALS[j] ** 2, _BINOMIALS[-1 - j])[:TERMS]
        / _BINOMIALS[-1]
        for j in ORDERS
    ]
)
_FACTORIALS = np.cumprod(np.maximum(ORDERS, 1.0))


def bernstein(x: Array) -> Array:
    """The basis on [0, 1], indexed [x, term]."""
    return _BINOMIALS[-1] * x[:, None] ** ORDERS * (1 - x[:, None]) ** ORDERS[::-1]


def moments(basis: Callable[[Array], Array], x: float = 1.0) -> Array:
    """∫₀ˣ (x − s)ʲ / j! · basis(s) ds, indexed [j, term]."""
    s = x * (NODES + 1) / 2
    return (x - s) ** ORDERS[:, None] / _FACTORIALS[:, None] * (x * WEIGHTS / 2) @ basis(s)


_LEGENDRE_MOMENTS = moments(lambda s: np.polynomial.legendre.legvander(2 * s - 1, TERMS - 1))


class Cells(NamedTuple):
    """Cells as long as one rung: where each starts, y there, and g on it.

    `coefficients` is indexed [term and input, cell, datum]. `doubts[input, cell, datum]` bounds
    the mean distance from g to that polynomial.
    """

    level: int
    left: Array
    states: Array
    coefficients: Array
    doubts: Array


@dataclass
class _Tier:
    """The cells of one width. Some are `split` in two, and g is known on the `leaves`."""

    level: int
    left: Array
    split: Array
    leaves: Array
    pieces: Pieces
    arrivals: Array  # the wanted times at the start of a cell
    stops: Array  # and their cells


class Drive:
    """`source` is b, one input a column."""

    def __init__(self, ladder: Ladder, source: Inexact) -> None:
        self.ladder, self.source, self.inputs = ladder, source, source.mid.shape[1]
        self._kernels: list[tuple[Inexact, Inexact]] = []

    @cached_property
    def powers(self) -> Inexact:
        """unit · (unit · H)ʲ b for each order j, side by side."""
        terms = [self.source.scaled(self.ladder.unit)]
        for _ in ORDERS[1:]:
            terms.append((self.ladder.generator @ terms[-1]).scaled(self.ladder.unit))
        return joined(terms)

    def each_input(self, matrix: Array) -> Array:
        return matrix if self.inputs == 1 else np.kron(matrix, np.eye(self.inputs))

    def kernel(self, level: int) -> tuple[Inexact, Inexact]:
        """Φ, and an enclosure of the response to any error in g whose mean size is at most 1."""
        if not self._kernels:
            powers = self.powers
            sizes = (powers.sizes + powers.radius) @ self.each_input(1 / _FACTORIALS[:, None])
            doubt = self.ladder.exact(np.zeros(self.source.mid.shape)).widened(sizes)
            self._kernels.append((powers.combined(self.each_input(moments(bernstein))), doubt))
        while len(self._kernels) <= level:
            rung, (kernel, doubt) = self.ladder.rung(len(self._kernels) - 1), self._kernels[-1]
            first = (rung @ kernel).combined(self.each_input(FIRST_HALF))
            second = kernel.combined(self.each_input(SECOND_HALF))
            self._kernels.append((first + second, rung @ doubt + doubt))
        return self._kernels[level]

    def advance(
        self, start: Inexact, signal: Signal, times: Array, visit: Callable[[Cells], None] | None
    ) -> Inexact:
        """y[coordinate, time, datum]. `visit` is shown cells that cover all the times."""
        ladder, rest = self.ladder, times.astype(float)
        tiers = self._tiers(signal, rest)

        # From the finest cells up: what g adds to the state over each.
        added: list[Inexact] = []
        for tier in reversed(tiers):
            total = ladder.exact(np.zeros((ladder.size, len(tier.left), signal.count)))
            if tier.leaves.size:
                total = total.placed(tier.leaves, self._response(tier.level, tier.pieces))
            if tier.split.size:
                halves = ladder.rung(tier.level - 1) @ added[-1][:, ::2] + added[-1][:, 1::2]
                total = total.placed(tier.split, halves)
            added.append(total)

        # From the coarsest down: the state at the start of each.
        states, arrived = start[:, None], []
        for tier in tiers:
            added.pop()
            arrived.append(states[:, tier.stops])
            if visit and tier.leaves.size:
                at = tier.left[tier.leaves], states.mid[:, tier.leaves]
                visit(Cells(tier.level, *at, *self._polynomials(tier.pieces, signal)))
            if tier.split.size:
                first = states[:, tier.split]
                second = ladder.rung(tier.level - 1) @ first + added[-1][:, ::2]
                order = np.arange(2 * tier.split.size).reshape(2, -1).T.ravel()
                states = joined([first, second])[:, order]
        states = joined(arrived)[:, np.argsort(np.concatenate([tier.arrivals for tier in tiers]))]

        edges = times - rest
        if visit and (past := rest > 0).any():
            pieces = signal.project(edges[past], edges[past] + ladder.unit)
            visit(Cells(0, edges[past], states.mid[:, past], *self._polynomials(pieces, signal)))
        return self._arrived(states, signal, times, rest)

    def _arrived(self, states: Inexact, signal: Signal, times: Array, rest: Array) -> Inexact:
        """From the edges of cells to the times themselves, which are `rest` later."""
        ladder, edges = self.ladder, times - rest
        pieces = signal.project(np.minimum(edges, times), np.maximum(edges, times))
        pieces.coefficients[rest < 0, 1::2] *= -1
        shares = np.abs(rest)[:, None] / ladder.unit
        if isinstance(states, Rounded) and shares.max() < 1e-9 and states.mid.size > 100_000:
            # Equal steps miss their edges only by rounding, which is quicker bounded than undone.
            sizes = np.abs(pieces.coefficients).sum(axis=1) + pieces.errors
            pushed = np.tensordot(self.kernel(0)[1].radius, self._by_input(sizes[:, None]), 1)
            return states.widened(shares * (states.sizes + states.radius + pushed))
        return ladder.nudged(states, rest) + self._short_response(pieces, rest / ladder.unit)

    def _tiers(self, signal: Signal, rest: Array) -> list[_Tier]:
        """Halve the cells from the top. `rest` holds the times, and is left with the remainders."""
        ladder, last, tiers = self.ladder, rest.argmax(), []
        left, waiting, owner = np.zeros(1), np.arange(len(rest)), np.zeros(len(rest), int)
        most = max(MAX_ENTRIES // (ladder.size * signal.count), 1024)
        for level in range(ladder.levels(rest[last]), -1, -1):
            width, here = math.ldexp(ladder.unit, level), rest[waiting] < ladder.unit / 2
            here |= not level
            split = np.zeros(len(left), bool)
            split[owner[waiting[~here]]] = True
            split[0] |= level > 0 and not left[0] and signal.end > 0  # for the first instants
            leaves = np.flatnonzero(~split[: owner[last] if last in waiting else None])
            pieces = (signal.fit if level else signal.project)(left[leaves], left[leaves] + width)
            if level and np.count_nonzero(~pieces.smooth) < most:  # or the error is charged
                split[leaves[~pieces.smooth]] = True
                leaves, pieces = leaves[pieces.smooth], Pieces(*(p[pieces.smooth] for p in pieces))
            arrivals, waiting = waiting[here], waiting[~here]
            tier = _Tier(
                level, left, np.flatnonzero(split), leaves, pieces, arrivals, owner[arrivals]
            )
            tiers.append(tier)
            if not split.any():
                break
            later = ladder.passes(rest[waiting], level - 1)
            rest[waiting[later]] -= width / 2
            owner[waiting] = 2 * (np.cumsum(split) - 1)[owner[waiting]] + later
            left = np.add.outer(left[split], [0, width / 2]).ravel()
        return tiers

    def _response(self, level: int, pieces: Pieces) -> Inexact:
        if not level:
            return self._short_response(pieces, np.ones(len(pieces.smooth)))
        kernel, doubt = self.kernel(level)
        rounding = 8 * EPS * np.abs(_TO_BERNSTEIN).max(axis=0) @ np.abs(pieces.coefficients)
        errors = self._by_input((pieces.errors + rounding)[:, None])
        exact = kernel.combined(self._by_input(_TO_BERNSTEIN @ pieces.coefficients))
        return exact.widened(np.tensordot(doubt.radius, errors, 1))

    def _short_response(self, pieces: Pieces, shares: Array) -> Inexact:
        """Over these shares of a unit, where Taylor's series needs only the moments of g."""
        factors = (shares[:, None] ** (ORDERS + 1))[:, :, None]
        exact = self.powers.combined(
            self._by_input(factors * (_LEGENDRE_MOMENTS @ pieces.coefficients))
        )
        errors = pieces.errors + 4 * EPS * np.abs(pieces.coefficients).sum(axis=1)
        errors = self._by_input((np.abs(shares)[:, None] * errors)[:, None])
        return exact.widened(np.tensordot(self.kernel(0)[1].radius, errors, 1))

    def _polynomials(self, pieces: Pieces, signal: Signal) -> tuple[Array, Array]:
        doubts = np.where(pieces.smooth[:, None], pieces.errors, 2 * signal.scale)
        return self._by_input(_TO_BERNSTEIN @ pieces.coefficients), self._by_input(doubts[:, None])

    def _by_input(self, values: Array) -> Array:
        """From [cell, term, column] to [term and input, cell, datum]."""
        return values.reshape(len(values), values.shape[1] * self.inputs, -1).transpose(1, 0, 2)
