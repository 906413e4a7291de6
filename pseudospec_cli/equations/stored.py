"""A solver from what is saved of it: the equation as typed, the meshes and the modes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pseudospec_cli.equations.approximation import Approximation, Modes
from pseudospec_cli.equations.dissipation import prove
from pseudospec_cli.equations.estimate import Estimate
from pseudospec_cli.equations.inputs import Inputs
from pseudospec_cli.equations.problem import Problem
from pseudospec_cli.equations.proof import Proof
from pseudospec_cli.equations.setting import Setting
from pseudospec_cli.equations.solver import EquationSolver, Judge, equation_solver
from pseudospec_cli.equations.space import Space
from pseudospec_cli.equations.splines import Splines


def restored(essence: Sequence[Any], tolerance: float | None, **rest: Any) -> EquationSolver:
    """The bound is worked out afresh, so it holds whatever the modes are."""
    statement, horizon, subspaces, detail = essence
    problem = Problem(**statement)
    inputs = Inputs(problem, horizon)
    facts = prove(problem, horizon) if len(subspaces) == 1 else None
    decay = facts.decay if facts else 0.0
    found = [_approximation(inputs, splines, modes, decay) for splines, modes in subspaces]
    judge: Judge = Proof(found[0], facts, detail) if facts else Estimate(found[0], found[1], detail)
    return replace(equation_solver(judge, tolerance), **rest)


def _approximation(
    inputs: Inputs, splines: tuple[Splines, ...], modes: Modes, decay: float
) -> Approximation:
    for each, side in zip(splines, inputs.problem.sides, strict=True):
        is_mesh = np.array_equal(each.edges[[0, -1]], side) and (np.diff(each.edges) > 0).all()
        if not (is_mesh and 0 < each.order < each.degree < 20):  # compiled code would trust them
            raise ValueError("its splines are damaged")
    return Approximation(Setting(Space(inputs.problem, splines), inputs), modes, decay)
