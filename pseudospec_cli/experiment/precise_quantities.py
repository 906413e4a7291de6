"""The quantities that a case with `digits` can report, as balls, and the cells that they make."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from flint import acb, fmpq

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.digits import balls
from pseudospec_cli.digits.balls import Number, ball, largest
from pseudospec_cli.digits.eigenvalues import eigenvalues
from pseudospec_cli.digits.formulas import Evaluation, exact
from pseudospec_cli.digits.interval import Expanded
from pseudospec_cli.digits.matrix import generator
from pseudospec_cli.errors import InputError, SolveError
from pseudospec_cli.experiment.output_quantities import NAMED
from pseudospec_cli.experiment.precise import PreciseTrial
from pseudospec_cli.experiment.quantities import QUANTITIES
from pseudospec_cli.files.formula import Formula

Cell = tuple[float, str]  # a double, and the digits that are guaranteed


def _each_time(values: Array) -> Array:
    return np.array([*map(largest, values)])


def _errors(trial: PreciseTrial) -> Array:
    """Those of the centres of the balls, if the balls hold the true solution."""
    evolution, problem = trial.solution.evolution, trial.problem
    u = evolution.u
    with balls.working(evolution.bits * (1 if isinstance(evolution, Expanded) else 2)):
        if not isinstance(evolution, Expanded):
            u = balls.centre(u)
        if "exact" in trial.settings:
            formula = Formula(trial.settings["exact"], ["x", "t", *trial.parameters])
            known = {name: problem.exact(name) for name in formula.names - {"x", "t"}}
            true: Any = [
                [[Evaluation(known | {"x": x, "t": t}).of(formula.tree)] for x in evolution.points]
                for t in problem.exact("times")
            ]
        else:
            true = evolution.reference()
        return _each_time(evolution.norms(u - np.array(true, object), problem.norm))


def _expanded(trial: PreciseTrial, name: str, diffuses: bool = False) -> Expanded:
    evolution = trial.solution.evolution
    if not isinstance(evolution, Expanded) or (diffuses and not evolution.operator.diffusion):
        needs = "convection-diffusion" if diffuses else "convection or convection-diffusion"
        raise InputError(f"with digits, the column {name} needs operator: {needs}.", "columns")
    return evolution


def _true_eigenvalues(trial: PreciseTrial) -> Array:
    modes = trial.solution.evolution.eigenvalues
    if trial.settings["operator"] == "matrix":
        return modes
    return _expanded(trial, "lambda", True).operator.eigenvalues(len(modes))


def _abscissa(trial: PreciseTrial) -> Number:
    if trial.settings["operator"] != "matrix":
        return _true_eigenvalues(trial)[0].real
    return largest(balls.real(eigenvalues(generator(trial.problem), trial.problem.digits)))


def _output(index: int, suffix: str, trial: PreciseTrial) -> Array:
    """Of several data, that with the largest output."""
    outputs = trial.solution.evolution.outputs
    if index >= outputs.shape[1]:
        raise InputError(f"'output' has no row {index + 1}. Leave out its column.", "columns")
    values = outputs[:, index]
    if suffix == "_bound":
        return _each_time(np.abs(values - balls.centre(values)))
    chosen = np.array([max(each, key=lambda z: abs(z).mid()) for each in values])
    return balls.imag(chosen) if suffix else balls.real(chosen)


def _of(function: Callable[[Any], Any]) -> Callable[[PreciseTrial], Any]:
    return lambda trial: function(trial.solution.evolution)


IN_BALLS: dict[str, Callable[[PreciseTrial], Any]] = {
    "t": lambda trial: trial.problem.exact("times"),
    "dim": _of(lambda e: fmpq(e.dim)),
    "p": _of(lambda e: largest(e.norms(e.residual, e.problem.norm))),
    "q": _errors,
    "m": _of(lambda e: _each_time(balls.real(e.u))),
    "minimum": _of(lambda e: -_each_time(-balls.real(e.u))),
    "size": _of(lambda e: _each_time(e.norms(e.u))),
    "bound": _of(lambda e: _each_time(e.bound)),
    "rounding": _of(lambda e: _each_time(e.rounding)),
    "cond": lambda trial: _expanded(trial, "cond").condition,
    "s": _of(lambda e: fmpq(0) + np.arange(len(e.eigenvalues))),
    "n": _of(lambda e: fmpq(1) + np.arange(len(e.eigenvalues))),
    "mu_re": _of(lambda e: balls.real(e.eigenvalues)),
    "mu_im": _of(lambda e: balls.imag(e.eigenvalues)),
    "lambda": lambda trial: balls.real(_true_eigenvalues(trial)),
    "lambda_im": lambda trial: balls.imag(_true_eigenvalues(trial)),
    "projector": lambda trial: _expanded(trial, "projector", True).operator.projector_norms(
        len(trial.solution.evolution.eigenvalues)
    ),
    "spectral_abscissa": _abscissa,
    **{
        f"output{k + 1}{suffix}": partial(_output, k, suffix)
        for k in range(NAMED)
        for suffix in ("", "_im", "_bound")
    },
}


def require_served(names: tuple[str, ...]) -> None:
    for name in (name for name in names if name in QUANTITIES and name not in IN_BALLS):
        raise InputError(
            f"the column {name} is known only in double precision. Leave it out, or write it as "
            f"{{{name}: {{digits: double}}}}.",
            "columns",
        )


def cells(trial: Any, text: str, settings: dict[str, Any], by_time: bool) -> Any:
    """A column's cell, or an array with one for each row. `settings` are the keys that it uses."""
    names = Formula(text, [*settings, *IN_BALLS]).names if text not in IN_BALLS else {text}

    def value(name: str) -> Any:
        if name in settings:
            return exact(trial.problem.given.get(name, str(settings[name])))
        values = IN_BALLS[name](trial)
        if QUANTITIES[name].per != "time" or by_time:
            return values
        return -largest(-values) if name == "minimum" else largest(ball(values))

    def cell(*values: Number) -> Cell:
        if text in IN_BALLS:
            return _cell(trial, text, values[0])
        known = dict(zip(names, values, strict=True))
        return _cell(trial, text, Evaluation(known).of(Formula(text, names).tree))

    if any(QUANTITIES[name].of_solution for name in names - settings.keys()):
        trial.judge("bound" in names)
    with trial.working():
        return np.frompyfunc(cell, len(names), 1)(*map(value, names))


def _cell(trial: PreciseTrial, name: str, value: Number) -> Cell:
    is_label = name in ("t", "dim", "s", "n")  # which few digits must not blur
    digits, value = max(trial.problem.digits, 9 * is_label), ball(value)
    if isinstance(value, acb):
        raise InputError(f"the column {name} is complex. Use real() or abs().", "columns")
    if name.endswith(("bound", "rounding")) and name in IN_BALLS:
        return float(text := balls.rounded_up(value)), text
    try:
        text = balls.guaranteed(value, digits)
    except SolveError as error:
        raise SolveError(f"{name}: {error}") from None
    if text.startswith("0e"):
        trial.remarks[f"{name} is zero to within 1{text[1:]}, which is written {text}."] = False
    return float(text), text
