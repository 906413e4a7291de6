"""Evolve data under an equation, by the method that the options name."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.options import DEFAULT_TOLERANCE, Options
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.core.threads import serial
from pseudospec_cli.equations import subspaces
from pseudospec_cli.equations.approximation import Approximation
from pseudospec_cli.equations.inputs import Inputs
from pseudospec_cli.equations.problem import Problem
from pseudospec_cli.equations.refine import refined
from pseudospec_cli.equations.solver import EquationSolution, EquationSolver, equation_solver
from pseudospec_cli.equations.task import Task

SAMPLE = {1: 48, 2: 6}  # data that steer the mesh; those that then fail join them
ATTEMPTS = 3
EIGENFUNCTIONS = 40  # on a rectangle, unless N is given


def evolve(problem: Problem, data: Data, times: Array, options: Options) -> EquationSolution:
    inputs, most = Inputs(problem, times.max()), SAMPLE[len(problem.sides)]
    chosen = np.unique(np.linspace(0, data.count - 1, most).round().astype(int))
    for _ in range(ATTEMPTS):
        task = Task(inputs, data, data.take(chosen), times, options.target or DEFAULT_TOLERANCE)
        with serial(), np.errstate(all="ignore"):
            solution = refined(task)
        solver, is_met = solution.solver, solution.ok.all()
        if len(chosen) < data.count:
            solution = solver.apply(data, times)
        if solution.ok.all() or not is_met:
            break
        chosen = np.union1d(chosen, np.argsort(-solution.accuracy)[: most // 2])
    if options.method == "pseudospectral" and options.N is None:
        return solution
    return _with_count(task, solver, options).apply(data, times)


def _with_count(task: Task, solver: EquationSolver, options: Options) -> EquationSolver:
    """N Krylov modes or N eigenfunctions, on the mesh that was found."""
    judge = solver.errors.judge
    setting, stop = judge.approximation.setting, Stop.COUNT
    if options.method == "pseudospectral":
        projection = task.projection(setting.space.splines)
        basis = next(task.krylov(projection, 1e-14).bases(options.N or 1))
        modes = subspaces.graded(setting, basis[:, : options.N])
    else:
        count = options.N or (judge.approximation.size if task.axes == 1 else EIGENFUNCTIONS)
        modes, condition = subspaces.eigenfunctions(setting, count, options.method == "spectral")
        stop = Stop.DEPENDENT if condition > 1e10 else Stop.FEW
    other = equation_solver(judge.of(Approximation(setting, modes)), options.target)
    return replace(other, stop=stop, choice={"method": options.method, **other.choice})
