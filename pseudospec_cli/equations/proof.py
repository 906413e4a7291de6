"""A proved bound for scalar equations of at most second order.

The error e meets the homogeneous conditions, and e_t = A e + r. With z(τ) = T_τ* φ,

    ⟨e(t), φ⟩ = ⟨e(0), z(t)⟩ + ∫₀ᵗ ⟨r(s), z(t − s)⟩ ds.

Both e(0) and r oscillate, so their antiderivatives are far smaller than they are. Those pair with
the gradient of z, which diffusion keeps in check.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import Array, column_norms, spans, triangle
from pseudospec_cli.core.balls import Inexact, slack
from pseudospec_cli.core.bound import MARGIN, SUMS, Growth
from pseudospec_cli.core.integrals import DrivenIntegral
from pseudospec_cli.core.signal import Signal
from pseudospec_cli.equations.approximation import Approximation
from pseudospec_cli.equations.dissipation import Dissipation
from pseudospec_cli.equations.fit import Projection
from pseudospec_cli.equations.inputs import Inputs
from pseudospec_cli.equations.residual_norm import ResidualNorm
from pseudospec_cli.errors import InputError

STEPS = 16


class Proof:
    """`is_weak` measures the residual by its antiderivative, and otherwise in L²."""

    def __init__(self, approximation: Approximation, facts: Dissipation, is_weak: bool) -> None:
        self.approximation, self.facts, self.is_weak = approximation, facts, is_weak
        self.reason = ""

    def of(self, approximation: Approximation) -> Proof:
        return Proof(approximation, self.facts, self.is_weak)

    def under(self, inputs: Inputs) -> Proof:
        if not inputs.smooth:
            raise InputError(
                "the boundary values turn rough at these times. Build modes for them.", "times"
            )
        return self.of(self.approximation.under(inputs))

    def growth(self) -> Growth:
        return Growth(*self.facts.best)

    def bound(
        self, projection: Projection, y: Inexact, signal: Signal, times: Array
    ) -> tuple[Array, Array]:
        """The bound[time, datum], and the part of it that allows for rounding."""
        approximation, facts, t = self.approximation, self.facts, times[:, None]
        start, fitted = projection.start(approximation)
        sampling, misfit = projection.sampling, projection.misfit(fitted)
        total = facts.growth(t) * sampling.norms(misfit)
        if facts.smooths:
            weak = column_norms(np.vstack([*ResidualNorm(sampling, facts, True).rows([misfit])]))
            total = np.fmin(total, facts.slope(t, t) * weak)
        total += facts.growth(t) * projection.left_over * projection.size
        rounding = SUMS * facts.growth(t) * projection.size
        rounding += facts.best[0] * y.radius[0] + slack(len(start)) * y.sizes[0]

        unseen, (in_value, in_flux) = approximation.setting.unseen(signal), self._on_sides(signal)
        if facts.sides and in_value:
            total += in_value * np.exp(facts.sides.rate * t)
        on_states, on_inputs = np.split(self._noise, [len(start)])
        steps = min(STEPS + 2 * max(facts.best[1], 0) * signal.end, 32 * STEPS)
        summed = squares = np.zeros(total.shape)
        for cells in approximation.trace(start, signal, round(steps), times):
            left, right, amounts = self._integral.on(cells)
            sizes = amounts / math.sqrt(approximation.width(cells))  # the roots of ∫ ‖r‖² ds
            near, far = np.maximum(t - right, 0), np.maximum(t - left, 0)
            root, growth = np.sqrt(far - near), facts.growth(near, far)
            work = np.where(far > 0, facts.work(near, far), 0) if facts.smooths else 0 * far
            gains, carried = work if self.is_weak else root * growth, root**2 * growth
            summed = summed + gains @ sizes
            squares = squares + (facts.weight(t, near, far) * (far > 0)) @ sizes**2
            total += (carried * unseen + work * root * in_flux).sum(axis=1, keepdims=True)
            noise = np.linalg.norm(on_states[:, None, None] * cells.states, axis=0)
            rounding += carried @ (noise + on_inputs @ signal.scale)
        is_safe = self.is_weak & (summed > 1e-140)  # from underflow in the squares
        total += np.where(is_safe, np.fmin(summed, np.sqrt(squares)), summed)
        return MARGIN * total + rounding, rounding

    @cached_property
    def _integral(self) -> DrivenIntegral:
        approximation, sampling = self.approximation, self.approximation.setting.sampling
        units, size = np.eye(approximation.size + approximation.inputs.count), approximation.size
        strips = (
            approximation.residual(each, units[:size], units[size:])
            for each in sampling.strips(len(units))
        )
        rows = ResidualNorm(sampling, self.facts, self.is_weak).rows(strips)
        factor = triangle(*map(triangle, rows))
        return DrivenIntegral(factor, approximation.drive)

    @cached_property
    def _noise(self) -> Array:
        """Rounding in the rate of each mode and input: in its residual, and in each squaring."""
        approximation, ladder = self.approximation, self.approximation.ladder
        sampling, (row,) = (
            approximation.setting.sampling.sketch,
            approximation.space.problem.equation.rows,
        )
        both = np.hstack([approximation.modes.columns, approximation.lift])
        lower = [[term for term in row.terms if term.order < 2]]  # which the others may cancel
        groups = spans(both.shape[1], 4 * sampling.size)
        sizes = np.hstack([sampling.norms(sampling.applied(lower, both[:, k])) for k in groups])
        sizes += column_norms(np.hstack([approximation.matrix, approximation.source]))
        return slack(ladder.size) * math.sqrt(4 + ladder.levels(ladder.spacing)) * sizes

    def _on_sides(self, signal: Signal) -> tuple[float, float]:
        """The most that the lift misses on the sides of a rectangle: as a norm, and as a flux."""
        setting, sides = self.approximation.setting, self.facts.sides
        sampling, value, flux = setting.sampling, 0.0, 0.0
        if len(sampling.rules) == 1 or not (sides and setting.inputs.on_boundary):
            return value, flux
        area = np.diff(setting.space.problem.sides).prod()
        for axis, constraints in enumerate(setting.space.constraints):
            (design,), rule = sampling.factors(1 - axis, 0), sampling.rules[1 - axis]
            for condition, met in zip(constraints.conditions, setting.attained[axis], strict=False):
                gaps = (setting.given(condition).take(0, axis) - design @ met) @ signal.probed.T
                if gain := sides.flux[axis, condition.end]:
                    flux += gain * column_norms(np.sqrt(rule.weights)[:, None] * gaps).max()
                else:
                    value = max(value, math.sqrt(area) * np.abs(gaps).max())
        return 2 * value, 2 * flux  # for what lies between the nodes and the probes
