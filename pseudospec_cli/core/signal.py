"""Polynomials that stand for a forcing on intervals of time, with their errors."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pseudospec_cli.core.arrays import EPS, Array, spans
from pseudospec_cli.core.forcing import Forcing
from pseudospec_cli.errors import about

TERMS = 16  # of each polynomial
NOISE = 40 * EPS  # of a polynomial through rounded values
MAX_PIECES = 1 << 19  # in one round of halving, over all columns

NODES, WEIGHTS = legendre.leggauss(TERMS)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(NODES, TERMS - 1))
_CHECKS = np.r_[-1, (NODES[1:] + NODES[:-1]) / 2, 1]
_AT_CHECKS = legendre.legvander(_CHECKS, TERMS - 1)


class Pieces(NamedTuple):
    """Legendre coefficients[piece, term, column], with the mean error[piece, column] of each.

    `smooth` marks the pieces on which that is also the largest error, and is at rounding level.
    """

    coefficients: Array
    errors: Array
    smooth: Array


class Signal:
    """A forcing up to the time `end`. Its columns run over the inputs, and within them the data."""

    def __init__(self, forcing: Forcing, end: float) -> None:
        forcing.require_until(end)
        self.forcing, self.end = forcing, end
        self.inputs, self.count = forcing.shape
        marks = forcing.landmarks(end) if forcing.landmarks else np.empty(0)
        self.marks = np.unique(marks[(marks > 0) & (marks < end)])
        probes = np.linspace(0, end, 4099 if forcing.landmarks else 65537)
        self.probes = np.union1d(probes, self.marks) if self.marks.size else probes
        self.probed = self(self.probes)
        self.scale = np.abs(self.probed).max(axis=0)
        self.is_positive = bool(np.isrealobj(self.probed) and self.probed.min() >= 0)

    def __call__(self, times: Array) -> Array:
        """values[time, column]."""
        with about("forcing"):
            return self.forcing.sample(np.clip(times, 0, self.end)).reshape(len(times), -1)

    def fit(self, left: Array, right: Array) -> Pieces:
        """The polynomials through the Gauss nodes of these intervals."""
        groups = list(spans(len(left), 40 * len(self.scale))) or [slice(0)]
        parts = [self._fit(left[group], right[group]) for group in groups]
        return Pieces(*map(np.concatenate, zip(*parts, strict=True)))

    def _fit(self, left: Array, right: Array) -> Pieces:
        if not len(left):
            return Pieces(np.empty((0, TERMS, len(self.scale))), self.probed[:0], left > 0)
        widths = np.maximum(right - left, 1e-300)
        points = left[:, None] + np.outer(widths, (np.r_[NODES, _CHECKS] + 1) / 2)
        points[:, -1] = right
        values = self(points.ravel()).reshape(*points.shape, -1)
        middle = values[:, TERMS // 2]  # taken out, so that rounding goes with what varies
        coefficients = _TO_LEGENDRE @ (values[:, :TERMS] - middle[:, None])
        coefficients[:, 0] += middle
        errors = np.abs(_AT_CHECKS @ coefficients - values[:, TERMS:]).max(axis=1)
        # A time is itself rounded, which moves g by its slope.
        swings = np.abs(values - values[:, :1]).max(axis=1)
        jitter = swings * np.minimum(np.abs(right) / widths, 1 / EPS)[:, None]
        allowed = NOISE * (self.scale + jitter)

        passed = np.flatnonzero((errors <= allowed).all(axis=1))
        first, last = (np.searchsorted(self.probes, end[passed]) for end in (left, right))
        owners, probes = _ranges(first, last)
        owners = passed[owners]
        terms = legendre.legvander(
            2 * (self.probes[probes] - left[owners]) / widths[owners] - 1, TERMS - 1
        )
        ends = np.cumsum(counts := np.maximum(last - first, 0))
        for count in np.unique(counts[counts > 0]):  # pieces of one width hold about as many
            same = np.flatnonzero(counts == count)
            own, rows = passed[same], ends[same, None] + np.arange(-count, 0)
            gaps = terms[rows] @ coefficients[own] - self.probed[probes[rows]]
            errors[own] = np.maximum(errors[own], np.abs(gaps).max(axis=1))
        return Pieces(coefficients, 1.5 * errors + EPS * jitter, (errors <= allowed).all(axis=1))

    def project(self, left: Array, right: Array) -> Pieces:
        """The polynomials nearest in L², whatever jumps the intervals hold."""
        whole = self.fit(left, right)
        rough = np.flatnonzero(~whole.smooth & (right > left))
        whole.coefficients[rough], whole.errors[rough] = 0, 0
        first, last = (
            np.searchsorted(self.marks, left[rough], "right"),
            np.searchsorted(self.marks, right[rough]),
        )
        owners, marks = _ranges(first, np.maximum(last, first) + 1)
        owners, edges = rough[owners], np.r_[self.marks, np.inf, -np.inf]
        low, high = (
            np.maximum(edges[marks - 1], left[owners]),
            np.minimum(edges[marks], right[owners]),
        )
        for depth in range(80):
            if not len(owners):
                break
            coefficients, errors, done = self.fit(low, high)
            if depth == 79 or np.count_nonzero(~done) * len(self.scale) > MAX_PIECES:
                done[:] = True
            own, widths = owners[done], (right - left)[owners[done]]
            shares, offsets = (high - low)[done] / widths, (low[done] - left[own]) / widths
            places = 2 * offsets[:, None] + np.outer(shares, NODES + 1) - 1
            values = WEIGHTS[:, None] * (legendre.legvander(NODES, TERMS - 1) @ coefficients[done])
            moments = legendre.legvander(places, TERMS - 1).transpose(0, 2, 1) @ values
            moments *= shares[:, None, None] * (np.arange(TERMS)[:, None] + 0.5)
            np.add.at(whole.coefficients, own, moments)
            np.add.at(whole.errors, own, shares[:, None] * (errors[done] + NOISE * self.scale))
            middle = (low + high)[~done] / 2
            low, high = np.r_[low[~done], middle], np.r_[middle, high[~done]]
            owners = np.tile(owners[~done], 2)
        return whole

    def derivative(self, times: Array, order: int) -> tuple[Array, Array]:
        """values[time, column] from the right (at the end, from the left), and their errors."""
        values = self(times).copy()
        errors, waiting, width = 4 * EPS * np.abs(values), np.arange(len(times)), self.end or 1.0
        terms = legendre.legder(np.eye(TERMS), order)
        while order and len(waiting):
            width /= 2
            back = times[waiting] + width > self.end
            back &= times[waiting] > self.end - self.end / 2**20
            left = times[waiting] - width * back
            coefficients, noise, done = self.fit(left, left + width)
            done |= width < EPS * self.end
            weights = legendre.legval(2.0 * back[done] - 1, terms).T * (2 / width) ** order
            values[waiting[done]] = np.einsum("pk,pkc->pc", weights, coefficients[done])
            errors[waiting[done]] = np.abs(weights).sum(axis=1)[:, None] * noise[done]
            waiting = waiting[~done]
        return values, errors


def _ranges(first: Array, last: Array) -> tuple[Array, Array]:
    """The members of all range(first[k], last[k]) in a row, and the k of each."""
    counts = np.maximum(last - first, 0)
    owners = np.repeat(np.arange(len(first)), counts)
    return owners, np.arange(len(owners)) + (first + counts - np.cumsum(counts))[owners]
