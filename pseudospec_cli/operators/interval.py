"""What the paper's two operators share: A = diffusion · d²/dx² + d/dx on (0, a)."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.options import Options
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.core.threads import serial
from pseudospec_cli.errors import InputError
from pseudospec_cli.modes.closed_form import Family, assemble
from pseudospec_cli.modes.tuning import MAX_N, limit, tune
from pseudospec_cli.operators.arithmetic import Arithmetic
from pseudospec_cli.operators.base import Operator, require_positive

DEFAULT_N = 30
DEFAULT_C = 10.0
DEFAULT_DENSITY = 10.0
MILD = 30.0  # ab/2


class IntervalOperator(Operator):
    """An operator whose modes and exact solution are formulas, in any `arithmetic`."""

    option_keys = ("method", "tolerance", "N", "fit", "c", "cutoff", "alpha")
    arithmetic = Arithmetic()
    diffusion = 0.0

    def __init__(self, a: float, density: float | None) -> None:
        for key, value in (("a", a), ("density", density)):
            require_positive(key, value)
        self.a, self.density = float(a), density
        points = a * self._density(0)
        limits.require_memory(
            2000 * points,
            f"a grid of {points:.3g} points",
            "Lower density or a.",
            "density" if density else "a",
        )
        self.grid = self.grid_at(self._density(0))

    @property
    def c_limit(self) -> float:
        """e^{−c} must not underflow."""
        return self.arithmetic.largest_exponent

    @abstractmethod
    def pseudomodes(self, c: float, n: int) -> Family:
        """The approximate eigenfunctions u_s for s = −N, ..., N."""

    @abstractmethod
    def eigenmodes(self, n: int) -> Family:
        """The first N true eigenfunctions."""

    @abstractmethod
    def exact(self, data: Data, x: Array, times: Array) -> Array:
        """T_t f as [time, point, datum], at increasing points x."""

    def validate(self, options: Options) -> None:
        if options.alpha is not None and not 0 < options.alpha <= self.a:
            raise InputError(
                f"alpha = {options.alpha:g} is out of range. Use 0 < alpha <= a = {self.a:g}.",
                "alpha",
            )
        n = 1 if options.target else self._n(options)
        if options.method != "pseudospectral" and n < 1:
            raise InputError("N = 0 leaves no eigenfunction. Use 1 or more.", "N")
        count = self.count(options, n)
        intervals = self.a * self._density(2 * count)
        limits.require_memory(
            100.0 * count * (intervals + 13 * count),
            f"{intervals + 1:.3g} grid points with {count} modes",
            "Lower density, a or N.",
            "density" if intervals > 13 * count else "N",
        )
        if count + self._idle_points(options) > round(intervals) + 1:
            needed = math.ceil((count + self._idle_points(options) - 1) / self.a)
            raise InputError(
                f"N = {n} gives {count} modes, more than the grid of {round(intervals) + 1} points "
                f"can tell apart. Raise density to at least {needed}, or lower N.",
                "N",
            )

    @serial()
    def solve(self, data: Data, times: Array, options: Options, general: bool = False) -> Solution:
        self.validate(options)
        solution = self._solve(data, times, options)
        return (
            solution
            if options.target and solution.ok.all()
            else solution.amended(stop=limit(solution))
        )

    def _solve(self, data: Data, times: Array, options: Options) -> Solution:
        has_c = options.method == "pseudospectral"

        def make(c: float, n: int) -> Solver:
            density = self.density_for(options, n)
            family = self.pseudomodes(c, n) if has_c else self.eigenmodes(n)
            solver = assemble(family, self.diffusion, self.grid_at(density), options)
            picked = {"c": c, "N": n} if has_c else {"N": n}
            return replace(solver, choice={"method": options.method, **picked, "density": density})

        if options.target is None:
            return make(*self.fixed(options)).apply(data, times)
        solution = tune(make, data, times, options.target, *self.largest(options))
        if not has_c or self.c_limit > MILD or solution.ok.all():
            return solution
        # Here c cannot be large, and need not be: the true eigenfunctions are a fair basis.
        other = self._solve(data, times, replace(options, method="projection"))
        return min(solution, other, key=lambda each: each.accuracy.max())

    def reference(self, data: Data, times: Array, grid: Grid) -> Array:
        return self.exact(data, grid.points[0], times)

    def reference_is_cheap(self, count: int, times: Array) -> bool:
        return count <= 100 and len(times) * self.grid.size * (1 + count / 50) <= 5e4

    def fixed(self, options: Options) -> tuple[float, int]:
        """c and N, where there is no tolerance to choose them."""
        c = min(DEFAULT_C, self.c_limit / 2) if options.c is None else options.c
        return c, self._n(options)

    def largest(self, options: Options) -> tuple[float, int]:
        """The most that a tolerance may choose for c and N. Eigenfunctions have no c."""
        room = self.grid.size - self._idle_points(options) if self.density else 2 * MAX_N + 1
        has_c = options.method == "pseudospectral"
        return (0.95 * self.c_limit, (room - 1) // 2) if has_c else (0.0, room)

    def density_for(self, options: Options, n: int) -> float:
        """A tolerance is judged between the points too, which takes more of them."""
        return self._density((6 if options.target else 2) * self.count(options, n))

    def wavenumbers(self, n: int) -> Array:
        """σ = 2πs/a for s = −N, ..., N."""
        return 2 * self.arithmetic.pi * np.arange(-n, n + 1) / self.a

    def _density(self, points: int) -> float:
        """The density given, or else one that gives at least so many points."""
        return self.density or max(DEFAULT_DENSITY, math.ceil(max(points, 20) / self.a))

    def grid_at(self, density: float) -> Grid:
        intervals = max(round(self.a * density), 1)
        return Grid((np.linspace(0, self.a, intervals + 1),), self.a / intervals)

    @staticmethod
    def _idle_points(options: Options) -> int:
        """End points at which the modes vanish or repeat, and so cannot be told apart."""
        return 1 if options.method == "pseudospectral" else 2

    @staticmethod
    def _n(options: Options) -> int:
        return DEFAULT_N if options.N is None else int(options.N)

    @staticmethod
    def count(options: Options, n: int) -> int:
        return 2 * n + 1 if options.method == "pseudospectral" else n
