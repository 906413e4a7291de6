"""Bounds on ‖T_t f − G y(t)‖. docs/method.md derives them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array, column_norms, convolution, product
from pseudospec_cli.core.balls import Inexact
from pseudospec_cli.core.diagonal import Diagonal
from pseudospec_cli.core.integrals import DrivenIntegral, free_integral
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.window import Window

MARGIN = 1.01  # the Gauss rules and the sums behind each norm are good to far better than 1 %
ROUNDING = 2 * EPS  # error of a computed mode, and of its share of a sum, relative to |φ_s|
SUMS = 100 * EPS  # error of the long sums over the grid, relative to ‖f‖


@dataclass(frozen=True)
class Growth:
    """‖T_t r‖ ≤ M e^{γt} ‖r‖' for t up to `horizon`. `estimated` marks constants with no proof.

    ‖r‖' is in `norm`, if one suits A better than that of the results. It is never the smaller of
    the two, and at most `spread` times the other.
    """

    M: float = 1.0
    gamma: float = 0.0
    estimated: bool = False
    horizon: float = math.inf
    norm: Norm | None = None
    spread: float = 1.0

    def until(self, time: float) -> Growth:
        """Constants that hold up to `time`; past the horizon, by ‖T_{s+t}‖ ≤ ‖T_s‖ ‖T_t‖."""
        if time <= self.horizon:
            return self
        rate = math.log(self.constant) / self.horizon if self.horizon else math.inf
        return replace(self, gamma=self.gamma + rate, horizon=math.inf)

    @property
    def constant(self) -> float:
        """The paper's M, for one norm on both sides."""
        return self.M * self.spread

    def loss(self, end: float) -> float:
        """The logarithm of the most that an error may be magnified up to this time."""
        return math.log(self.constant) + (max(self.gamma, 0) * end if end else 0)

    def adjust(self, eigenvalues: Array) -> Array:
        """Lemma 2: move any λ with Re λ > γ onto the line Re λ = γ, if γ is proved.

        Residuals are measured after the move, so ε grows to match, by at most 3M + 1 times.
        """
        gamma = math.inf if self.estimated else self.until(math.inf).gamma
        return np.minimum(eigenvalues.real, gamma) + 1j * eigenvalues.imag


@dataclass(frozen=True)
class Defect:
    """How far the modes G are from an invariant subspace, for one choice of W in the domain of A.

    `gap` and `residual` act on coordinates, and give the norms of D = G − W and R = AW − WH.
    Under forcing, `residual` has a further column for each input.
    """

    gap: Array
    residual: Array


@dataclass(frozen=True)
class Residual:
    """All that the bound knows of one window. All but `epsilons` are in the norm of the growth.

    `epsilons[s]` is ‖u_s − w_s‖ + ‖R e_s‖ for the unit mode u_s. `lengths` holds the modes' norms,
    and `gain` that of G. `noise` is rounding in each R e_s that the defects do not yet include.
    """

    defects: tuple[Defect, ...]
    epsilons: Array
    noise: Array | float = 0.0
    lengths: Array | float = 1.0
    gain: float = 1.0
    _driven: list[DrivenIntegral] = field(default_factory=list, init=False, repr=False)

    def free(self, window: Window, start: Array, gamma: float, times: Array) -> Array:
        """e^{γt} ‖Dφ‖ + ‖D y(t)‖ + ∫₀ᵗ e^{γ(t−s)} ‖R y(s)‖ ds, the least over the defects."""
        flow, terms = window.flow, []
        for defect in self.defects:
            terms.append(free_integral(defect.residual[:, : len(start)], gamma, flow, start, times))
            if defect.gap.size:
                rows = [next(flow.steps(time, 0.0))(defect.gap) for time in np.r_[0, times]]
                gaps = np.array([column_norms(product(each, start)) for each in rows])
                terms[-1] += np.outer(np.exp(gamma * times), gaps[0]) + gaps[1:]
        return np.where(times[:, None] > 0, np.min(terms, axis=0), 0)

    def driven(self, window: Window) -> list[DrivenIntegral]:
        """One for each defect. They are kept, since they serve any forcing."""
        if not self._driven:
            self._driven.extend(
                DrivenIntegral(each.residual, window.drive) for each in self.defects
            )
        return self._driven

    def summed(self, magnitudes: Array) -> Array:
        """The rounding in G @ y, given |y|."""
        return ROUNDING * np.tensordot(
            np.broadcast_to(self.lengths, len(magnitudes)), magnitudes, 1
        )

    def evaluated(self, y: Inexact) -> Array:
        """The rounding in G @ y, with the radius of y."""
        return self.gain * np.linalg.norm(y.radius, axis=0) + self.summed(np.abs(y.mid))

    def closed_form(self, flow: Diagonal, magnitudes: Array, gamma: float, times: Array) -> Array:
        """The same for y = e^{tΛ} φ, given |φ|, with what `noise` may add."""
        rates, t = flow.values, times[:, None]
        evaluation = ROUNDING * self.lengths * np.exp(rates.real * t) * (1 + np.abs(rates) * t)
        return (evaluation + self.noise * convolution(gamma, rates.real, t)) @ magnitudes


@dataclass(frozen=True)
class ErrorBound:
    """The growth, and a residual for each window.

    `find_growth` is called on first use, since windows that are enclosed have no need of it.
    `estimated` says why the bound is no proof, if it is none. `floor` is the least relative error
    to claim. `leak` is the rate at which rounding in the diagonal of a Markov generator would
    have made or lost mass, which the modes do not.
    """

    find_growth: Callable[[], Growth]
    residuals: tuple[Residual, ...]
    estimated: str = ""
    floor: float = 0.0
    leak: float = 0.0

    @classmethod
    def of(cls, growth: Growth, *residuals: Residual) -> ErrorBound:
        return cls(_Known(growth), residuals, "growth" * growth.estimated)

    @cached_property
    def growth(self) -> Growth:
        return self.find_growth()

    @property
    def epsilons(self) -> Array:
        return np.concatenate([residual.epsilons for residual in self.residuals])

    def theorem5(self, eigenvalues: Array, sums: Array, misfit: Array, times: Array) -> Array:
        """The paper's bound, (M · misfit + ε (1 + M + Mt) ‖φ‖₁) e^{γt}, given sums = ‖φ‖₁."""
        growth, t = self.growth.until(times.max()), times[:, None]
        gamma, m = max(growth.gamma, eigenvalues.real.max()), growth.constant
        return (m * misfit + self.epsilons.max() * (1 + m + m * t) * sums) * np.exp(gamma * t)


@dataclass(frozen=True)
class _Known:
    """Unlike a lambda, this can be sent to another process."""

    growth: Growth

    def __call__(self) -> Growth:
        return self.growth
