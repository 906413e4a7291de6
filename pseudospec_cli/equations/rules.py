"""Gauss rules along one axis, on panels that adapt to the functions at hand."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from pseudospec_cli.core.arrays import EPS, Array, column_norms, product

Lines = Callable[[Array], Array]  # from points of an axis to values[point, line, function]

SMOOTH = 5e-14  # the relative distance from a polynomial at which a function counts as one
BREAK = 2.0**-21  # a function that needs panels so narrow is not smooth there
MAX_DEPTH = 48


@dataclass(frozen=True)
class Rule:
    """`order` Gauss nodes in each panel. Values[node, ...] define a piecewise polynomial."""

    edges: Array
    order: int

    @cached_property
    def nodes(self) -> Array:
        nodes = _spread(self.edges[:-1], self.edges[1:], _gauss(self.order)[0])
        return _inside(nodes.ravel(), self.edges)

    @cached_property
    def weights(self) -> Array:
        return np.outer(np.diff(self.edges) / 2, _gauss(self.order)[1]).ravel()

    def split(self, edges: Array) -> Rule:
        return Rule(merged(self.edges, edges), self.order)

    def derivative(self, values: Array, times: int = 1) -> Array:
        for _ in range(times):
            values = self._by_panel(_calculus(self.order)[0], values, -1)
        return values

    def antiderivative(self, values: Array) -> tuple[Array, Array]:
        """The integral from the first edge to each node, and to the last edge."""
        totals = np.cumsum(self._by_panel(_gauss(self.order)[1][None], values, 1), axis=0)
        result = self._by_panel(_calculus(self.order)[1], values, 1)
        result[self.order :] += np.repeat(totals[:-1], self.order, axis=0)
        return result, totals[-1]

    def ends(self, values: Array) -> Array:
        """The values[panel, end, ...] of the polynomials at the two ends of their panels."""
        return self._by_panel(_lagrange(self.order, np.array([-1.0, 1.0])), values, 0).reshape(
            -1, 2, *values.shape[1:]
        )

    def _by_panel(self, matrix: Array, values: Array, power: int) -> Array:
        widths = np.diff(self.edges)
        result = product(matrix, values.reshape(len(widths), self.order, -1))
        result *= ((widths / 2) ** power)[:, None, None]
        return result.reshape(-1, *values.shape[1:])


@dataclass(frozen=True)
class Survey:
    """Panels on which some functions are polynomials, and the `breaks` where they are not smooth.

    `left_over` is the relative L² distance from those polynomials, of the worst function.
    """

    edges: Array
    breaks: Array
    left_over: float


def survey(
    lines: Lines, side: Array, known: Array, order: int, probes: int, most: int, thorough: bool
) -> Survey:
    """Halve panels, up to `most`, until they hold the functions at `probes` points in all.

    `known` are points at which a feature is expected, which the probes might miss. Unless
    `thorough`, a break that happens to fall on an edge is not reported.
    """
    low, high = side
    known = known[(low < known) & (known < high)]
    breaks = np.empty(0)
    even = merged(merged(side, known), np.linspace(low, high, 5))
    if not thorough:
        edges, left_over = _halved(lines, even, order, probes, most // 8)
        if left_over < 1e-12:
            return Survey(edges, breaks, left_over)
    if len(known) < most // 8:
        # A break on an edge would go unseen, so the edges avoid the places that users choose.
        uneven = low + (high - low) * np.linspace(0, 1, 8) ** 1.0123
        near = known[:, None] + (high - low) * np.outer([-1, 1.1], 7.0 ** -np.arange(3, 8)).ravel()
        start = merged(uneven, near.ravel())
        breaks = _breaks(_halved(lines, start, order, probes, most)[0])
    start = merged(np.array([low, *breaks, high]), even)
    edges, left_over = _halved(lines, start, order, probes, most)
    return Survey(edges, breaks, left_over)


def merged(edges: Array, others: Array) -> Array:
    """The edges, with those of the others that lie inside and differ by more than rounding."""
    others = np.unique(others[(edges[0] < others) & (others < edges[-1])])
    after = np.searchsorted(edges, others)
    apart = np.minimum(edges[after] - others, others - edges[after - 1])
    apart = np.minimum(apart, np.diff(others, append=np.inf))
    return np.union1d(edges, others[apart > 8 * EPS * np.abs(others) + 1e-16 * np.ptp(edges)])


def _halved(lines: Lines, edges: Array, order: int, probes: int, most: int) -> tuple[Array, float]:
    left, right, found = edges[:-1], edges[1:], [edges]
    length, room = edges[-1] - edges[0], most
    typical = norms = left_over = np.zeros(1)
    for depth in range(MAX_DEPTH + 1):
        widths = right - left
        count = max(int(probes * widths.mean() / length), 2 * order)
        local = np.linspace(-1, 1, count) * (1 - 1e-7)  # a jump on an edge does no harm
        at_nodes, values = (
            lines(_inside(_spread(left, right, x).T.ravel(), edges))
            for x in (_gauss(order)[0], local)
        )
        values = values.reshape(count, len(left), *values.shape[1:])
        fitted = product(_lagrange(order, local), at_nodes.reshape(order, -1))
        # Root mean squares, indexed [panel, function].
        errors, sizes, swings = (
            np.sqrt((np.abs(each) ** 2).mean(axis=0).mean(axis=1))
            for each in (values - fitted.reshape(values.shape), values, values - values[0])
        )
        shares = np.sqrt(widths / length)[:, None]
        norms = np.maximum(norms, column_norms(shares * sizes))
        typical = norms if depth < 8 else typical  # which a pole must not inflate
        # Rounding in x alone moves a steep function by this much.
        jitter = 8 * EPS * swings * (np.maximum(np.abs(left), np.abs(right)) / widths)[:, None]
        rough = (errors > SMOOTH * np.maximum(typical, sizes) + jitter).any(axis=1)
        room -= rough.sum()
        if room < 0 or depth == MAX_DEPTH:
            rough[:] = False
        left_over = np.hypot(left_over, column_norms((shares * errors)[~rough]))
        if not rough.any():
            break
        middle = (left[rough] + right[rough]) / 2
        left, right = np.r_[left[rough], middle], np.r_[middle, right[rough]]
        found.append(middle)
    return np.unique(np.concatenate(found)), float((left_over / np.maximum(norms, 1e-300)).max())


def _breaks(edges: Array) -> Array:
    """The narrowest place of each run of very narrow panels, as a short decimal if it is one."""
    widths, length = np.diff(edges), edges[-1] - edges[0]
    narrow = np.flatnonzero(widths < BREAK * length)
    runs = np.split(narrow, np.flatnonzero(np.diff(edges[narrow]) > 4 * BREAK * length) + 1)
    breaks = []
    for run in runs if narrow.size else []:
        k = run[widths[run].argmin()]
        middle = edges[k] + widths[k] / 2
        roundings = (round(middle, digits) for digits in range(-15, 320))
        breaks.append(next(x for x in roundings if abs(x - middle) <= 2 * widths[k]))
    inside = np.abs(np.array(breaks) - (edges[0] + length / 2)) < length * (0.5 - BREAK)
    return np.array(breaks)[inside]


def _spread(left: Array, right: Array, local: Array) -> Array:
    return left[:, None] + np.outer(right - left, (local + 1) / 2)


def _inside(x: Array, edges: Array) -> Array:
    """Rounding must not put a point on an end, where a coefficient may have a pole."""
    return np.clip(x, np.nextafter(edges[0], np.inf), np.nextafter(edges[-1], -np.inf))


@cache
def _gauss(order: int) -> tuple[Array, Array]:
    return legendre.leggauss(order)


@cache
def _series(order: int) -> Array:
    """From values at the Gauss nodes to Legendre coefficients."""
    return np.linalg.inv(legendre.legvander(_gauss(order)[0], order - 1))


def _lagrange(order: int, local: Array) -> Array:
    return legendre.legvander(local, order - 1) @ _series(order)


@cache
def _calculus(order: int) -> tuple[Array, Array]:
    """Differentiation, and integration from −1, on values at the Gauss nodes."""
    nodes, series = _gauss(order)[0], _series(order)
    return (
        legendre.legval(nodes, legendre.legder(series)).T,
        legendre.legval(nodes, legendre.legint(series, lbnd=-1)).T,
    )
