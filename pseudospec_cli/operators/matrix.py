"""A system given as matrices."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.forcing import Forcing
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.linear import Map, as_generator, compact, dense, factorise
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.options import Options
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.solver import Outputs, matched
from pseudospec_cli.core.structure import is_metzler, sums_to_zero
from pseudospec_cli.core.system import System
from pseudospec_cli.errors import InputError
from pseudospec_cli.modes.computed import computed_modes
from pseudospec_cli.modes.problem import Problem
from pseudospec_cli.operators import reference
from pseudospec_cli.operators.base import Operator
from pseudospec_cli.operators.parts import energy, forcing_from, part
from pseudospec_cli.spectra.portrait import Portrait, View
from pseudospec_cli.spectra.system_portrait import system_portrait

CHEAP_SECONDS = 0.4  # about what a run takes to start
CHEAP_ENTRIES = 4_000_000


class SystemOperator(Operator):
    """A system whose states are the points of a grid."""

    option_keys = (
        "method",
        "tolerance",
        "N",
        "fit",
        "norm",
        "modes",
        "epsilon",
        "seed",
        "M",
        "gamma",
    )

    def __init__(self, system: System, grid: Grid, forcing: Forcing | None = None) -> None:
        self.system, self.matrix, self.grid, self.forcing = system, system.matrix, grid, forcing

    def validate(self, options: Options) -> None:
        n = self.grid.size
        if options.N is not None and not 1 <= options.N <= n:
            raise InputError(f"N = {options.N} is out of range. Use 1 to {n} modes.", "N")
        if (
            options.N
            and options.method == "pseudospectral"
            and options.modes not in ("auto", "krylov")
        ):
            raise InputError(
                f"modes: {options.modes} sets its own number of modes. Leave out N, or use "
                "modes: krylov.",
                "N",
            )
        if options.modes == "schur" and options.epsilon is not None:
            raise InputError(
                "modes: schur has no epsilon. Leave it out, or use modes: dense.", "epsilon"
            )
        if options.modes == "dense":
            limits.require_memory(200.0 * n * n, f"modes: dense at n = {n}", "Use krylov.", "modes")
        if options.norm == "l1" and self.system.weight is not None:
            raise InputError("norm: l1 and weight are two norms. Keep one.", "weight")
        if self.forcing:
            self._matched(Data(1, lambda points, columns: np.empty(0)), self.forcing)

    def solve(self, data: Data, times: Array, options: Options, general: bool = False) -> Solution:
        self.validate(options)
        system, norm = self.system, self._norm(options)
        if self.forcing:
            self.forcing.require_until(times.max())
            data = self._matched(data, self.forcing)
        problem = Problem(system, norm, self.grid, data, times, options, self.forcing, general)
        solution = computed_modes(problem)
        if system.output is None:
            return solution
        return solution.amended(outputs=Outputs(system.output, _gains(system, norm)))

    def reference(self, data: Data, times: Array, grid: Grid) -> Array:
        if self.forcing:
            return reference.driven_solution(self.system, self.forcing, data(*grid.points), times)
        return reference.free_solution(self.system, data(*grid.points), times)

    def reference_is_cheap(self, count: int, times: Array) -> bool:
        if (
            self.forcing
            or self.system.is_constrained
            or self.grid.size * count * len(times) > CHEAP_ENTRIES
        ):
            return False
        allowed = CHEAP_SECONDS + min(2e-5 * self.grid.size, 0.6)  # the modes take longer too
        return reference.seconds(self.system, count, times) <= allowed

    def kernel(self, grid: Grid, time: float) -> Array:
        return scipy.linalg.expm(time * self.system.unmassed(dense(self.matrix))) / grid.weight

    def portrait(self, view: View) -> Portrait:
        return system_portrait(view, self.system)

    def notes(self) -> list[str]:
        matrix = self.matrix
        if not (self.system.is_plain and is_metzler(matrix)):
            return []
        if not sums_to_zero(matrix, 1).all() or sums_to_zero(matrix, 0).all():
            return []
        return [
            "the rows of A sum to zero, but its columns do not, so u' = Au averages values and "
            "does not keep their total. If u holds probabilities, set transpose: true."
        ]

    def _norm(self, options: Options) -> Norm:
        if options.norm == "l1":
            return Norm(self.grid.weight, order=1)
        return Norm(np.sqrt(self.grid.weight), gram=self.system.weight)

    def _matched(self, data: Data, forcing: Forcing) -> Data:
        source = self.system.input
        return matched(data, forcing, self.system.size if source is None else source.shape[1])


class MatrixOperator(SystemOperator):
    """E u' = A u + B g(t) with outputs C u, where A = scale · matrix, dense or sparse.

    In Python, the matrix may be a LinearOperator. `shifted_solve(z)` then gives v ↦ (zE − A)⁻¹ v.
    """

    def __init__(
        self,
        matrix: Any,
        scale: complex = 1.0,
        transpose: bool = False,
        mass: Any = None,
        input: Any = None,
        output: Any = None,
        weight: Any = None,
        forcing: Any = None,
        shifted_solve: Callable[[complex], Map] | None = None,
    ) -> None:
        if shifted_solve and (scale != 1 or transpose):
            raise InputError("shifted_solve is for A as it stands. Leave out scale and transpose.")
        matrix = as_generator(matrix)
        if transpose or scale != 1:
            matrix = as_generator(scale * (matrix.T if transpose else matrix))
        matrix = compact(matrix)
        mass = part("mass", mass, matrix)
        system = System(
            matrix,
            mass,
            part("input", input, matrix),
            part("output", output, matrix),
            energy(weight, mass, matrix),
            shifted_solve,
        )
        super().__init__(system, Grid.indices(system.size), forcing_from(forcing))


def _gains(system: System, norm: Norm) -> Array:
    """The dual norm of each row of C."""
    rows = dense(system.output).conj().T
    if norm.gram is not None:
        return np.sqrt(np.abs((rows.conj() * factorise(norm.gram)(rows)).sum(axis=0)))
    return (column_norms(rows) if norm.order == 2 else np.abs(rows).max(axis=0)) / norm.scales
