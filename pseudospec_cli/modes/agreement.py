"""Where a bound is no proof, a second way to the same answer must agree with the first."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.solution import Solution

TIMES = 8  # at which the two are compared
DATA = 8
DISTRUST = 3.0  # either may be the wrong one, and both may err the same way


def held_against(solution: Solution, other: Callable[[Array, slice], Array]) -> Solution:
    """The solution, claiming no error below its distance from `other(times, columns)`."""
    order = np.argsort(solution.t)
    rows = order[np.unique(np.linspace(len(order) - 1, 0, TIMES).astype(int))]
    columns = slice(None, None, -(-len(solution.size) // DATA))
    with np.errstate(all="ignore"):
        gaps = solution.values(solution.t[rows], columns) - other(solution.t[rows], columns)
        distances = np.array([solution.solver.expansion.norm(gap) for gap in gaps])
        relative = np.where(distances == 0, 0, distances / solution.scale[rows, columns])
    floor = DISTRUST * np.nan_to_num(relative, nan=np.inf, posinf=np.inf).max()
    return solution.amended(errors=replace(solution.solver.errors, floor=max(floor, 1e-14)))
