"""What limits the accuracy of a result, and which key to change."""

import numpy as np

from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.modes.krylov import MAX_MODES

OVERFLOW = "M exp(gamma t) overflows: use earlier times, or set M and gamma."
ROUGH = (
    "The limit is rough data: these modes need 'initial' to be smooth, and to fade out before both "
    "ends. Raise tolerance, or use operator: differential, whose modes adapt to the data."
)


def cause(trial: Trial, datum: int) -> str:
    """The largest part of one datum's bound, with its remedy."""
    solver, solution = trial.solver, trial.solution
    bound, misfit = solution.bound[:, datum].max(), solution.misfit[datum]
    tolerance = solver.tolerance
    allowed = tolerance * solution.size[datum] if tolerance else bound / 3
    by_rounding = solution.rounding[:, datum].max() > bound / 10
    by_fit = misfit > max(allowed, solution.rounding[:, datum].min())

    if trial.saved and by_fit:
        return "The modes do not span these data: add them to 'initial' and build again."
    if trial.saved and not by_rounding:
        return "The modes do not follow these data so far: build again with these data and times."
    if solver.choice.get("method") != "pseudospectral":
        return _eigenvector_cause(trial, by_rounding or not by_fit)
    if solver.curves:
        if by_rounding or solver.expansion.condition > 1e15:
            phi = solution.magnitudes[:, datum].sum()
            remedy = "raise tolerance" if tolerance else "lower c"
            return f"The limit is rounding, in coefficients as large as {phi:.0e}: {remedy}."
        return _closed_form_cause(trial, datum, by_fit)
    return _computed_cause(trial) if np.isfinite(bound) else OVERFLOW


def _computed_cause(trial: Trial) -> str:
    solver, growth = trial.solver, trial.solver.errors.growth
    way, count = solver.choice.get("modes"), len(solver.expansion.eigenvalues)
    if way == "contour" or "epsilon" in trial.settings:
        return "The limit is the choice of modes: leave out 'modes' and 'epsilon'."
    if "N" in trial.settings:
        return "The limit is the number of modes: raise N, or set a tolerance."
    if way == "krylov" and MAX_MODES / 2 < count < solver.grid.size:
        return "The limit is the number of modes: use fewer or smoother data, or earlier times."
    if growth.M > 1000:
        return (
            f"The limit is rounding, which the bound must multiply by the transient growth "
            f"M = {growth.M:.1e}; the true error may be far smaller. Raise tolerance."
        )
    return "The limit is rounding, since A is so far from normal or so stiff: raise tolerance."


def _eigenvector_cause(trial: Trial, by_rounding: bool) -> str:
    condition = trial.solver.expansion.condition
    if not (by_rounding or condition > 1e14):
        return "Too few eigenvectors for these data: raise N, or use method: pseudospectral."
    if trial.solver.curves:
        return (
            "The eigenfunctions are so nearly dependent that rounding is the limit: lower b, or "
            "use method: pseudospectral."
        )
    state = "A is defective, or nearly so" if condition > 1e14 else "The limit is rounding"
    return f"{state}: its eigenvectors have condition {condition:.0e}. Use method: pseudospectral."


def _closed_form_cause(trial: Trial, datum: int, by_fit: bool) -> str:
    solver, solution = trial.solver, trial.solution
    if not by_fit and not solver.tolerance:
        return "The modes let what leaves at x = 0 return at x = a, times exp(-c): raise c."
    if not by_fit:
        return ROUGH
    grid_is_full = len(solver.expansion.eigenvalues) > 0.7 * solver.grid.size
    if grid_is_full or solution.misfit[datum] > 4 * solution.p[datum]:
        return "The limit is resolution: the fit is wrong between the grid points. Raise density."
    if solver.tolerance:
        return ROUGH
    return "The modes do not fit the data that well: raise N, or set a tolerance."
