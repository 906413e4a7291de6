"""e^{tA} f for a matrix, enclosed. In exact arithmetic every full expansion gives just this."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, arb, ctx, fmpq, fmpq_mat

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import dense
from pseudospec_cli.digits import balls
from pseudospec_cli.digits.balls import Block, array, ball, block, largest, root
from pseudospec_cli.digits.eigenvalues import eigenvalues
from pseudospec_cli.digits.evolution import Evolution
from pseudospec_cli.digits.problem import Problem
from pseudospec_cli.errors import InputError
from pseudospec_cli.progress import track

HEAD_START = 8  # the first step has ‖hA‖ ≤ 2^−this, so that its series is short
DOUBLINGS = 5
SINGULAR = "digits needs an E that it can invert. Leave out digits, or eliminate the constraints."


def squarings(problem: Problem) -> int:
    try:
        reach = problem.operator.system.speed * float(problem.exact("times").max())
    except np.linalg.LinAlgError:
        raise InputError(SINGULAR, "mass") from None
    return HEAD_START + math.ceil(math.log2(1 + min(reach, 1e300)))


def matrix_bits(problem: Problem) -> int:
    """A squaring doubles the error, and a ball overstates it by as much again or more."""
    return balls.bits_of(problem.digits) + 3 * squarings(problem)


def require_affordable(problem: Problem) -> None:
    states = len(problem.data) * len(problem.given["times"])
    what = f"a matrix of order {problem.operator.grid.size} with {states} state(s)"
    remedy = "Use a smaller matrix, or fewer digits, times or data."
    balls.require_time(_seconds(problem), what, remedy)


def _seconds(problem: Problem) -> float:
    n, steps = problem.operator.grid.size, squarings(problem)
    states, terms = len(problem.data) * len(problem.given["times"]), ctx.prec / HEAD_START
    products = n * n * (n * (steps + 2 * math.sqrt(terms)) + steps * states)
    products += n * terms * (n * len(problem.data) + states)
    seconds = balls.product_seconds(products, problem.operator.system.dtype.kind == "c")
    return seconds + balls.CALL * n * states * (steps + 20)


def part(problem: Problem, key: str) -> Any:
    """The entries of E, C or W in the shape that the operator has given them, or None."""
    if (rounded := getattr(problem.operator.system, key)) is None:
        return None
    entries = np.asarray(problem.exact(key, dense(rounded)), object)
    if entries.size == math.prod(rounded.shape):
        return entries.reshape(rounded.shape)
    return entries.ravel() * np.eye(rounded.shape[0], dtype=int) + fmpq(0)


def generator(problem: Problem) -> Array:
    """The entries of E⁻¹A, which are rational if those of E and A are."""
    matrix = problem.exact("matrix") * problem.exact("scale", 1)
    matrix = matrix.T if problem.given.get("transpose") else matrix
    if (mass := part(problem, "mass")) is None:
        return matrix
    if all(isinstance(each, fmpq) for each in (*mass.flat, *matrix.flat)) and len(mass) <= 60:
        if (rational := fmpq_mat(mass.tolist())).det():
            return array(rational.solve(fmpq_mat(matrix.tolist())))
    elif (result := array(balls.solved(block(mass), block(matrix))))[0, 0].is_finite():
        return result
    raise InputError(SINGULAR, "mass")


def enclosure(problem: Problem) -> "Exponential":
    """While e^{tA} is large, each squaring widens the balls by its size. More bits offset that."""
    for doublings in range(DOUBLINGS + 1):
        with balls.working(ctx.prec << doublings):
            if doublings and _seconds(problem) > balls.SECONDS:
                break
            found = Exponential(problem)
            if largest(found.accuracy) < arb(10) ** -problem.digits:
                break
    return found


class Exponential(Evolution):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.bits, self.grid, self.entries = ctx.prec, problem.operator.grid, generator(problem)
        self.dim, self.matrix = self.grid.size, block(self.entries)
        self.points = fmpq(1) + np.arange(self.dim)
        self.output, self.gram = (
            None if (entries := part(problem, key)) is None else block(entries)
            for key in ("output", "weight")
        )
        self.size = largest(np.abs(ball(self.entries)).sum(axis=1)).upper()
        octaves = math.ceil(float(self.size.log()) / math.log(2)) if self.size > 0 else 0
        self.step = fmpq(1, 2) ** (HEAD_START + octaves)
        self.ladder: list[Block] = []

    def at(self, times: Array) -> Array:
        """t = kh + r. A series covers r, and then e^{2^j hA} each bit of k."""
        steps = [max(int((ball(t) / self.step).mid().floor().fmpz()), 0) for t in times]
        rests = ball(times - self.step * np.array(steps, object))
        terms, left_out = self._series
        powers = np.cumprod([0 * rests + 1, *[rests] * (terms.ncols() - 1)], axis=0)
        u = array(terms * block(powers)).reshape(self.dim, -1, len(times))
        u = u + np.array([left_out * int(not each.is_zero()) for each in rests])
        for j in track(range(max(steps).bit_length()), "squaring"):
            if j == len(self.ladder):
                first = not self.ladder
                self.ladder.append(
                    (self.matrix * self.step).exp() if first else self.ladder[-1] * self.ladder[-1]
                )
            if due := [k for k, count in enumerate(steps) if count >> j & 1]:
                moved = array(self.ladder[j] * block(u[:, :, due].reshape(self.dim, -1)))
                u[:, :, due] = moved.reshape(self.dim, -1, len(due))
        return u.transpose(2, 0, 1)

    @property
    def truncation(self) -> Array:
        return np.full((len(self.times), len(self.problem.data)), arb(0))

    @cached_property
    def eigenvalues(self) -> Array:
        return eigenvalues(self.entries, self.problem.digits)

    def reference(self) -> Array:
        """With twice the digits."""
        with balls.working(2 * self.bits):
            return Exponential(self.problem).u

    def norms(self, states: Array, norm: str = "") -> Array:
        if self.gram is None or norm == "max":
            return super().norms(states, norm)
        if states.ndim > 2:
            return np.array([self.norms(each) for each in states])
        columns = block(states)
        products = array(balls.adjoint(columns)).T * array(self.gram * columns)
        return np.frompyfunc(root, 1, 1)(products.sum(axis=0))

    @cached_property
    def _series(self) -> tuple[Block, Any]:
        """A column Aᵏf / k! for each k, and a ball that holds each entry of the rest at r ≤ 2h."""
        terms, reach = [block(self.f)], 2 * self.size * self.step
        rest = 2 * reach
        while rest > arb(2) ** -self.bits:
            terms.append(self.matrix * terms[-1] / len(terms))
            rest *= reach / len(terms)
        columns = block(np.transpose([each.entries() for each in terms]))
        error = arb(0, (rest * largest(np.abs(self.f))).upper())
        return columns, acb(error, error) if isinstance(columns[0, 0], acb) else error
