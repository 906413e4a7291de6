"""Growth and smoothing of a scalar equation of at most second order, from its energy identity.

With A u = ∇·(a∇u) + b·∇u + c u and α = Re a, integration by parts gives

    Re ⟨Au, u⟩ ≤ −∫ α |∇|u||² + ∫ V |u|² + the ends' terms,  V = Re c − ∇·Re b / 2 + |Im b|² / 4α.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.equations.problem import NODES, Problem, survey_fields
from pseudospec_cli.equations.rules import BREAK, Rule
from pseudospec_cli.equations.sturm import Line, cell_maxima
from pseudospec_cli.equations.terms import Term

CROUZEIX = 1 + math.sqrt(2)  # ‖f(A)‖ over the largest |f| on the numerical range
SHARE = 0.8  # of the least diffusion, that smooths; the rest holds the growth in check
MILD = 3.0  # γt, up to which no weight is looked for


class Sides(NamedTuple):
    """What an error in the boundary values can do, where the coefficients are real.

    One in u stays below e^{`rate` t} times its maximum. One of norm 1 in a condition on the slope
    pairs with at most `flux[axis, end]` |z|.
    """

    rate: float
    flux: Array


@dataclass(frozen=True)
class Dissipation:
    """What is proved of z(τ) = T_τ* φ with ‖φ‖ = 1, the solution that carries errors forward.

    ‖z‖ ≤ M e^{γτ} for each (M, γ) of `growths`, of which the first has M = 1. The norm
    |z|² = Σ diffusion (‖∂z‖² + ‖z‖²/length²) obeys |z|² ≤ −Re ⟨Az, z⟩ + `mu` ‖z‖², and
    |Im ⟨Az, z⟩| ≤ κ₀ ‖z‖² + κ₁ |z| ‖z‖ + κ₂ |z|². `pinned[axis, end]` marks z = 0.
    """

    growths: tuple[tuple[float, float], ...]
    pinned: Array
    diffusion: Array
    mu: float = math.inf
    kappas: tuple[float, float, float] = (0.0, 0.0, 0.0)
    sides: Sides | None = None

    @property
    def smooths(self) -> bool:
        return math.isfinite(self.mu)

    @property
    def best(self) -> tuple[float, float]:
        """M and γ for the whole span of time."""
        return self.growths[-1]

    @property
    def decay(self) -> float:
        return -self.best[1]

    def growth(self, near: Array, far: Array | None = None) -> Array:
        """The largest ‖z(τ)‖ at a lag, or between two."""
        far = near if far is None else far
        sizes = (M * np.exp(gamma * (far if gamma > 0 else near)) for M, gamma in self.growths)
        return np.min(list(sizes), axis=0)

    def rate(self, lag: Array) -> Array:
        """A bound on ‖(γ − A) T_τ‖ e^{−γτ}, by the theorem of Crouzeix and Palencia."""
        (constant, linear, square), spare = self.kappas, max(self.mu - self.growths[0][1], 0)
        fast = (1 + square) / (math.e * lag) + linear / np.sqrt(2 * math.e * lag)
        return CROUZEIX * (fast + constant + linear * math.sqrt(spare) + square * spare)

    def slope(self, near: Array, far: Array) -> Array:
        """The largest |z(τ)| between two lags."""
        gamma = self.growths[0][1]
        last = np.minimum(near, 1 / gamma) if gamma > 0 else near  # the stretch that smooths
        squares = self.rate(last) + max(self.mu - gamma, 0)
        return np.sqrt(squares) * np.exp(gamma * last) * self.growth(near - last, far - last)

    def weight(self, time: Array, near: Array, far: Array) -> Array:
        """The most e^{2γτ} between two lags, times a bound on ∫ e^{−2γτ} |z|² dτ up to `time`."""
        gamma = self.growths[0][1]
        return np.exp(2 * gamma * (far if gamma > 0 else near)) * (
            0.5 + max(self.mu - gamma, 0) * time
        )

    def work(self, near: Array, far: Array) -> Array:
        """The root of ∫ |z(τ)|² dτ between two lags."""
        spent = self.growth(near, near) ** 2 / 2
        spent = spent + max(self.mu, 0) * (far - near) * self.growth(near, far) ** 2
        return np.fmin(np.sqrt(spent), np.sqrt(far - near) * self.slope(near, far))


def prove(problem: Problem, horizon: float) -> Dissipation | None:
    """None unless the equation is of this kind, with smooth coefficients of its derivatives."""
    (row, *others), sides = problem.equation.rows, problem.sides
    if (
        others
        or not problem.is_plain
        or problem.flux
        or problem.boundary.fluxes
        or any(term.order > 2 for term in row.terms)
    ):
        return None
    if not _are_smooth([term for term in row.terms if term.order], sides):
        return None
    form = _Form(problem)
    with np.errstate(all="ignore"):
        if (ends := form.ends()) is None:
            return None
        alphas, lengths = form.alphas, np.diff(sides).ravel()
        lines = form.lines(alphas, ends)
        if not math.isfinite(gamma := sum(line.top() for line in lines)):
            return None
        growths = [(1.0, gamma)]
        if gamma * horizon > MILD:
            weighted = [line.weighted(horizon) for line in lines]
            logarithm, rate = np.sum(weighted, axis=0)
            if logarithm < min((gamma - rate) * horizon, 700):
                growths.append((math.exp(logarithm), rate))
        least = np.array(
            [
                -cell_maxima(-each, form.rules[k].nodes, sides[k], k).max()
                for k, each in enumerate(alphas)
            ]
        )
        pinned = np.array([[each is None for each in pair] for pair in ends])
        proved = Dissipation(tuple(growths), pinned, SHARE * np.maximum(least, 0))
        if least.min() <= 0:
            return proved
        rest = [alpha - used for alpha, used in zip(alphas, proved.diffusion, strict=True)]
        mu = sum(line.top() for line in form.lines(rest, ends))
    mu += (proved.diffusion / lengths**2).sum()
    return replace(
        proved,
        mu=mu,
        kappas=form.kappas(proved.diffusion, ends),
        sides=form.sides(proved.diffusion),
    )


def _are_smooth(terms: list[Term], sides: Array) -> bool:
    if not (fields := [term.coefficient for term in terms if term.coefficient.uses("xy")]):
        return True
    found = survey_fields(fields, sides)
    return all(
        not each.breaks.size
        and each.left_over < 1e-12
        and np.diff(each.edges).min() > BREAK * np.ptp(each.edges)
        for each in found
    )


Ends = list[list[Array | None]]


class _Form:
    """The coefficients a, b and c of the divergence form, at the nodes of a fine rule."""

    def __init__(self, problem: Problem) -> None:
        self.problem, count = problem, len(problem.sides)
        self.rules = [
            Rule(found.edges, NODES[count]).split(np.linspace(low, high, 65 if count == 1 else 17))
            for found, (low, high) in zip(problem.surveys, problem.sides, strict=True)
        ]
        self.axes, units = range(count), np.eye(count, dtype=int)
        self.a = [self._coefficient(2 * unit) for unit in units]
        self.mixed = self._coefficient(np.ones(2, int)) / 2
        self.b = [
            self._coefficient(units[k])
            - self._slope(self.a[k], k)
            - self._slope(self.mixed, count - 1 - k)
            for k in self.axes
        ]
        self.c = self._coefficient(0 * units[0])

    @property
    def alphas(self) -> list[Array]:
        """The diffusion along each axis that a mixed derivative leaves."""
        if not self.mixed.real.any():
            return [each.real for each in self.a]
        left = 1 - np.abs(self.mixed.real) / np.sqrt(self.a[0].real * self.a[1].real)
        return [each.real * left for each in self.a]

    def ends(self) -> Ends | None:
        """The factor of |u|² in ⟨Au, u⟩ along each side, or None where u = 0."""
        ends: Ends = [[] for _ in self.axes]
        for axis in self.axes:
            a, b = (self._at_ends(each[axis], axis) for each in (self.a, self.b))
            if self.problem.boundary.periodic[axis]:
                mixed = self._at_ends(self.mixed, axis)
                if any(np.abs(f[1] - f[0]).max() > 1e-12 * np.abs(f).max() for f in (a, mixed)):
                    return None
                ends[axis] = [(b[1] - b[0]).real / 4] * 2
                continue
            for end, sign in enumerate((-1, 1)):
                value, slope, higher = self._condition(axis, end)
                if value and not (slope or higher):
                    ends[axis].append(None)
                elif higher or self.mixed.any() or bool(slope) != bool(self.a[axis].any()):
                    return None
                else:
                    ends[axis].append(sign * (b[end].real / 2 - a[end] * value / (slope or 1)))
        return ends

    def lines(self, alphas: list[Array], ends: Ends) -> list[Line]:
        """One problem for each axis, such that their top eigenvalues add up to a bound."""
        potential = self.c.real - sum(self._slope(self.b[k].real, k) for k in self.axes) / 2
        for alpha, b in zip(alphas, self.b, strict=True):
            potential = potential + np.where(b.imag == 0, 0, b.imag**2 / (4 * np.abs(alpha)))
        lines = []
        for axis, side in enumerate(self.problem.sides):

            def largest(values: Array, axis: int = axis, side: Array = side) -> Array:
                return cell_maxima(values, self.rules[axis].nodes, side, axis)

            # The weight e^ψ adds q ψ'² − l ψ' to V.
            a, b = self.a[axis], self.b[axis]
            q, l = np.abs(a) ** 2 / a.real, b.real + b.imag * a.imag / a.real  # noqa: E741
            across = tuple(k for k in self.axes if k != axis)
            varies = np.ptp(l / q, axis=across).any() if across else False
            is_free = not (varies or self.problem.boundary.periodic[axis] or self.mixed.any())
            lines.append(
                Line(
                    side[1] - side[0],
                    np.maximum(-largest(-alphas[axis]), 0),
                    largest(potential),
                    tuple(None if each is None else float(each.real.max()) for each in ends[axis]),
                    np.maximum(-largest(-(l**2) / (4 * q)), 0) * is_free,
                    largest(np.abs(l) / (2 * q)),
                )
            )
            potential = potential - potential.max(axis=across, keepdims=True)
        return lines

    def kappas(self, diffusion: Array, ends: Ends) -> tuple[float, float, float]:
        """On a side, ‖u‖² ≤ ‖u‖²/length + 2 ‖u‖ ‖∂u‖ in terms of the inside."""
        lengths = np.diff(self.problem.sides).ravel()
        sides = np.array(
            [sum(np.abs(e.imag).max() for e in pair if e is not None) for pair in ends]
        )
        drifts = np.array([np.abs(b).max() for b in self.b])
        twists = np.array([(np.abs(a.imag) + np.abs(self.mixed.imag)).max() for a in self.a])
        return (
            1.01 * (np.abs(self.c.imag).max() + (sides / lengths).sum()),
            1.01 * math.hypot(*(drifts + 2 * sides) / np.sqrt(diffusion)),
            1.01 * (twists / diffusion).max(),
        )

    def sides(self, diffusion: Array) -> Sides | None:
        """The maximum principle needs conditions that do not feed u."""
        if any(each.imag.any() for each in (*self.a, *self.b, self.mixed, self.c)):
            return None
        flux, lengths = np.zeros((len(self.axes), 2)), np.diff(self.problem.sides).ravel()
        for axis, end in np.ndindex(flux.shape):
            value, slope, _ = self._condition(axis, end)
            if slope and ((value / slope).imag or (2 * end - 1) * (value / slope).real < 0):
                return None
            trace = math.sqrt(2 * lengths[axis] / diffusion[axis])
            flux[axis, end] = np.abs(self.a[axis]).max() * trace / abs(slope) if slope else 0
        return Sides(max(self.c.real.max(), 0), flux)

    def _coefficient(self, orders: Array) -> Array:
        nodes = np.ix_(*(rule.nodes for rule in self.rules))
        for term in self.problem.equation.rows[0].terms:
            if term.orders == tuple(orders):
                return term.coefficient(*nodes)
        return np.zeros([each.size for each in nodes])

    def _slope(self, values: Array, axis: int) -> Array:
        moved = np.moveaxis(values, axis, 0)
        return np.moveaxis(self.rules[axis].derivative(moved - moved[0]), 0, axis)

    def _at_ends(self, values: Array, axis: int) -> Array:
        moved = np.moveaxis(values, axis, 0)
        return self.rules[axis].ends(moved - moved[0])[[0, -1], [0, 1]] + moved[0]

    def _condition(self, axis: int, end: int) -> Array:
        """The factors of u, and of its first and second derivatives."""
        point, factors = self.problem.sides.mean(axis=1), np.zeros(3, complex)
        point[axis] = self.problem.sides[axis, end]
        for condition in self.problem.boundary.on(axis, end):
            for term in condition.relation.terms:
                factors[term.order] = term.coefficient(*point)
        return factors
