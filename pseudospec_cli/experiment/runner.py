"""Run one case to a result. Every command goes through here."""

import logging
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pseudospec_cli.config.cases import Case
from pseudospec_cli.config.keys import has_digits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.core.threads import serial
from pseudospec_cli.errors import PsxError, SolveError, blame
from pseudospec_cli.experiment.columns import Column, Row, cell, rows
from pseudospec_cli.experiment.diagnosis import Message, diagnose, missed
from pseudospec_cli.experiment.plan import Plan
from pseudospec_cli.experiment.quantities import has_pairs, kernels
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.progress import track

CURVES = 9  # times in a picture of the solution
PANELS = 4  # data in it


@dataclass
class Result:
    """What a case leaves. All but `pictures` and `solution` is plain data, fit for JSON."""

    rows: list[Row]
    error: str | None = None
    missed: bool = False
    estimated: bool = False
    pairs: bool = False  # whether each listed mode stands for a conjugate pair
    messages: list[Message] = field(default_factory=list)
    choice: dict[str, Any] = field(default_factory=dict)
    seconds: float = 0.0
    pictures: dict[str, dict[str, Array]] = field(default_factory=dict)
    solution: Solution | None = None


def run_case(
    case: Case, columns: Sequence[Column], figures: Sequence[str] = (), saved: Solver | None = None
) -> Result:
    """Run a case, and raise if it fails."""
    start = time.perf_counter()
    # A kernel is the response to every datum.
    general = "kernel" in figures or any(
        name.startswith("kernel") for c in columns for name in c.uses
    )
    base = Trial.of(case, saved, general)
    trials = [
        Trial.of(case.changed(c.changes), saved, general) if c.changes else base for c in columns
    ]
    table = rows(columns, trials)
    pictures = {name: _PICTURES[name](base) for name in figures if name in _PICTURES}

    # Only trials whose solution a column shows have an accuracy to speak of.
    judged: dict[Trial, bool] = {base: False} if "solution" in figures else {}
    for column, trial in zip(columns, trials, strict=True):
        if column.needs_solution:
            judged[trial] = judged.get(trial, False) or "q" in column.uses
    result = Result(table, pictures=pictures)
    for trial, has_q in judged.items():
        result.missed |= missed(trial)
        result.estimated |= trial.solution.estimated
        if not has_digits(trial.settings):  # such a trial leaves remarks instead
            result.messages += diagnose(trial, has_q)
    for text, warns in {k: v for trial in trials for k, v in trial.remarks.items()}.items():
        topic = re.sub(r"[-+]?\d[\d.e+-]*", "", text)  # one remark, whatever its numbers
        result.messages.append(Message(logging.WARNING if warns else logging.INFO, topic, text))
    if any(column.is_per("mode") for column in columns):
        result.pairs = has_pairs(base)
    if base in judged:
        result.solution = base.solution
        result.choice = {**base.solver.choice, "dim": base.solver.expansion.dim}
    result.seconds = time.perf_counter() - start
    return result


def try_case(case: Case, columns: Sequence[Column], figures: Sequence[str] = ()) -> Result:
    """Run one case of many: a failure becomes a row, and the bulky solution is left behind.

    One BLAS thread makes the digits the same wherever the case runs, and leaves the other cores
    to the other cases.
    """
    try:
        with serial():
            result = run_case(case, columns, figures)
    except PsxError as error:
        return failure(case, columns, str(error))
    except Exception as error:  # whatever went wrong, the other cases go on
        return failure(case, columns, f"{type(error).__name__}: {error}")
    result.solution = None
    return result


def run_plan(plan: Plan) -> list[Result]:
    """Run the cases here, in turn. A lone case keeps its solution, and raises if it fails."""
    figures = plan.option("figures", ())
    if len(plan.cases) > 1:
        return [try_case(case, plan.columns, figures) for case in track(plan.cases, "cases")]
    with blame(plan.config.source, plan.cases[0].origins):
        try:
            return [run_case(plan.cases[0], plan.columns, figures, plan.saved)]
        except np.linalg.LinAlgError as error:
            raise SolveError(
                f"the linear algebra broke down ({error}). Rescale A or the times."
            ) from None


def failure(case: Case, columns: Sequence[Column], reason: str) -> Result:
    row = {column.name: cell(case.settings.get(column.formula)) for column in columns}
    return Result([row], error=reason)


def _solution_picture(trial: Trial) -> dict[str, Array]:
    times, grid = np.unique(trial.times), trial.solver.grid
    is_system, is_plane = len(grid.unknowns) > 1, len(grid.axes) > 1
    count = 3 if is_system and is_plane else CURVES
    times = times[np.unique(np.linspace(0, len(times) - 1, count).round().astype(int))]
    u = trial.solution.values(times, slice(1 if is_system or is_plane else PANELS))
    if times[0] == 0:  # the paper draws f itself, not its fit
        u[0] = trial.data.take(slice(u.shape[2]))(*grid.points)
    names = grid.unknowns or ("u",)
    u = np.concatenate(np.split(u, len(names), axis=1), axis=2)  # each unknown like further data
    return {
        "t": times,
        "u": u,
        "unknowns": np.array(names),
        **dict(zip("xy", grid.axes, strict=False)),
    }


def _kernel_picture(trial: Trial) -> dict[str, Array]:
    ours, exact = kernels(trial, trial.times.max())
    return {"t": trial.times.max(), "x": trial.solver.x, "ours": ours, "exact": exact}


_PICTURES = {"solution": _solution_picture, "kernel": _kernel_picture}
