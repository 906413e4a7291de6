"""What the closed forms and the matrices share: states as balls, with their norms and bounds."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from flint import arb

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.digits.balls import Block, Number, array, block, centre, largest, root, squares
from pseudospec_cli.digits.problem import Problem
from pseudospec_cli.errors import InputError


class Evolution(ABC):
    """Use it only while `working(bits)`. Arrays hold balls, and `points` are exact if they can be.

    `output` is C, if there is one.
    """

    bits: int
    grid: Grid
    points: Array
    dim: int
    output: Block | None = None
    weight: Number = arb(1)

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.times = problem.exact("times")
        self.choice: dict[str, float | str] = {"digits": problem.digits}

    @abstractmethod
    def at(self, times: Array) -> Array:
        """u[time, point, datum]."""

    @property
    @abstractmethod
    def truncation(self) -> Array:
        """A bound[time, datum] on the distance of that u from the true solution."""

    @property
    @abstractmethod
    def eigenvalues(self) -> Array:
        """Those of the modes, from the right."""

    @abstractmethod
    def reference(self) -> Array:
        """The true solution, by another way."""

    @cached_property
    def f(self) -> Array:
        return self.problem.sample(self.points)

    @cached_property
    def u(self) -> Array:
        return self.at(self.times)

    @cached_property
    def residual(self) -> Array:
        """f − Gφ on the grid."""
        return 0 * self.f

    @cached_property
    def outputs(self) -> Array:
        """C u, indexed [time, output, datum]."""
        if self.output is None:
            raise InputError("the system has no outputs. Give C as 'output'.", "output")
        return np.array([array(self.output * block(state)) for state in self.u])

    def norms(self, states: Array, norm: str = "") -> Array:
        """Over the last axis but one, in the norm of the bound unless `norm` is max."""
        if norm == "max":
            return np.apply_along_axis(lambda v: np.array(largest(np.abs(v))), -2, states)
        if self.problem.options.norm == "l1":
            return np.abs(states).sum(axis=-2)
        return np.frompyfunc(root, 1, 1)(self.weight * squares(states).sum(axis=-2))

    @cached_property
    def rounding(self) -> Array:
        """How far the centres of the balls may be from the u that they hold."""
        return self.norms(self.u - centre(self.u))

    @cached_property
    def bound(self) -> Array:
        return self.truncation + self.rounding

    @cached_property
    def accuracy(self) -> Array:
        """For each datum, the least tolerance that the bound meets at every time."""

        def ratio(bound: Number, size: Number, norm: Number) -> Number:
            least = max(arb(0), size.lower(), (norm - bound).lower())  # a ball's max can be < 0
            return bound if bound.is_zero() else (bound.upper() / least).upper()

        ratios = np.frompyfunc(ratio, 3, 1)(self.bound, self.norms(self.f), self.norms(self.u))
        return np.array([largest(column) for column in ratios.T])
