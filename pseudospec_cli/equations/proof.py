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
from pseudospec_cli.equations.sampling import Sampling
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
        horizon = self.approximation.inputs.horizon
        return Growth(*min(self.facts.growths, key=lambda g: math.log(g[0]) + g[1] * horizon))

    def bound(
        self, projection: Projection, y: Inexact, signal: Signal, times: Array
    ) -> tuple[Array, Array]:
        """The bound[time, datum], and the part of it that allows for rounding."""
        approximation, facts = self.approximation, self.facts
        start, fitted = projection.start(approximation)
        sampling, misfit, t = projection.sampling, projection.misfit(fitted), times[:, None]
        total = facts.growth(t, t) * sampling.norms(misfit)
        if facts.smooths:
            total = np.fmin(total, facts.slope(t, t) * column_norms(self.weak(sampling, misfit)))
        total += facts.growth(t, t) * projection.left_over * projection.size
        rounding = SUMS * facts.growth(t, t) * projection.size
        rounding += (
            np.maximum(facts.growth(0 * t, t), 1) * y.radius[0] + slack(len(start)) * y.sizes[0]
        )

        unseen, (in_value, in_flux) = (
            approximation.setting.unseen(signal),
            self._on_sides @ signal.scale,
        )
        total += in_value * np.exp(facts.sides.rate * t) if facts.sides and in_value else 0
        steps = min(STEPS + 2 * max(self.growth().gamma, 0) * signal.end, 32 * STEPS)
        for cells in approximation.trace(start, signal, round(steps), times):
            left, right, amounts = self._integral.on(cells)
            near, far = np.maximum(t - right, 0), np.maximum(t - left, 0)
            spent, width = far - near, approximation.width(cells)
            work = np.where(far > 0, facts.work(near, far), 0) if facts.smooths else 0 * far
            gains = work if self.is_weak else np.sqrt(spent) * facts.growth(near, far)
            carried = spent * facts.growth(near, far)
            total += gains @ amounts / math.sqrt(width)
            total += (carried * unseen + work * np.sqrt(spent) * in_flux).sum(axis=1, keepdims=True)
            on_states, on_inputs = np.split(self._noise, [len(start)])
            noise = np.linalg.norm(on_states[:, None, None] * cells.states, axis=0)
            rounding += carried @ (noise + on_inputs @ signal.scale)
        return MARGIN * total + rounding, rounding

    def weak(self, sampling: Sampling, values: Array) -> Array:
        """Rows whose Euclidean norm, times |z|, bounds ⟨values, z⟩.

        On a rectangle, what the splines in x miss oscillates in x, and the rest in y.
        """
        (values,), rules = values, sampling.rules
        if len(rules) == 1:
            return self._integrated(sampling, 0, values)
        inside, outside = sampling.split(values, 0, 0)
        in_x = self._integrated(sampling, 0, outside * np.sqrt(rules[1].weights)[:, None])
        return np.vstack([in_x, self._integrated(sampling, 1, inside.swapaxes(0, 1))])

    def _integrated(self, sampling: Sampling, axis: int, values: Array) -> Array:
        """The antiderivative along the first index, with the constant that suits the ends of z."""
        rule, (at_left, at_right) = sampling.rules[axis], self.facts.pinned[axis]
        length, flat = np.ptp(rule.edges), values.reshape(len(values), -1)
        integral, total = rule.antiderivative(flat)
        if not at_right:
            integral -= total if at_left else np.outer(rule.nodes - rule.edges[0], total / length)
        if (at_left and at_right) or sampling.space.problem.boundary.periodic[axis]:
            integral -= rule.weights @ integral / length
        rows = [np.sqrt(rule.weights)[:, None] * integral]
        rows += [] if at_left or at_right else [math.sqrt(length) * total[None]]
        return np.vstack(rows).reshape(-1, values.shape[-1]) / math.sqrt(self.facts.diffusion[axis])

    @cached_property
    def _integral(self) -> DrivenIntegral:
        approximation, sampling = self.approximation, self.approximation.setting.sampling
        units, size = np.eye(approximation.size + approximation.inputs.count), approximation.size
        rows = None
        for span in spans(len(units), 4 * sampling.size):
            values = approximation.residual(units[:size, span], units[size:, span])
            if self.is_weak:
                part = self.weak(sampling, values)
            else:
                part = (np.sqrt(sampling.weights) * values).reshape(sampling.size, -1)
            rows = np.empty((len(part), len(units)), part.dtype) if rows is None else rows
            rows[:, span] = part
        assert rows is not None
        factor = triangle(*(triangle(rows[span]) for span in spans(len(rows), 4 * len(units))))
        return DrivenIntegral(factor, approximation.drive)

    @cached_property
    def _noise(self) -> Array:
        """The rounding in the rate of each mode and input: in its residual, and in each squaring."""
        approximation, ladder = self.approximation, self.approximation.ladder
        sampling, (row,) = approximation.setting.sampling, approximation.space.problem.equation.rows
        both = np.hstack([approximation.modes.columns, approximation.lift])
        lower = [[term for term in row.terms if term.order < 2]]  # which the others may cancel
        groups = spans(both.shape[1], 4 * sampling.size)
        sizes = np.hstack([sampling.norms(sampling.applied(lower, both[:, k])) for k in groups])
        sizes += column_norms(np.hstack([approximation.matrix, approximation.source]))
        return slack(ladder.size) * math.sqrt(4 + ladder.levels(ladder.spacing)) * sizes

    @cached_property
    def _on_sides(self) -> Array:
        """For each input, what its lift misses on a rectangle: as a norm of e, and as a flux."""
        setting, sides = self.approximation.setting, self.facts.sides
        missed, area = (
            np.zeros((2, setting.inputs.count)),
            np.diff(setting.space.problem.sides).prod(),
        )
        for axis, constraints in enumerate(
            setting.space.constraints if len(setting.attained) > 1 else ()
        ):
            design, weights = (
                setting.sampling.factors(1 - axis, 0)[0],
                setting.sampling.rules[1 - axis].weights,
            )
            for condition, attained in zip(
                constraints.conditions, setting.attained[axis], strict=False
            ):
                gap = setting.given(condition).take(0, axis) - design @ attained
                if sides and (flux := sides.flux[axis, condition.end]):
                    missed[1] += flux * column_norms(np.sqrt(weights)[:, None] * gap)
                else:  # twice the largest at the nodes, for the corners
                    missed[0] = np.maximum(missed[0], 2 * math.sqrt(area) * np.abs(gap).max(axis=0))
        return missed
