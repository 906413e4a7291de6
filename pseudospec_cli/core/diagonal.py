"""The paper's case H = Λ, kept in real arithmetic when the modes come in conjugate pairs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array, column_norms, convolution
from pseudospec_cli.core.balls import Inexact, Rounded
from pseudospec_cli.core.ladder import Ladder, PlainLadder


@dataclass(frozen=True)
class Diagonal:
    """Λ acting on *coordinates*.

    A pair of modes g and ḡ is replaced by √2 Re g and √2 Im g, a unitary change that turns
    e^{λt} into a scaled rotation of two real coordinates. `partner[j]` is the other member of
    the pair (j itself for a real mode). With `partner` None, coordinates are just φ.
    `spacing` is that of the ladder, which only forcing needs. With a `radius`, the true H is only
    known to be that near Λ in each column, and `advance` encloses its solution.
    """

    values: Array
    partner: Array | None
    spacing: float = 0.0
    radius: Array | None = None

    @classmethod
    def of(cls, modes: Array, eigenvalues: Array) -> Diagonal:
        """Pair the modes if their set is closed under conjugation."""
        values = eigenvalues.astype(complex)
        order = np.lexsort((np.abs(values.imag), values.real))
        upper, lower = order[values.imag[order] > 0], order[values.imag[order] < 0]
        if len(upper) != len(lower) or not np.array_equal(values[upper], values[lower].conj()):
            return cls(values, None)
        partner = np.arange(len(values))
        partner[upper], partner[lower] = lower, upper
        mismatch = np.abs(modes[:, partner] - modes.conj()).max(axis=0)
        paired = (mismatch <= 4 * EPS * np.abs(modes).max(axis=0)).all()
        return cls(values, partner if paired else None)

    def fold(self, columns: Array) -> Array:
        """Turn one column for each mode into one column for each coordinate."""
        if self.partner is None:
            return columns
        sign = np.sign(self.values.imag)
        return np.where(sign < 0, -columns.imag, columns.real) * np.where(sign, np.sqrt(2), 1)

    def unfold(self, folded: Array) -> Array:
        return folded if self.partner is None else self.coefficients(folded.T).conj().T

    def norms(self, folded: Array) -> Array:
        """The norm of each mode's column, from columns that `fold` gave."""
        norms = column_norms(folded)
        return norms if self.partner is None else np.hypot(norms, norms[self.partner]) / np.sqrt(2)

    def coefficients(self, coordinates: Array) -> Array:
        """The coefficients φ of the modes themselves."""
        if self.partner is None:
            return coordinates
        sign, other = np.sign(self.values.imag)[:, None], coordinates[self.partner]
        paired = np.where(sign > 0, coordinates - 1j * other, other + 1j * coordinates)
        return np.where(sign, paired / np.sqrt(2), coordinates)

    def coordinates(self, coefficients: Array) -> Array:
        """The inverse of `coefficients`."""
        if self.partner is None:
            return coefficients
        sign, other = np.sign(self.values.imag)[:, None], coefficients[self.partner]
        paired = np.where(sign > 0, coefficients + other, 1j * (other - coefficients))
        return np.where(sign, paired / np.sqrt(2), coefficients)

    def times(self, factors: Array, coordinates: Array) -> Array:
        """g(Λ) @ coordinates, given factors = g(λ) for a g with real Taylor coefficients."""
        if self.partner is None:
            return factors[:, None] * coordinates
        result = factors.imag[:, None] * coordinates[self.partner]
        result += factors.real[:, None] * coordinates
        return result

    def after(self, rows: Array, factors: Array) -> Array:
        """rows @ g(Λ), given factors = g(λ)."""
        return self.times(factors if self.partner is None else factors.conj(), rows.T).T

    def exact(self, values: Array) -> Inexact:
        return Rounded.of(values)

    def advance(self, start: Inexact, times: Array) -> Inexact:
        """e^{tΛ} start, indexed [coordinate, time, datum]."""
        factors = np.exp(np.outer(self.values, times))[:, :, None]
        if self.partner is None:
            y = factors * start.mid[:, None]
        else:
            y = factors.imag * start.mid[self.partner, None]
            y += factors.real * start.mid[:, None]
        if self.radius is None:  # the bound allows for the rounding
            return Rounded.of(y)
        rates, t = self.values.real, times[:, None]
        gamma = rates.max() + np.linalg.norm(self.radius)
        each = self.norms(self.radius[None]) * convolution(gamma, rates, t)
        each += 2 * EPS * np.exp(rates * t) * (1 + np.abs(self.values) * t)
        carried = np.exp(gamma * t) * start.radius
        return Rounded(y, (carried + each @ np.abs(self.coefficients(start.mid)))[None])

    def speed(self, shift: float) -> float:
        return np.abs(self.values - shift).max()

    def steps(self, width: float, shift: float) -> Iterator[Callable[[Array], Array]]:
        """rows ↦ rows @ e^{t(Λ − shift)} for t = width, 2 width, 4 width, ..."""
        while True:
            yield partial(self.after, factors=np.exp((self.values - shift) * width))
            width *= 2

    @cached_property
    def ladder(self) -> Ladder:
        return _DiagonalLadder(self)


@dataclass(frozen=True)
class _Function:
    """g(Λ) as a matrix that acts from either side, given factors = g(λ)."""

    flow: Diagonal
    factors: Array
    __array_ufunc__ = None  # so that NumPy leaves rows @ self to this class

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.factors), len(self.factors)

    def __matmul__(self, coordinates: Array) -> Array:
        return self.flow.times(self.factors, coordinates)

    def __rmatmul__(self, rows: Array) -> Array:
        return self.flow.after(rows, self.factors)


class _DiagonalLadder(PlainLadder):
    """Each rung is known in closed form."""

    def __init__(self, flow: Diagonal) -> None:
        self.flow, speed = flow, np.abs(flow.values).max()
        radius = np.linalg.norm(0.0 if flow.radius is None else flow.radius)
        self.generator = Rounded(_Function(flow, flow.values), np.array([radius]), speed)
        Ladder.__init__(self, speed, flow.spacing)

    def _next(self) -> Rounded:
        width = math.ldexp(self.unit, len(self._rungs))
        factors = np.exp(exponents := width * self.flow.values)
        norm, rounding = np.abs(factors).max(), 2 * EPS * np.abs(factors) * (1 + np.abs(exponents))
        unknown = self.generator.radius * convolution(
            self.omega + self.generator.radius[0], self.omega, np.array([width])
        )
        return Rounded(_Function(self.flow, factors), rounding.max() + unknown, norm)

    _first = _next

    @cached_property
    def omega(self) -> float:
        return self.flow.values.real.max()
