"""The times at which a curve of states or outputs is drawn."""

import numpy as np

from pseudospec_cli.core.arrays import BLOCK_ENTRIES, Array
from pseudospec_cli.core.solution import Solution

POINTS = 1025


def curve_times(solution: Solution) -> tuple[Array, str]:
    """The times asked for, more between them and at the forcing's jumps; and the axis they need."""
    asked, count = (
        np.unique(solution.t),
        min(POINTS, BLOCK_ENTRIES // solution.solver.grid.size + 2),
    )
    positive = asked[asked > 0]
    if len(positive) > 2 and positive[-1] > 30 * np.median(positive):
        return np.union1d(positive, np.geomspace(positive[0], positive[-1], count)), "log"
    if len(asked) > count / 2:
        return asked, "linear"
    jumps = solution.signal.marks if solution.signal else asked
    if solution.signal and len(jumps) < count / 8:  # a peak may follow within one step
        after = np.add.outer(jumps, asked[-1] / count * np.r_[0, 0.25 ** np.arange(1, 6)])
        jumps = after[after <= asked[-1]]
    between = np.r_[np.linspace(0, asked[-1], count), jumps if len(jumps) < count else []]
    return np.union1d(asked, between), "linear"
