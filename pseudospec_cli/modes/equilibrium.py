"""The last window of a Markov chain that has come to rest.

Any residual, however small, adds up over a long enough time. But the true stationary state π has
none, so it is the W of the bound, and only the gap to the computed one counts.
"""

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.balls import slack
from pseudospec_cli.core.bound import Defect, Residual
from pseudospec_cli.core.fits import Fit
from pseudospec_cli.core.linear import factorise
from pseudospec_cli.core.window import Window
from pseudospec_cli.modes.problem import Problem


def rest_window(
    problem: Problem, states: Array, start: float, budget: float
) -> tuple[Window, Residual] | None:
    """A window with π as its one mode, if these states are within `budget` of multiples of it."""
    matrix, norm = (
        scipy.sparse.csr_array(problem.system.matrix),
        problem.growth.norm or problem.norm,
    )
    if (
        not problem.system.can_solve
        or norm(matrix @ states).max() > 2 * problem.system.speed * budget
    ):
        return None
    # With π fixed at one likely state, the others solve an M-matrix system.
    anchor = np.abs(states).sum(axis=1).argmax()
    others = np.arange(len(states)) != anchor
    try:
        solve = factorise(-(leaky := matrix[others][:, others]))
    except np.linalg.LinAlgError:  # there is more than one way to come to rest
        return None
    rest, waits = np.ones((len(states), 1)), solve(np.ones(len(states) - 1), True)
    rest[others] = solve(matrix[:, [anchor]].toarray()[others])
    rest /= np.linalg.norm(rest)
    rounding = slack(np.diff(matrix.indptr).max())
    # The mean times to reach the anchor bound what a residual does to the solution.
    share = -(leaky.T @ waits + rounding * (abs(leaky.T) @ waits)).max()  # 1, but for rounding
    if not (waits.min() > 0 and share > 0):
        return None
    residual = (np.abs(matrix @ rest) + rounding * (abs(matrix) @ np.abs(rest)))[others]
    gap = np.max(norm.scales) / share * (waits @ residual)[None]
    window = Window.diagonal(rest, np.zeros(1), Fit("orthonormal"), start)
    if not norm(states - rest @ (rest.T @ states)).max() <= budget:
        return None
    return window, Residual((Defect(gap, gap[:0]),), gap[0], 0.0, norm(rest))
