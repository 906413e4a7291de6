"""What limits the accuracy of a solution, in words, and which key to change."""

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.stop import Stop

UNUSABLE = "The bound leaves no digit, so these numbers must not be used."

_ADVICE = {
    Stop.ROUNDING: "The limit is rounding, since A is so stiff or so sensitive: raise tolerance.",
    Stop.GROWTH: (
        "The limit is the growth that can be proved for a matrix of this size, by which the bound "
        "multiplies every residual. Raise tolerance, or give M and gamma if you know better."
    ),
    Stop.ROOM: (
        "The limit is the number of modes that fit in memory: use fewer or smoother data, or "
        "earlier times."
    ),
    Stop.MESH: (
        "The limit is the number of splines: the solution has a jump or a singularity that nothing "
        "smooths, or too many waves. Smooth the data, shorten the domain, or raise tolerance."
    ),
    Stop.COUNT: "The limit is the number of modes: raise N, or set a tolerance.",
    Stop.CHOICE: "The limit is the choice of modes: leave out 'modes', 'epsilon' and 'fit'.",
    Stop.DISAGREEMENT: (
        "The growth of A could only be estimated, and a second method gave another answer. Give M "
        "and gamma, rescale the states, or use earlier times."
    ),
    Stop.FEW: "Too few eigenvectors for these data: raise N, or use method: pseudospectral.",
    Stop.RETURN: "The modes let what leaves at x = 0 return at x = a, times exp(-c): raise c.",
    Stop.ROUGH: (
        "The limit is rough data: these modes need 'initial' to be smooth, and to fade out before "
        "both ends. Raise tolerance, or use operator: pde, whose modes adapt to the data."
    ),
    Stop.GRID: "The limit is resolution: the fit is wrong between the grid points. Raise density.",
    Stop.WAVES: "The modes do not fit the data that well: raise N, or set a tolerance.",
}


def shortfall(solution: Solution, reused: bool = False) -> str:
    """The finder's reason, with its remedy. `reused` modes were found for other data."""
    offer = " Or set digits: 60, to go beyond double precision."
    return _reason(solution, reused) + offer * (not reused and _digits_would_serve(solution))


def _digits_would_serve(solution: Solution) -> bool:
    solver = solution.solver
    if solver.grid.is_spatial:  # only the paper's modes choose a density
        return "density" in solver.choice and solver.stop in (Stop.CANCELLATION, Stop.DEPENDENT)
    is_plain = not solution.signal and solver.errors.estimated != "constraints"
    return solver.stop is Stop.ROUNDING and is_plain and solver.grid.size <= 300


def _reason(solution: Solution, reused: bool) -> str:
    solver, datum = solution.solver, solution.accuracy.argmax()
    if reused and solution.misfit[datum] > (solver.tolerance or 1) * solution.size[datum]:
        return "The modes do not span these data: add them to 'initial' and build again."
    if solver.stop is Stop.MET:
        return "The modes do not follow these data so far: build again with these data and times."
    if solver.stop is Stop.CANCELLATION:
        phi, remedy = (
            solution.magnitudes[:, datum].sum(),
            "raise tolerance" if solver.tolerance else "lower c",
        )
        return f"The limit is rounding, in coefficients as large as {phi:.0e}: {remedy}."
    if solver.stop is Stop.ROUNDING and solution.signal:
        return (
            "The limit is rounding, which grows with the stiffness of A, and with a forcing's "
            "number of periods or narrow pulses: raise tolerance, or use earlier times."
        )
    if solver.stop is not Stop.DEPENDENT:
        return _ADVICE[solver.stop]
    if solver.curves:
        return (
            "The eigenfunctions are so nearly dependent that rounding is the limit: lower b, or "
            "use method: pseudospectral."
        )
    condition = solver.expansion.condition
    state = "A is defective, or nearly so" if condition > 1e14 else "The limit is rounding"
    return f"{state}: its eigenvectors have condition {condition:.0e}. Use method: pseudospectral."


def broken_constraints(solution: Solution) -> str:
    """What to say of data that a singular E does not admit; empty if there are none."""
    if solution.solver.errors.estimated != "constraints":
        return ""
    scale = solution.scale.max(axis=0)
    if not (broken := np.flatnonzero(solution.p > 1e-9 * scale)).size:
        return ""
    which = (
        "the initial datum breaks" if len(scale) == 1 else f"the data in {columns(broken)} break"
    )
    return (
        f"{which} the constraints of the singular E, by {solution.p.max():.3g} in norm. The "
        "state that the equations jump to is evolved instead, so u(0) differs from "
        "'initial'. Give data that satisfy the algebraic equations at t = 0."
    )


def columns(indices: Array) -> str:
    numbers = [str(index + 1) for index in indices[:12]]
    more = f" and {len(indices) - 12} more (see per-datum.csv)" if len(indices) > 12 else ""
    return f"column{'s' * (len(indices) > 1)} {', '.join(numbers)}{more}"
