"""The paper's expansions, with many digits. The closed forms are those of the operators."""

import copy
import math
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, arb, ctx

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.digits import balls
from pseudospec_cli.digits.balls import Block, Number, array, ball, block, largest, root
from pseudospec_cli.digits.evolution import Evolution
from pseudospec_cli.digits.formulas import exact
from pseudospec_cli.digits.images import diffused
from pseudospec_cli.digits.problem import Problem
from pseudospec_cli.digits.quadrature import gauss
from pseudospec_cli.modes.tuning import ladder
from pseudospec_cli.operators import ConvectionDiffusion
from pseudospec_cli.progress import track

STEPS = 200  # in time, on which the value at x = a is followed
TERMS = 48  # of its Taylor series on each


def interval_bits(digits: int) -> int:
    """Through the normal equations, balls lose three times the digits that the fit itself does."""
    return balls.bits_of(3 * digits)


def in_balls(problem: Problem) -> Any:
    """The operator, such that its closed forms give balls."""
    operator = copy.copy(problem.operator)
    operator.arithmetic = balls.Balls()
    for key in vars(operator).keys() & {"a", "b"}:
        setattr(operator, key, ball(problem.exact(key, getattr(operator, key))))
    return operator


def require_affordable(problem: Problem, n: int) -> None:
    operator, options, data = problem.operator, problem.options, len(problem.data)
    points, modes = operator.a * operator.density_for(options, n), operator.count(options, n)
    states = data * len(problem.given["times"])
    products = modes * (points + 4 * modes) * (modes + states)
    seconds = balls.product_seconds(products)
    seconds += balls.function_seconds(points * (modes + 4 * data + states))
    what = f"{modes} modes on {points + 1:.0f} points for {states} state(s)"
    balls.require_time(seconds, what, "Lower N, density or digits, or use fewer times.")


def expansion(problem: Problem) -> "Expanded":
    """With c and N as they are given, or else the first that meet the tolerance."""
    operator, options = problem.operator, problem.options
    if not options.target:
        return Expanded(problem, *operator.fixed(options))
    largest_c, largest_n = operator.largest(options)
    c = min(math.ceil(3 - math.log(options.target)), largest_c)
    misfits = [math.inf] * 2
    for n in track(ladder(largest_n), "choosing N"):
        found = Expanded(problem, c, n)
        misfits.append(balls.above(found.norms(found.residual)).max())
        fits = misfits[-1] <= options.target * balls.above(found.norms(found.f)).max()
        if fits and balls.above(found.accuracy).max() <= options.target:
            break
        # Smooth data gain ever more digits with each step, and rough data never do.
        if n > 50 and (fits or not misfits[-1] < misfits[-3] / 1000):
            break
    return found


class Expanded(Evolution):
    """Conjugate modes u_{±s} give way to Re u_s and Im u_s, which are quicker to multiply."""

    def __init__(self, problem: Problem, c: float, n: int) -> None:
        super().__init__(problem)
        require_affordable(problem, n)
        options, density = problem.options, problem.operator.density_for(problem.options, n)
        self.bits, self.operator = ctx.prec, in_balls(problem)
        self.grid, self.length = problem.operator.grid_at(density), problem.exact("a")
        self.points = self.length * np.arange(self.grid.size) / (self.grid.size - 1)
        self.weight, self.has_c = ball(self.points[1]), options.method == "pseudospectral"
        picked = {"c": c, "N": n} if self.has_c else {"N": n}
        self.choice |= {"method": options.method, **picked, "density": density}
        self.family = (
            self.operator.pseudomodes(ball(problem.exact("c", str(c))), n)
            if self.has_c
            else self.operator.eigenmodes(n)
        )
        self.dim = len(self.family.eigenvalues)
        self.rates = self.family.eigenvalues if self.has_c else balls.real(self.family.eigenvalues)

    @cached_property
    def modes(self) -> Block:
        return self._basis(ball(self.points))

    @cached_property
    def gram(self) -> Block:
        return self.modes.transpose() * self.modes

    @cached_property
    def coefficients(self) -> Array:
        """φ[mode, datum]."""
        if self.problem.options.method == "spectral":
            dual = block(self.family.dual(ball(self.points)).T)
            return array(dual * block(self.f)) * self.weight
        fit, n = self._divided(self.modes.transpose() * block(self.f)), self.dim // 2
        if not self.has_c:
            return fit
        even, odd = fit[1 : n + 1] / 2, fit[n + 1 :] * acb(0, 0.5)
        return np.vstack([(even + odd)[::-1], fit[:1], even - odd])

    @property
    def eigenvalues(self) -> Array:
        """Of a conjugate pair, only the upper."""
        return self.family.eigenvalues[self.dim // 2 * self.has_c :]

    @cached_property
    def residual(self) -> Array:
        return self.f - self.at(np.array([arb(0)]))[0]

    def at(self, times: Array) -> Array:
        y = [np.exp(self.rates * ball(t))[:, None] * self.coefficients for t in times]
        u = array(self.modes * self._coordinates(np.hstack(y)))
        return u.reshape(self.grid.size, len(times), -1).transpose(1, 0, 2)

    def reference(self) -> Array:
        if isinstance(self.operator, ConvectionDiffusion):
            b, times = self.operator.b, track(self.times, "reference")
            return np.array(
                [self.f if t == 0 else diffused(self.problem, self.points, b, t) for t in times]
            )
        operator = copy.copy(self.operator)
        operator.a = self.length  # a shift by t keeps a rational point exact
        return operator.exact(self.problem.sample, self.points, self.times)

    @cached_property
    def condition(self) -> Number:
        """That of G with unit columns, from the largest eigenvalues of G*G and its inverse."""
        seconds = balls.product_seconds(2 * balls.SQUARINGS * self.dim**3)
        balls.require_time(seconds, f"cond for {self.dim} modes", "Lower N or digits.")
        gram = array(self.gram)
        squares, n = gram.diagonal(), self.dim // 2
        if self.has_c:
            pairs = (squares[1 : n + 1] + squares[n + 1 :]) / 2
            squares = np.concatenate([squares[:1], pairs, pairs])
        lengths = np.sqrt(squares)
        scales, inverse = np.outer(lengths, lengths), self._divided(block(np.eye(self.dim)))
        return root(
            balls.top_eigenvalue(block(gram / scales))
            * balls.top_eigenvalue(block(inverse * scales))
        )

    @cached_property
    def truncation(self) -> Array:
        """The misfit in L², and √a times the most that u has been at x = a, where it should vanish.

        u solves the equation exactly. So T_t, which contracts, carries the misfit, and the maximum
        principle covers the rest.
        """
        inflows = np.array([self._inflow(ball(t)) for t in track(self.times, "bound")])
        return self._misfit() + self.operator.a.sqrt() * inflows

    def _basis(self, x: Array) -> Block:
        values = self.family.values(x)
        if not self.has_c:
            return block(values)
        upper = values[:, self.dim // 2 :]
        return block(np.hstack([balls.real(upper), balls.imag(upper[:, 1:])]))

    def _coordinates(self, y: Array) -> Block:
        if self.has_c:
            n = self.dim // 2
            upper, lower = y[n + 1 :], y[:n][::-1]
            y = np.vstack([y[n : n + 1], upper + lower, (upper - lower) * acb(0, 1)])
        return block(y if any(isinstance(each, acb) for each in self.f.flat) else balls.real(y))

    def _divided(self, right: Block) -> Array:
        result = array(balls.solved(self.gram, right))
        if not result[0, 0].is_finite():
            raise balls.too_few(self.problem.digits, "the modes are dependent at that precision")
        return result

    def _misfit(self) -> Array:
        family, sums = self.family, largest(np.abs(self.coefficients).sum(axis=0))

        def size(z: Number) -> Number:
            """Each mode is at most two exponentials, which do not grow along x."""
            growth = family.frequency * abs(z.imag) + family.decay * (-z.real).upper().max(0)
            bound = self.problem.size(z) + 2 * sums * growth.upper().exp()
            return bound * bound

        least = largest(self.norms(self.f)).upper() / arb(10) ** self.problem.digits
        near = min(each.upper().max(least) for each in self.norms(self.residual))
        rule = gauss(self.operator.a, size, (near / 100) ** 2 if near > 0 else arb(1), 160)
        count = len(rule.nodes) * (self.dim + 4 * len(self.problem.data))
        remedy = "Lower N, or leave out the column bound and add --no-solutions."
        balls.require_time(balls.function_seconds(count), "the bound", remedy)
        total, y = np.full(len(self.problem.data), rule.error), self._coordinates(self.coefficients)
        for start in track(range(0, len(rule.nodes), 200), "bound"):
            nodes, weights = (each[start : start + 200] for each in rule[:2])
            gaps = self.problem.sample(nodes) - array(self._basis(nodes) * y)
            total = total + weights @ balls.squares(gaps)
        return np.array([root(each.upper()) for each in total])

    def _inflow(self, time: Number) -> Array:
        """For each datum, the most of |u(a, s)| for s up to this time."""
        if not self.has_c or time.is_zero():
            return np.full(len(self.problem.data), arb(0))
        peaks, reached, beyond = self._inflows
        if time > len(peaks) * reached:
            return beyond
        return peaks[min(math.ceil(float((time / reached).upper())), len(peaks)) - 1]

    @cached_property
    def _inflows(self) -> tuple[Array, Number, Array]:
        """That after each of some equal steps, their length, and a bound for all time.

        The modes cancel there, so their sum is bounded by its Taylor series on each step.
        """
        terms = self.family.values(ball(self.points[-1:])).T * self.coefficients
        step = (4 / largest(np.abs(self.rates)).max(1)).mid()
        count = math.ceil(min(float((largest(ball(self.times)) / step).upper()) + 1, STEPS))
        orders = np.array([arb.fac_ui(k) for k in range(TERMS)])
        powers = np.array([[exact(1)] * self.dim, *([self.rates * step / 2] * (TERMS - 1))])
        series = block(np.cumprod(powers, axis=0) / orders[:, None])
        left_out = (
            np.abs(terms).sum(axis=0) * arb(2.01) ** TERMS / arb.fac_ui(TERMS)
        )  # no mode grows
        factors = np.exp(np.outer(self.rates * step / 2, 2 * np.arange(count) + 1))
        sums = [np.abs(array(series * block(v[:, None] * factors))).sum(axis=0) for v in terms.T]
        peaks = np.frompyfunc(arb.max, 2, 1).accumulate(np.transpose(sums) + left_out)
        late = np.exp(balls.real(self.rates) * step * count) @ np.abs(terms)
        return peaks, step, np.frompyfunc(arb.max, 2, 1)(peaks[-1], late)
