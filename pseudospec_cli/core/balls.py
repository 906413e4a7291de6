"""Arrays that carry a bound on their own rounding error, in two strengths of arithmetic.

The first axis runs over states, the second over times, and any third over data.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array, column_norms, product
from pseudospec_cli.core.linear import Matrix, is_dense

Self = TypeVar("Self", bound="Inexact")


def slack(terms: int) -> float:
    """The allowance for a sum of products in double precision, relative to the sum of their sizes.

    It is the worst case up to 13 terms, and grows beyond that as rounding errors do.
    """
    return EPS * (3 + math.sqrt(terms))


@dataclass(frozen=True)
class Inexact(ABC):
    """The true array is within `radius` of `mid`."""

    mid: Matrix
    radius: Array

    @classmethod
    @abstractmethod
    def of(cls: type[Self], values: Array) -> Self:
        """An exact array."""

    @property
    @abstractmethod
    def sizes(self) -> Array:
        """The size of `mid`, in the form that `radius` has."""

    @abstractmethod
    def __add__(self: Self, other: Self) -> Self: ...

    @abstractmethod
    def __matmul__(self: Self, other: Self) -> Self: ...

    @abstractmethod
    def scaled(self: Self, factors: Array | float) -> Self:
        """The product with exact real factors."""

    @abstractmethod
    def combined(self: Self, coefficients: Array) -> Self:
        """self @ coefficients, where those are exact."""

    @abstractmethod
    def map(self: Self, move: Callable[..., Array], *others: Self) -> Self:
        """Rearrange columns: `move` gets like parts of this array and the others."""

    def __getitem__(self: Self, index: Any) -> Self:
        match index:
            case (slice(start=None, stop=None), np.ndarray() as columns):
                return self.map(lambda part: part.take(columns, 1))  # which keeps the layout
        return self.map(lambda part: part[index])

    def widened(self: Self, more: Array | float) -> Self:
        return replace(self, radius=self.radius + more)

    def placed(self: Self, columns: Array, values: Self) -> Self:
        """A copy with these columns replaced."""

        def place(old: Array, new: Array) -> Array:
            result = old.astype(np.result_type(old, new))
            result[:, columns] = new
            return result

        return self.map(place, values)


def joined(parts: Sequence[Self], axis: int = 1) -> Self:
    return parts[0].map(lambda *like: np.concatenate(like, axis), *parts[1:])


@dataclass(frozen=True)
class Rounded(Inexact):
    """Double precision, with one radius for each column, in the Euclidean norm.

    A matrix that acts on others has one radius for its whole error, and a bound on its `norm`.
    """

    norm: float = math.nan

    @classmethod
    def of(cls, values: Array) -> Rounded:
        return cls(values, np.zeros((1, *values.shape[1:])))

    @cached_property
    def sizes(self) -> Array:
        return column_norms(_flat(self.mid)).reshape(1, *self.mid.shape[1:])

    @property
    def allowance(self) -> float:
        """The rounding in a product with this matrix, relative to the other factor."""
        return slack(len(self.mid) if is_dense(self.mid) else 2) * self.norm

    def __add__(self, other: Rounded) -> Rounded:
        total = Rounded(self.mid + other.mid, self.radius + other.radius)
        return total.widened(EPS * total.sizes)

    def __matmul__(self, other: Rounded) -> Rounded:
        carried = (self.norm + self.radius) * other.radius
        radius = carried + (self.radius + self.allowance) * other.sizes
        return Rounded(_times(self.mid, other.mid), radius)

    def scaled(self, factors: Array | float) -> Rounded:
        return Rounded(self.mid * factors, (self.radius + EPS * self.sizes) * np.abs(factors))

    def combined(self, coefficients: Array) -> Rounded:
        errors = self.radius + slack(len(coefficients)) * self.sizes
        return Rounded(_times(self.mid, coefficients), _times(errors, np.abs(coefficients)))

    def map(self, move: Callable[..., Array], *others: Rounded) -> Rounded:
        every = (self, *others)
        return Rounded(move(*(e.mid for e in every)), move(*(e.radius for e in every)))


@dataclass(frozen=True)
class Ball(Inexact):
    """About 22 digits as the sum mid + low, with one radius for each entry.

    A product splits each factor so that the leading parts multiply without rounding (Ozaki's
    scheme). All the work stays in BLAS, and the radii are worst cases.
    """

    low: Array

    @classmethod
    def of(cls, values: Array) -> Ball:
        return cls(values, np.zeros(values.shape), np.zeros_like(values))

    @property
    def sizes(self) -> Array:
        return np.abs(self.mid)

    def __add__(self, other: Ball) -> Ball:
        mid, lost = _two_sum(self.mid, other.mid)
        terms = np.abs(lost) + np.abs(self.low) + np.abs(other.low)
        mid, low = _two_sum(mid, lost + self.low + other.low)
        return Ball(mid, self.radius + other.radius + 2 * EPS * terms, low)

    def __matmul__(self, other: Ball) -> Ball:
        if other.mid.ndim > 2:
            result = self @ other.map(_flat)
            return result.map(lambda part: part.reshape(len(part), *other.mid.shape[1:]))
        if self.mid.shape != (len(other.mid),) * 2:
            return self._product(self.mid, other)
        # Taking ones off the diagonal keeps every digit of a state that has barely begun to move.
        ones = 1.0 * (np.abs(self.mid.diagonal() - 1) < 0.25)
        kept = other.map(lambda part: ones[:, None] * part)
        return self._product(self.mid - np.diag(ones), other) + replace(kept, radius=np.zeros(1))

    def _product(self, left: Array, other: Ball) -> Ball:
        terms = 2 * len(other.mid) if np.iscomplexobj(left) else len(other.mid)
        bits, sizes = (52 - math.ceil(math.log2(terms))) // 2, other.sizes
        # Scaling the inner index gives small rows as many digits as large ones.
        inner = _power_above(sizes.max(axis=1, initial=0))
        left_top = _leading(left * inner, 1, bits) / inner
        top = _leading(other.mid / inner[:, None], 0, bits) * inner[:, None]
        left_rest, rest = left - left_top + self.low, other.mid - top + other.low
        worst = EPS * (terms / 2 + 3)
        radius = (
            (self.sizes + self.radius) @ other.radius
            + (self.radius + worst * np.abs(left_rest)) @ sizes
            + worst * (np.abs(left_top) @ np.abs(rest))
        )
        mid, low = _two_sum(left_top @ top, left_top @ rest + left_rest @ other.mid)
        return Ball(mid, radius, low)

    def scaled(self, factors: Array | float) -> Ball:
        (top, rest), (factor_top, factor_rest) = _halves(self.mid), _halves(factors)
        small = top * factor_rest + (rest + self.low) * factors
        terms = np.abs(top * factor_rest) + (np.abs(rest) + np.abs(self.low)) * np.abs(factors)
        mid, low = _two_sum(top * factor_top, small)
        return Ball(mid, self.radius * np.abs(factors) + 2 * EPS * terms, low)

    def combined(self, coefficients: Array) -> Ball:
        return self @ Ball.of(coefficients)

    def map(self, move: Callable[..., Array], *others: Ball) -> Ball:
        parts = zip(*((e.mid, e.radius, e.low) for e in (self, *others)), strict=True)
        return Ball(*(move(*like) for like in parts))

    def inverse(self) -> Ball:
        """By one step of Newton's method. The radius is infinite unless that contracts."""
        near = Ball.of(np.linalg.inv(self.mid))
        gap = Ball.of(np.eye(len(self.mid))) + (near @ self).scaled(-1.0)
        sizes = gap.sizes + gap.radius
        # The rest is Σ gapᵏ near over k ≥ 2. Weights make its ratio blind to the scale of rows.
        second, weights = sizes @ (sizes @ near.sizes), near.sizes.max(axis=1, keepdims=True)
        ratio = (sizes @ weights / weights).max()
        further = 2 * (sizes @ weights) * (second / weights).max(axis=0)
        return (near + gap @ near).widened(second + further if ratio < 0.5 else np.inf)


def _flat(array: Array) -> Array:
    return array.reshape(len(array), -1)


def _times(left: Matrix, right: Array) -> Array:
    result = product(left, _flat(right)) if is_dense(left) else left @ _flat(right)
    return result.reshape(len(result), *right.shape[1:])


def _two_sum(first: Array, second: Array) -> tuple[Array, Array]:
    """The rounded sum, and exactly what rounding took from it (Knuth)."""
    total = first + second
    share = total - first
    return total, (first - (total - share)) + (second - share)


def _halves(values: Any) -> tuple[Any, Any]:
    """Two parts of 26 bits each (Veltkamp)."""
    spread = 134217729.0 * values
    top = spread - (spread - values)
    return top, values - top


def _power_above(sizes: Array) -> Array:
    return np.ldexp(1.0, np.frexp(np.maximum(sizes, 1e-290))[1])


def _leading(values: Array, axis: int, bits: int) -> Array:
    """The first bits of each row or column, counted from its largest entry."""
    unit = _power_above(np.abs(values).max(axis=axis, keepdims=True, initial=0)) / 2**bits
    return np.rint(values / unit) * unit
