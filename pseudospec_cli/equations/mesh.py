"""Meshes along one axis, made from the number of cells that each stretch should get."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.equations.rules import BREAK, Survey
from pseudospec_cli.equations.splines import Splines

NARROW = 2.0**-10  # of the domain: narrower panels of a survey come from a break, not from waves
STEEPEST = 0.4  # the most by which the width of cells may change, for each unit of distance
LEAST, MOST = 0.7, 5.0  # cells that one cell may become in one round
DEEPEST = 100.0  # the same, towards a point where the solution is singular


@dataclass(frozen=True)
class Marked:
    """A mesh, each cell's error over what it may be, and which cells damp their shortest wave."""

    splines: Splines
    excess: Array
    damped: Array

    def counts(self, is_slow: bool) -> Array:
        """The cells that each should become, where the solution is smooth.

        If progress `is_slow`, a kink travels, and uneven cells scatter it. So they are evened out.
        """
        counts = np.clip(self.excess ** (1 / (self.splines.degree + 1)), LEAST, MOST)
        if not is_slow or self.damped.all():
            return counts
        widths = np.diff(self.splines.edges)
        even = widths / np.median((widths / np.maximum(counts, 1.5))[~self.damped])
        return np.where(self.damped, counts, np.minimum(even, MOST))

    def pins(self, before: Marked | None) -> Array:
        """The width of the cells at the ends and breaks, by the order of convergence seen there."""
        width, excess = self._at_fixed()
        if before is None:
            return np.full(len(width), np.inf)
        earlier_width, earlier_excess = before._at_fixed()
        with np.errstate(all="ignore"):
            order = np.log(earlier_excess / excess) / np.log(earlier_width / width)
            cut = np.minimum(excess ** (1 / np.maximum(order, 1.5)), DEEPEST)
        return np.where(
            (width < 0.85 * earlier_width) & (excess > 1) & (order < 5), width / cut, np.inf
        )

    def _at_fixed(self) -> tuple[Array, Array]:
        edges = self.splines.edges
        after = np.searchsorted(edges, _fixed(self.splines))
        cells = np.clip([after - 1, after], 0, len(edges) - 2)
        return np.diff(edges)[cells].max(axis=0), (self.excess * self.damped)[cells].max(axis=0)


def wanted(found: Survey, edges: Array) -> Array:
    """How many panels of a survey each cell holds."""
    widths = np.diff(found.edges)
    counts = np.minimum(widths / (NARROW * widths.sum()), 1)
    return np.diff(np.interp(edges, found.edges, np.r_[0, np.cumsum(counts)]))


def joined(fixed: Array, breaks: Array) -> Array:
    """The fixed points, with those of the breaks that leave room for a cell."""
    apart = np.abs(breaks[:, None] - fixed).min(axis=1)
    return np.union1d(fixed, breaks[apart > BREAK * np.ptp(fixed)])


def remeshed(splines: Splines, counts: Array, pins: Array | float = np.inf) -> Splines:
    """Splines with about `counts` cells in place of each, whose widths change gradually."""
    edges, widths, fixed = splines.edges, np.diff(splines.edges), _fixed(splines)
    middles = edges[:-1] + widths / 2
    # Points that crowd towards the edges, where the finest cells of a singular point belong.
    half = np.r_[0, np.geomspace(0.2 / DEEPEST, 0.5, 16)]
    x = np.unique(
        np.r_[edges, (edges[:-1] + np.outer(np.r_[half, 1 - half[1:-1]], widths)).ravel()]
    )
    size = np.exp(np.interp(x, middles, np.log(widths / counts)))
    at = np.searchsorted(x, fixed)
    size[at] = np.minimum(size[at], pins)
    # Narrower cells would drown the highest derivative in rounding.
    narrowest = max(
        np.ptp(edges) * 1e-18 ** (1 / max(splines.order, 2)), 1e-11 * np.abs(edges).max()
    )
    size = _gradual(x, np.maximum(size, narrowest))
    totals = np.r_[0, np.cumsum(2 * np.diff(x) / (size[1:] + size[:-1]))]
    pieces = []
    for start, first, last in zip(fixed, totals[at], totals[at[1:]], strict=False):
        steps = np.linspace(first, last, max(int(np.ceil(last - first - 0.01)), 1) + 1)
        pieces += [[start], np.interp(steps[1:-1], totals, x)]
    return replace(splines, edges=np.concatenate([*pieces, fixed[-1:]]))


def _fixed(splines: Splines) -> Array:
    return np.r_[splines.edges[0], splines.breaks, splines.edges[-1]]


def _gradual(x: Array, size: Array) -> Array:
    rise = STEEPEST * (x - x[0])
    forward = np.minimum.accumulate(size - rise) + rise
    return np.minimum(forward, np.minimum.accumulate((size + rise)[::-1])[::-1] - rise)
