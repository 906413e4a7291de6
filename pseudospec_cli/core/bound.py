"""Bounds on ‖T_t f − G e^{Λt} φ‖. docs/method.md derives them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array, column_norms, product, triangle
from pseudospec_cli.core.diagonal import Diagonal

STEPS = 16  # equal intervals of the time integral; the first is graded towards 0
QUADRATURE_MARGIN = 1.01  # the Gauss rules behind each norm are good to far better than 1 %
ROUNDING = 2 * EPS  # error of a computed mode, and of its share of a sum, relative to |φ_s|
SUMS = 100 * EPS  # error of the long sums over the grid, relative to ‖f‖


@dataclass(frozen=True)
class Growth:
    """‖T_t‖ ≤ M e^{γt} for t up to `horizon`. `estimated` marks sampled constants."""

    M: float = 1.0
    gamma: float = 0.0
    estimated: bool = False
    horizon: float = math.inf

    def until(self, time: float) -> Growth:
        """Constants that hold up to `time`; past the horizon, by ‖T_{s+t}‖ ≤ ‖T_s‖ ‖T_t‖."""
        if time <= self.horizon:
            return self
        return replace(self, gamma=self.gamma + math.log(self.M) / self.horizon, horizon=math.inf)

    def __call__(self, times: Array) -> Array:
        return np.where(times > 0, self.M * np.exp(self.gamma * times), 1.0)

    def adjust(self, eigenvalues: Array) -> Array:
        """Lemma 2: move any λ with Re λ > γ onto the line Re λ = γ.

        Residuals are measured after the move, so ε grows to match, by at most 3M + 1 times.
        """
        return np.minimum(eigenvalues.real, self.until(math.inf).gamma) + 1j * eigenvalues.imag


@dataclass(frozen=True)
class Defect:
    """How far the modes G are from eigenvectors, for one choice of W in the domain of A.

    `gap` and `residual` act on coordinates, and give the norms of D = G − W and R = AW − WΛ.
    """

    gap: Array
    residual: Array


@dataclass(frozen=True)
class ErrorBound:
    """All that the bounds need besides the data.

    `epsilons[s]` is ‖u_s − w_s‖ + ‖A w_s − λ_s w_s‖ for the unit mode u_s, and `noise[s]` is
    the rounding error that its residual may hide.
    """

    growth: Growth
    defects: tuple[Defect, ...]
    epsilons: Array
    noise: Array

    def sharp(self, diagonal: Diagonal, coordinates: Array, misfit: Array, times: Array) -> Array:
        """The bound in exact arithmetic, indexed [time, datum], given misfit = ‖f − Gφ‖:

        M e^{γt} (misfit + ‖Dφ‖) + ‖Dφ_t‖ + M ∫₀ᵗ e^{γ(t−s)} ‖Rφ_s‖ ds, least over the defects.
        """
        growth = self.growth.until(times.max())
        terms = [_defect_terms(each, growth, diagonal, coordinates, times) for each in self.defects]
        least = np.min(terms, axis=0)
        least[times == 0] = 0
        return QUADRATURE_MARGIN * (np.outer(growth(times), misfit) + least)

    def rounding(self, eigenvalues: Array, sizes: Array, norms: Array, times: Array) -> Array:
        """The allowance for rounding, indexed [time, datum], given sizes = |φ| and norms = ‖f‖."""
        growth, t = self.growth.until(times.max()), times[:, None]
        evaluation = np.exp(eigenvalues.real * t) * (1 + np.abs(eigenvalues) * t)
        hidden = growth.M * self.noise * _convolution(growth.gamma, eigenvalues.real, t)
        return (ROUNDING * (growth(t) + evaluation) + hidden) @ sizes + SUMS * growth(t) * norms

    def theorem5(self, eigenvalues: Array, sizes: Array, misfit: Array, times: Array) -> Array:
        """The paper's bound, (M · misfit + ε (1 + M + Mt) ‖φ‖₁) e^{γt}, with the largest ε."""
        growth, t = self.growth.until(times.max()), times[:, None]
        gamma = max(growth.gamma, eigenvalues.real.max())
        modes = self.epsilons.max() * (1 + growth.M + growth.M * t) * sizes.sum(axis=0)
        return (growth.M * misfit + modes) * np.exp(gamma * t)


def _defect_terms(
    defect: Defect, growth: Growth, diagonal: Diagonal, coordinates: Array, times: Array
) -> Array:
    def gap(time: float) -> Array:
        rows = diagonal.after(defect.gap, np.exp(diagonal.values * time))
        return column_norms(product(rows, coordinates))

    total = growth.M * _integral(defect.residual, growth.gamma, diagonal, coordinates, times)
    if defect.gap.size:
        total += np.outer(growth(times), gap(0.0)) + np.array([gap(time) for time in times])
    return total


def _integral(
    residual: Array, gamma: float, diagonal: Diagonal, coordinates: Array, times: Array
) -> Array:
    """An upper bound on ∫₀ᵗ e^{γ(t−s)} ‖Rφ_s‖ ds, by Cauchy–Schwarz on each interval."""
    if not (residual.size and times.max()):
        return np.zeros((len(times), coordinates.shape[1]))
    # Growth goes inside the norm, where it evens the integrand out. Decay there could overflow.
    inside, outside = max(gamma, 0.0), min(gamma, 0.0)
    rates = diagonal.values - inside
    weights, norms = [], []
    for start, width, factor in _intervals(residual, diagonal, rates, times.max()):
        covered = np.clip(times - start, 0, width)
        since = np.maximum(times - start - width, 0)
        weights.append(np.exp(outside * since) * np.sqrt(_convolution(2 * outside, 0.0, covered)))
        rows = diagonal.after(factor, np.exp(rates * start))
        norms.append(column_norms(product(rows, coordinates)))
    total = np.exp(inside * times)[:, None] * (np.transpose(weights) @ np.array(norms))
    # A time inside an interval pays for all of it, which an early one cannot afford.
    position = times / times.max() * STEPS
    if (early := (position < STEPS / 4) & (position % 1 > 1e-9)).any():
        total[early] = _integral(residual, gamma, diagonal, coordinates, times[early])
    return total


def _intervals(
    residual: Array, diagonal: Diagonal, rates: Array, end: float
) -> Iterator[tuple[float, float, Array]]:
    """Cover [0, end] by (start, width, L), where ‖Ly‖² = ∫₀^width ‖R e^{rates · s} y‖² ds.

    L starts from a Gauss rule on an interval that resolves the fastest mode, and doubles its
    reach with each QR. That copes with any stiffness and oscillation, and unlike the closed form
    through R*R, it keeps the digits that cancellation between the modes needs.
    """
    step = end / STEPS
    doublings = math.ceil(math.log2(max(np.abs(rates).max() * step, 1)))
    width = step / 2**doublings
    nodes, weights = np.polynomial.legendre.leggauss(3)
    factor = triangle(
        *(
            np.sqrt(weight * width / 2) * diagonal.after(residual, np.exp(rates * width * node))
            for node, weight in zip((nodes + 1) / 2, weights, strict=True)
        )
    )
    yield 0.0, width, factor
    for _ in range(doublings):
        yield width, width, factor
        factor = triangle(factor, diagonal.after(factor, np.exp(rates * width)))
        width *= 2
    for index in range(1, STEPS):
        yield index * step, step, factor


def _convolution(first: float, second: Array | float, t: Array) -> Array:
    """∫₀ᵗ e^{first (t−s)} e^{second · s} ds."""
    apart = np.maximum(np.abs(first - second) * t, 1e-300)
    return t * np.exp(np.maximum(first, second) * t) * (-np.expm1(-apart) / apart)
