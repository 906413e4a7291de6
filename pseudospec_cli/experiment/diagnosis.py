"""Say when a result has lost accuracy or meaning, why, and which key to change."""

import logging
from typing import NamedTuple

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.modes.krylov import MAX_MODES

NOISE = 1e-12  # errors below this are plainly rounding, and need no warning
ROUGH = (
    "The limit is rough data: these modes need 'initial' to be smooth, and to fade out before both "
    "ends. Raise tolerance, or use operator: differential, whose modes adapt to the data."
)


class Message(NamedTuple):
    """Of the messages with one `topic`, only the first is shown."""

    level: int
    topic: str
    text: str


def diagnose(trial: Trial, shows_error: bool) -> list[Message]:
    """`shows_error` says that q was computed, so that it can be held against the bound."""
    solver, messages = trial.solver, []
    if solver.tolerance and not trial.saved:
        messages.append(Message(logging.INFO, "", _choice(trial)))
    if solver.errors.growth.estimated:
        growth = solver.errors.growth
        text = (
            f"the bound is an estimate, because M = {growth.M:.3g} and gamma = {growth.gamma:.3g} "
            "come from samples of the norm of exp(tA). Set both if you know them."
        )
        messages.append(Message(logging.INFO, "estimate", text))
    if trial.has_operator:
        if not trial.settings.get("refine"):
            messages += [Message(logging.INFO, "operator", text) for text in trial.operator.notes()]
        messages += [Message(logging.WARNING, "grid", text) for text in trial.operator.warnings()]
    if loss := _loss(trial) or (shows_error and _disagreement(trial)):
        messages.append(loss)
    return messages


def missed(trial: Trial) -> bool:
    """Whether a tolerance was asked for and not met."""
    return trial.solver.tolerance is not None and not trial.solution.ok.all()


def _choice(trial: Trial) -> str:
    solver = trial.solver
    picked = [
        f"{key}: {value if isinstance(value, str) else format(value, 'g')}"
        for key, value in solver.choice.items()
        if key != "method" or value != trial.options.method
    ]
    return (
        f"for tolerance {solver.tolerance:g}, chose {', '.join(picked) or 'the eigenvectors'} "
        f"(dim = {len(solver.expansion.eigenvalues)}); the relative bound is "
        f"{trial.solution.accuracy.max():.1e}."
    )


def _loss(trial: Trial) -> Message | None:
    solution, tolerance = trial.solution, trial.solver.tolerance
    if missed(trial):
        failing = np.flatnonzero(~solution.ok)
        which = f" for {_columns(failing)} of {trial.data.count}" if trial.data.count > 1 else ""
        text = (
            f"the tolerance {tolerance:g} is not met{which}: the accuracy reached is "
            f"{solution.accuracy.max():.1e}. {_cause(trial, int(solution.accuracy.argmax()))}"
        )
        return Message(logging.WARNING, "tolerance", text)

    swamped = (solution.bound >= solution.norms) & (solution.bound > 0)
    if swamped.any():
        datum = int(swamped.any(axis=0).argmax())
        fact = (
            f"at t = {trial.times[swamped[:, datum]].min():g} the bound is as large as the solution"
        )
        if tolerance:  # the result is as accurate as was asked
            text = f"{fact}, which has decayed below the tolerance. Lower tolerance to follow it."
            return Message(logging.INFO, "decayed", text)
        text = f"{fact}, so no digit is assured there. {_cause(trial, datum)}"
        return Message(logging.WARNING, "meaning", text)

    noise = solution.rounding[trial.times.argmin()]
    least = solution.bound.max(axis=0) if trial.times.any() else solution.p
    noisy = (noise > least / 2) & (
        noise > (100 if trial.times.any() else 1) * NOISE * solution.size
    )
    if noisy.any() and not tolerance:
        text = (
            f"rounding decides the digits of errors below {noise[noisy].max():.0e}. "
            f"{_cause(trial, int(noisy.argmax()))}"
        )
        return Message(logging.WARNING, "rounding", text)
    return None


def _disagreement(trial: Trial) -> Message | None:
    """q should not exceed the bound, and a user who sees it do so deserves the reason."""
    if "exact" in trial.settings or trial.settings.get("norm") == "max":
        return None
    solution = trial.solution
    slack = 1e-11 * np.maximum(solution.size, solution.norms)  # the reference is rounded too
    if not (trial.errors > solution.bound + slack).any():
        return None
    if trial.solver.curves:
        reason = "q is a sum over a grid too coarse for this error. Raise density."
    else:
        reason = "the reference has lost accuracy, or M and gamma are too small. Raise M."
    return Message(logging.WARNING, "disagreement", f"q exceeds the bound: {reason}")


def _cause(trial: Trial, datum: int) -> str:
    """The largest part of one datum's bound, with its remedy."""
    solver, solution = trial.solver, trial.solution
    bound, misfit = solution.bound[:, datum].max(), solution.misfit[datum]
    tolerance, growth = solver.tolerance, solver.errors.growth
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
    if not np.isfinite(bound):
        return "The norm of exp(tA) overflows: use earlier times."
    if solver.choice.get("modes") == "contour" or "epsilon" in trial.settings:
        return "The limit is the choice of modes: leave out 'modes' and 'epsilon'."
    if (
        "N" in trial.settings
        or len(solver.expansion.eigenvalues) >= min(MAX_MODES, solver.grid.size) > 1200
    ):
        return (
            "The limit is the number of modes: raise N if it is set, or use fewer or smoother data."
        )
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


def _columns(indices: Array) -> str:
    numbers = [str(index + 1) for index in indices[:12]]
    more = f" and {len(indices) - 12} more (see per-datum.csv)" if len(indices) > 12 else ""
    return f"column{'s' * (len(indices) > 1)} {', '.join(numbers)}{more}"
