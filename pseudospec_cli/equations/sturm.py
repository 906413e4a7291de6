"""Upper bounds on the top eigenvalue of (αu')' + Vu, with α and V bounded cell by cell."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from pseudospec_cli.core.arrays import EPS, Array

CELLS = 1024
ROUNDS = 24  # of the search for a weight


@dataclass(frozen=True)
class Line:
    """The form −∫ α |u'|² + ∫ V |u|² + Σ end · |u|², where an end of None means u = 0.

    A weight e^ψ with |ψ'| ≤ s · `cost`, for s from 0 to 1, lowers V by (2s − s²) · `gain`.
    """

    length: float
    alpha: Array
    potential: Array
    ends: tuple[float | None, ...]
    gain: Array
    cost: Array

    def top(self) -> float:
        """A bound on the form over ‖u‖², found by bisection."""
        push, highest = sum(max(end or 0, 0) for end in self.ends), float(self.potential.max())
        if not (self.alpha.min() > 0 and math.isfinite(highest)):
            return highest if push <= 1e-14 * np.abs(self.potential).max() else math.inf
        scale = self.alpha.max() / self.length**2
        low = self.potential.min() - 20 * scale
        high = safe = highest + push / self.length + push**2 / self.alpha.min()
        while high - low > 1e-5 * abs(high) + 1e-9 * scale:
            middle = (low + high) / 2
            low, high = (low, middle) if self._is_below(middle) else (middle, high)
        return min(safe, high + 16 * EPS * scale * CELLS**2)

    def weighted(self, horizon: float) -> tuple[float, float]:
        """log M and γ in a weighted norm that makes M e^{γt} small at the horizon.

        The weight answers the average of the worst functions so far. Any weight gives a proof.
        """
        width, least, best = self.length / CELLS, math.inf, np.zeros(CELLS)
        if not (self.alpha.min() > 0 and self.gain.any()):
            return 0.0, self.top()
        shares, density = best, np.zeros(CELLS)
        for turn in range(ROUNDS):
            value, worst = self._lowered(shares)._worst()
            if (total := float(width * shares @ self.cost) + horizon * value) < least:
                least, best = total, shares
            density += (worst**2 / width - density) * 2 / (turn + 2)
            shares = np.fmax(1 - self.cost / (2 * horizon * self.gain * density), 0)
        return float(width * best @ self.cost), self._lowered(best).top()

    def _lowered(self, shares: Array) -> Line:
        return replace(self, potential=self.potential - shares * (2 - shares) * self.gain)

    def _is_below(self, gamma: float) -> bool:
        """In each cell, the best function with given end values is known, and so is its form."""
        width = self.length / CELLS
        squares = (gamma - self.potential) * width**2 / self.alpha
        if squares.min() < -9:  # nearly half a wave fits into one cell
            return False
        k = np.sqrt(squares + 0j) + 1e-150
        own = (self.alpha / width * k / np.tanh(k)).real
        mutual = (self.alpha / width * k / np.sinh(np.minimum(k.real, 300) + 1j * k.imag)).real
        diagonal = np.r_[own, 0] + np.r_[0, own]
        diagonal[[0, -1]] -= [end or 0 for end in self.ends]
        first, last = (int(end is None) for end in self.ends)
        inner = diagonal[first : CELLS + 1 - last], -mutual[first : CELLS - last]
        return not scipy.linalg.lapack.dpttrf(*inner)[2]

    def _worst(self) -> tuple[float, Array]:
        """The top eigenvalue and its function, roughly, by finite volumes."""
        width = self.length / CELLS
        links = (self.alpha[1:] + self.alpha[:-1]) / (2 * width**2)
        diagonal = self.potential - np.r_[links, 0] - np.r_[0, links]
        for k, end in zip((0, -1), self.ends, strict=True):
            diagonal[k] += -2 * links[k] if end is None else end / width
        values, vectors = scipy.linalg.eigh_tridiagonal(
            diagonal, links, select="i", select_range=(CELLS - 1, CELLS - 1)
        )
        return values[0], vectors[:, 0]


def cell_maxima(values: Array, nodes: Array, side: Array, axis: int) -> Array:
    """Bounds in equal cells along one axis, from values at nodes that resolve the function."""
    line = np.moveaxis(values, axis, 0).reshape(len(nodes), -1).max(axis=1)
    steps = np.abs(np.diff(line))
    # Between two nodes it rises by less than the steps beside them, of which one may be a jump.
    padded = np.r_[steps[0], steps[0], steps, steps[-1], steps[-1]]
    tops = np.maximum(np.r_[line[0], line], np.r_[line, line[-1]]) + np.minimum(
        padded[:-2], padded[2:]
    )
    index = np.searchsorted(nodes, np.linspace(side[0], side[1], CELLS + 1))
    return np.maximum(np.maximum.reduceat(tops, index[:-1]), tops[index[1:]])
