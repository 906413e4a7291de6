"""The key `at`: columns with the solution of an equation at some points."""

import itertools
from dataclasses import dataclass

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.equations.solver import EquationSolution, EquationSolver
from pseudospec_cli.errors import InputError, about
from pseudospec_cli.experiment.columns import Column
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.files.formula import Formula
from pseudospec_cli.operators import Pde

MAX_COLUMNS = 200


@dataclass(frozen=True, kw_only=True)
class Probe(Column):
    """One unknown of one datum at a point, whose coordinates may be formulas in the parameters."""

    point: tuple[str, ...]
    unknown: int
    datum: int
    is_imaginary: bool

    @property
    def style(self) -> str:
        return "value"

    def values(self, trial: Trial, by_time: bool) -> Array | float:
        """Without a column t, the value is that of the latest time."""
        assert isinstance(trial.solution, EquationSolution)
        u = trial.solution.at([_located(self.point, trial)])[:, self.unknown, self.datum]
        u = u.imag if self.is_imaginary else u.real
        return u if by_time else u[trial.times.argmax()].item()


def probes(trial: Trial) -> list[Column]:
    if not (written := trial.settings.get("at")):
        return []
    if isinstance(trial.saved, EquationSolver):
        problem = trial.saved.errors.judge.approximation.space.problem
    else:
        assert isinstance(trial.operator, Pde)
        problem = trial.operator.problem
    if len(problem.sides) == 2 and not any(isinstance(each, list) for each in written):
        written = [written]
    points = [tuple(each) if isinstance(each, list) else (each,) for each in written]
    for point in points:
        problem.points([_located(point, trial)])
    count, unknowns = trial.data.count, trial.grid.unknowns
    if len(points) * len(unknowns) * count > MAX_COLUMNS:
        raise InputError(
            f"'at' would add more than {MAX_COLUMNS} columns, one for each point, unknown and "
            "datum. Use fewer, or read solution.npz.",
            "at",
        )
    is_complex = problem.is_complex or np.iscomplexobj(trial.data(*trial.grid.points))
    parts = ("Re ", "Im ") if is_complex else ("",)
    return [
        Probe(
            f"{part}{name}({', '.join(point)})" + f"[{datum + 1}]" * (count > 1),
            "m",
            ("m",),  # like the maximum, it has a value for each time and needs the solution
            point=point,
            unknown=k,
            datum=datum,
            is_imaginary=part == "Im ",
        )
        for datum, (k, name), point, part in itertools.product(
            range(count), enumerate(unknowns), dict.fromkeys(points), parts
        )
    ]


def _located(point: tuple[str, ...], trial: Trial) -> list[complex]:
    with about("at"):
        return [Formula(x, trial.parameters).finite(trial.parameters).item() for x in point]
