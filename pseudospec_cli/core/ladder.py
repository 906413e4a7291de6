"""e^{tH} for one block H, with a bound on its rounding error.

The rungs are e^{hH} for h = unit, 2 unit, 4 unit, ..., each the square of the last. Any time is a
sum of distinct h and a remainder that Taylor's series covers.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import scipy

from pseudospec_cli.core.arrays import EPS, Array, column_norms
from pseudospec_cli.core.balls import Ball, Inexact, Rounded, joined, slack
from pseudospec_cli.core.linear import Matrix, dense_abscissa, is_dense, norm_bound
from pseudospec_cli.core.structure import components, is_metzler, sums_to_zero

TINY = 1e-150  # products of smaller numbers are subnormal, which is very slow


class Ladder(ABC):
    """`spacing` is a time that should cost one product: the unit is that over a power of two."""

    reach: ClassVar[float]  # the most that unit · ‖H‖ may be
    generator: Any

    def __init__(self, speed: float, spacing: float) -> None:
        self.spacing = spacing or 1 / (speed or 1)
        halvings = math.ceil(math.log2(max(speed * self.spacing / self.reach, 1)))
        self.unit, self.size = math.ldexp(self.spacing, -halvings), self.generator.mid.shape[0]
        self._rungs: list[Any] = []

    @property
    def ladder(self) -> Ladder:
        return self

    def exact(self, values: Array) -> Inexact:
        return self.generator.of(values)

    def coefficients(self, coordinates: Array) -> Array:
        return coordinates

    def norms(self, columns: Array) -> Array:
        return column_norms(columns)

    def speed(self, shift: float) -> float:
        return norm_bound(self.generator.mid) + shift

    @cached_property
    def values(self) -> Array:
        return scipy.linalg.eigvals(self.generator.mid, check_finite=False)

    def rung(self, level: int) -> Any:
        while len(self._rungs) <= level:
            self._rungs.append(self._next() if self._rungs else self._first())
        return self._rungs[level]

    def levels(self, end: float) -> int:
        """How many rungs the times up to `end` need."""
        return math.frexp(end / self.unit + 1)[1]

    def advance(self, start: Inexact, times: Array) -> Inexact:
        """e^{tH} start, indexed [coordinate, time, datum]."""
        if start.mid.shape[1] > 2 * self.size:  # cheaper through the exponentials themselves
            powers = self.advance(self.exact(np.eye(self.size)), times)
            each = (self._operator(powers[:, k]) @ start for k in range(len(times)))
            return joined([state[:, None] for state in each])
        # Times that agree in their leading bits share the work.
        states, owner, rest = start[:, None], np.zeros(len(times), int), times.astype(float)
        for level in reversed(range(self.levels(times.max()))):
            if (later := self.passes(rest, level)).any():
                rest[later] -= math.ldexp(self.unit, level)
                keys, owner = np.unique(owner + later * states.mid.shape[1], return_inverse=True)
                moves, sources = np.divmod(keys, states.mid.shape[1])
                moved = self.rung(level) @ states[:, sources[moves > 0]]
                states = joined([states[:, sources[moves == 0]], moved])
        return self.nudged(states[:, owner], rest)

    def passes(self, times: Array, level: int) -> Array:
        """Whether a time includes this rung. Subtracting the rung is then exact."""
        return times >= math.ldexp(self.unit, level) - self.unit / 2

    def nudged(self, states: Inexact, times: Array) -> Inexact:
        """Each state after its own time, of at most a unit either way."""
        if not (some := np.flatnonzero(times)).size:
            return states
        return states.placed(some, self._series(states[:, some], times[some, None]))

    def steps(self, width: float, shift: float) -> Iterator[Callable[[Array], Array]]:
        """rows ↦ rows @ e^{t(H − shift)} for t = width, 2 width, 4 width, ..."""
        power = scipy.linalg.expm(width * (self.generator.mid - shift * np.eye(self.size)))
        while True:
            yield power.__rmatmul__
            power = power @ power
            power[np.abs(power) < TINY] = 0

    @abstractmethod
    def _first(self) -> Inexact: ...

    @abstractmethod
    def _next(self) -> Inexact: ...

    @abstractmethod
    def _series(self, states: Any, times: Array | float) -> Any: ...

    @abstractmethod
    def _operator(self, columns: Any) -> Any:
        """A square array, made ready to act on others."""


class PlainLadder(Ladder):
    """In double precision, which loses eps ‖H‖ t if e^{tH} does not grow much."""

    reach = 0.5
    generator: Rounded

    def __init__(self, matrix: Array, spacing: float) -> None:
        self.matrix, self.generator = matrix, Rounded(matrix, np.zeros(1), norm_bound(matrix))
        super().__init__(self.generator.norm, spacing)

    @cached_property
    def omega(self) -> float:
        """‖e^{tH}‖ ≤ e^{ωt}."""
        return dense_abscissa(self.generator.mid) + self.generator.allowance

    def _first(self) -> Rounded:
        power = _taylor(self.generator.mid, np.eye(self.size), self.unit, self.generator.norm)
        return self._measured(power, self._series_error)

    def _next(self) -> Rounded:
        last = self._rungs[-1]
        radius = (2 * last.norm + last.radius) * last.radius + last.allowance * last.norm
        return self._measured(last.mid @ last.mid, radius)

    def _measured(self, power: Array, radius: Any) -> Rounded:
        exponent = self.omega * math.ldexp(self.unit, len(self._rungs))
        norm = np.exp(exponent) + radius
        power[np.abs(power) < TINY] = 0
        if exponent > 0.1 and np.isfinite(power).all():
            norm = min(norm, scipy.linalg.svdvals(power, check_finite=False)[0])
        return Rounded(power, np.atleast_1d(radius + TINY * self.size), np.max(norm))

    @property
    def _series_error(self) -> float:
        rounding = 2 * slack(self.size if is_dense(self.generator.mid) else 2)
        return rounding + 2 * math.expm1(min(self.unit * self.generator.radius[0], 700))

    def _series(self, states: Rounded, times: Array | float) -> Rounded:
        flat = states.mid.reshape(self.size, -1)
        each = np.broadcast_to(times, states.mid.shape[1:]).ravel()
        moved = _taylor(self.generator.mid, flat, each, self.generator.norm)
        stretch = np.exp(np.abs(times) * self.generator.norm)
        radius = stretch * (states.radius + self._series_error * states.sizes)
        return Rounded(moved.reshape(states.mid.shape), radius)

    def _operator(self, columns: Rounded) -> Rounded:
        radius = column_norms(columns.radius.T)
        return Rounded(columns.mid, radius, norm_bound(columns.mid))


class PreciseLadder(Ladder):
    """In ball arithmetic, entry by entry, which suits any growth, scaling and stiffness.

    Each of the `closed` classes is a set of states that keeps its total (axis 0), or whose values
    are averaged (axis 1), as under a Markov generator written by columns or by rows.
    """

    reach = 2.0**-7
    leak = 0.0
    generator: Ball
    _error: float  # in the norm of the last rung

    def __init__(
        self, generator: Ball, spacing: float, closed: Sequence[Array] = (), axis: int = 0
    ) -> None:
        self.generator, self.closed, self.axis = generator, closed, axis
        self._majorant = generator.sizes + generator.radius
        self._speed = max(self._majorant.sum(axis=axis).max() for axis in (0, 1))
        super().__init__(self._speed if math.isfinite(self._speed) else 0.0, spacing)

    @classmethod
    def of_markov(cls, generator: Ball, spacing: float) -> PreciseLadder:
        """For any generator. If it is Markov's, its diagonal gets the digits that it lacks.

        In floating point, the sums of a generator are zero only to rounding, which over a long
        time would make or lose any amount of mass. `leak` is the rate that is taken out.
        """
        matrix = generator.mid
        is_exact = not (generator.radius.any() or generator.low.any())
        axes = [
            k for k in (0, 1) if is_exact and is_metzler(matrix) and sums_to_zero(matrix, k).all()
        ]
        cycles = [each for each in components(matrix, "strong") if len(each) > 1] if axes else []
        if not cycles:
            return cls(generator, spacing)
        outward = matrix if axes[0] else matrix.T
        sums = np.array([math.fsum(line) for line in outward.tolist()])
        closed = [
            c
            for c in cycles
            if np.count_nonzero(outward[c]) == np.count_nonzero(outward[np.ix_(c, c)])
        ]
        ladder = cls(
            Ball(matrix, np.diag(EPS * np.abs(sums)), np.diag(-sums)), spacing, closed, axes[0]
        )
        ladder.leak = np.abs(sums).max()
        return ladder

    def _first(self) -> Ball:
        return self._series(Ball.of(np.eye(self.size)), self.unit)

    def _next(self) -> Ball:
        last = self._rungs[-1]
        square = self._capped_square(last) if self._omega * self.spacing < 1 else last @ last
        for states in self.closed:
            self._settle(last, square, np.ix_(states, states))
        if self.size > 32:
            for part in (square.mid, square.low):
                small = (part != 0) & (np.abs(part) < TINY)
                part[small] = 0
                square.radius[small] += TINY
            square.radius[(square.radius > 0) & (square.radius < TINY)] = TINY
        return square

    @cached_property
    def _omega(self) -> float:
        """‖e^{tH}‖ ≤ e^{ωt}. It is not worth finding for a small block, or one that settles."""
        ball = self.generator
        if self.size <= 32 or self.closed or not math.isfinite(self._speed):
            return math.inf
        return dense_abscissa(ball.mid) + norm_bound(ball.radius + slack(self.size) * ball.sizes)

    def _capped_square(self, last: Ball) -> Ball:
        """Where signs mix, entries' radii grow by √n at each squaring, but their norm only by 2."""
        point, level = replace(last, radius=np.zeros_like(last.radius)), len(self._rungs) - 1
        square, error = point @ point, self._error if level else norm_bound(last.radius)
        size = math.exp(min(self._omega * math.ldexp(self.unit, level), 700))
        self._error = (2 * size + error) * error + norm_bound(square.radius + TINY)
        carried = (last.sizes + last.radius) @ last.radius + last.radius @ last.sizes
        return replace(square, radius=np.fmin(square.radius + carried, self._error))

    def _settle(self, last: Ball, square: Ball, block: Any) -> None:
        """Stop the radius of a class from doubling once it has mixed.

        Every later entry is an average over one row of today's block, so it lies in their range.
        """
        mid, low, radius = last.mid[block], last.low[block], last.radius[block]
        along = 1 - self.axis
        offsets = mid - mid.take([0], along) + low
        spread = np.ptp(offsets, along, keepdims=True) + radius.max(along, keepdims=True)
        if spread.max() < square.radius[block].max():
            square.mid[block], square.low[block] = mid.take([0], along), 0
            square.radius[block] = spread + np.abs(low.take([0], along))

    def _series(self, states: Ball, times: Array | float) -> Ball:
        first = (self.generator @ states).scaled(times)
        second = (self.generator @ first).scaled(times / 2)
        # The later terms are so small that double precision serves.
        each = np.broadcast_to(times, states.mid.shape[1:]).ravel()
        term, sizes, doubt = (
            a.reshape(self.size, -1) for a in (second.mid, second.sizes, second.radius)
        )
        tail, doubt = np.zeros_like(term), doubt + EPS * (self.size + 12) * sizes
        radius, shifts = np.zeros(term.shape), self.generator.radius
        is_exact = not shifts.any()
        for order in range(3, 11):
            scale = np.abs(each) / order
            doubt = (self._majorant @ doubt + (0 if is_exact else shifts @ np.abs(term))) * scale
            term = (self.generator.mid @ term) * (each / order)
            tail, radius = tail + term, radius + 4 * doubt
            if order == 3 and np.abs(each).max() * self._speed < 1e-10:
                break
        # What is left of the series cannot leave the states that a column reaches.
        left = (np.abs(term) + 4 * doubt).sum(axis=0) * np.abs(each) * self._speed / order
        radius += left * (
            self._reaches @ (states.sizes + states.radius > 0).reshape(term.shape) > 0
        )
        rest = replace(Ball.of(tail), radius=radius).map(lambda a: a.reshape(states.mid.shape))
        return rest + second + first + states

    @cached_property
    def _reaches(self) -> Array:
        paths = (self._majorant + np.eye(self.size) > 0).astype(np.float32)
        while not paths.all() and (longer := paths @ paths > 0).sum() > np.count_nonzero(paths):
            paths = longer.astype(np.float32)
        return paths

    def _operator(self, columns: Ball) -> Ball:
        return columns


def _taylor(matrix: Matrix, start: Array, times: Array | float, norm: float) -> Array:
    """e^{tH} start by Horner's rule, where |t| ‖H‖ ≤ 1/2."""
    size, degree = np.abs(times).max() * norm, 1
    while size ** (degree + 1) / math.factorial(degree + 1) > EPS / 8:
        degree += 1
    total = start
    for order in range(degree, 0, -1):
        total = start + (matrix @ total) * (times / order)
    return total
