"""Say when a result has lost accuracy or meaning."""

import logging
from typing import NamedTuple

import numpy as np

from pseudospec_cli.advice import UNUSABLE, broken_constraints, columns, shortfall
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.experiment.discretisation import as_equation, grid_error
from pseudospec_cli.experiment.trial import Trial

NOISE = 1e-12  # errors below this are plainly rounding, and need no warning

ESTIMATES = {
    "growth": "the growth of exp(tA) has no proof here. Set M and gamma if you know them.",
    "constraints": "rounding helps to decide which equations of a singular E are constraints.",
}
LEAK = (
    "the sums of this Markov generator are zero only to rounding, which would make or lose mass by "
    "these times. The result and its bound are for the diagonal that makes them exactly zero."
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
    if reason := solver.errors.estimated:
        text = f"the bound is an estimate, because {ESTIMATES.get(reason, reason)}"
        messages.append(Message(logging.INFO, "estimate", text))
    if solver.errors.leak * trial.times.max() > (solver.tolerance or 1) / 4:
        messages.append(Message(logging.INFO, "leak", LEAK))
    if text := broken_constraints(trial.solution):
        messages.append(Message(logging.WARNING, "constraints", text))
    if trial.has_operator:
        messages += _of_operator(trial)
    return messages + [each for each in (_loss(trial), shows_error and _excess(trial)) if each]


def missed(trial: Trial) -> bool:
    """Whether a tolerance was asked for and not met."""
    return trial.solver.tolerance is not None and not trial.solution.ok.all()


def _of_operator(trial: Trial) -> list[Message]:
    doubts = trial.operator.doubts(trial.data)
    messages = [Message(logging.WARNING, f"grid {text[:20]}", text) for text in doubts]
    error = grid_error(trial) if doubts == trial.operator.warnings() else None
    if error is None and not trial.settings.get("refine"):
        messages += [Message(logging.INFO, "operator", text) for text in trial.operator.notes()]
    if error and error > (trial.solver.tolerance or 1):
        text = (
            f"the grid's own error is about {error:.0e}, above the tolerance "
            f"{trial.solver.tolerance:g}, and the bound does not cover it. This config states the "
            f"same problem, and bounds the whole error:\n{as_equation(trial.settings)}"
        )
        messages.append(Message(logging.WARNING, "discretisation", text))
    return messages


def _choice(trial: Trial) -> str:
    solver = trial.solver
    picked = [
        f"{key}: {value if isinstance(value, str) else format(value, 'g')}"
        for key, value in solver.choice.items()
        if key != "method" or value != trial.options.method
    ]
    return (
        f"for tolerance {solver.tolerance:g}, chose {', '.join(picked) or 'the eigenvectors'} "
        f"(dim = {solver.expansion.dim}); the relative bound is "
        f"{trial.solution.accuracy.max():.1e}."
    )


def _loss(trial: Trial) -> Message | None:
    solution, tolerance = trial.solution, trial.solver.tolerance
    reused = trial.saved is not None
    if missed(trial):
        failing = np.flatnonzero(~solution.ok)
        which = f" for {columns(failing)} of {trial.data.count}" if trial.data.count > 1 else ""
        text = (
            f"the tolerance {tolerance:g} is not met{which}: the accuracy reached is "
            f"{solution.accuracy.max():.1e}. {shortfall(solution, reused)}"
        )
        text += f" {UNUSABLE}" * bool(solution.accuracy.max() >= 0.1)
        return Message(logging.WARNING, "tolerance", text)

    swamped = (solution.bound >= solution.norms) & (solution.bound > 0)
    swamped[trial.times == 0] &= solution.size > 0  # a start from rest has not decayed
    if swamped.any():
        datum = int(swamped.any(axis=0).argmax())
        fact = (
            f"at t = {trial.times[swamped[:, datum]].min():g} the bound is as large as the solution"
        )
        if tolerance:  # the result is as accurate as was asked
            text = f"{fact}, which has decayed below the tolerance. Lower tolerance to follow it."
            return Message(logging.INFO, "decayed", text)
        text = f"{fact}, so no digit is assured there, and those numbers must not be used. "
        text += shortfall(solution)
        return Message(logging.WARNING, "meaning", text)

    noise = solution.rounding[trial.times.argmin()]
    # A table of fit errors is read to its last digit; an evolution, against its tolerance.
    shown, floor = (
        (solution.bound.max(axis=0), 100 * NOISE) if trial.times.any() else (solution.p, NOISE)
    )
    noisy = noise > np.maximum(shown / 2, floor * solution.size)
    if noisy.any() and not tolerance and trial.solver.stop is not Stop.MET:
        text = (
            f"rounding decides the digits of errors below {noise[noisy].max():.0e}. "
            f"{shortfall(solution)}"
        )
        return Message(logging.WARNING, "rounding", text)
    return None


def _excess(trial: Trial) -> Message | None:
    """q should not exceed the bound, and a user who sees it do so deserves the reason."""
    solution, errors = trial.solution, trial.distances[0]
    if not (over := ~(errors <= solution.bound)).any():
        return None
    if trial.grid.unknowns:
        if not over[trial.times > 0].any():
            return None  # rough data are not fitted point by point
        reason = "'exact' is not the solution, or the grid is too coarse for this error. Check it."
    elif "exact" in trial.settings:
        reason = "'exact' is not the solution of the problem that the bound covers. Check it."
    elif trial.solver.curves:
        reason = "q is a sum over a grid too coarse for this error. Raise density."
    elif (errors <= solution.bound + 100 * NOISE * solution.scale).all():
        reason = "the reference is rounded too, and at this level q measures its error."
    elif solution.estimated or {"M", "gamma"} & trial.settings.keys():
        reason = "the reference has lost accuracy, or M and gamma are too small. Raise M."
    else:
        reason = "the bound is proved, so it is the reference that has lost accuracy."
    time = trial.times[over.any(axis=1)].min()
    return Message(logging.WARNING, "excess", f"q exceeds the bound at t = {time:g}: {reason}")
