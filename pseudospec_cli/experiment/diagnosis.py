"""Say when a result has lost accuracy or meaning."""

import logging
from typing import NamedTuple

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.experiment.causes import cause
from pseudospec_cli.experiment.trial import Trial

NOISE = 1e-12  # errors below this are plainly rounding, and need no warning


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
            f"{solution.accuracy.max():.1e}. {cause(trial, int(solution.accuracy.argmax()))}"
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
        text = f"{fact}, so no digit is assured there. {cause(trial, datum)}"
        return Message(logging.WARNING, "meaning", text)

    noise = solution.rounding[trial.times.argmin()]
    # A table of fit errors is read to its last digit; an evolution, against its tolerance.
    shown, floor = (
        (solution.bound.max(axis=0), 100 * NOISE) if trial.times.any() else (solution.p, NOISE)
    )
    noisy = noise > np.maximum(shown / 2, floor * solution.size)
    if noisy.any() and not tolerance:
        text = (
            f"rounding decides the digits of errors below {noise[noisy].max():.0e}. "
            f"{cause(trial, int(noisy.argmax()))}"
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


def _columns(indices: Array) -> str:
    numbers = [str(index + 1) for index in indices[:12]]
    more = f" and {len(indices) - 12} more (see per-datum.csv)" if len(indices) > 12 else ""
    return f"column{'s' * (len(indices) > 1)} {', '.join(numbers)}{more}"
