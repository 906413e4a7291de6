"""What `operator: differential` says of its grid, and the typed equation that has none."""

import json
import re
from typing import Any

import numpy as np

from pseudospec_cli.core.options import Options
from pseudospec_cli.errors import PsxError
from pseudospec_cli.experiment.columns import cell
from pseudospec_cli.experiment.settings import COEFFICIENTS
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.operators import Differential

CHEAP_POINTS = 45_000  # of the finer grid
SOME = 4  # data, and times, at which the error is measured unasked


def grid_error(trial: Trial) -> float | None:
    """The relative distance to the equation's solution. None unless it is asked for or cheap."""
    operator, solution, tolerance = trial.operator, trial.solution, trial.solver.tolerance
    if not (isinstance(operator, Differential) and tolerance and trial.times.any()):
        return None
    if trial.settings.get("refine"):
        return solution.relative(trial.discretisation).max()
    is_cheap = operator.grid.size * 2 ** len(operator.grid.axes) <= CHEAP_POINTS
    if "refine" in trial.settings or trial.saved or not (is_cheap and solution.ok.all()):
        return None
    columns, times = (_some(np.arange(trial.data.count)), _some(np.unique(trial.times)))
    data = trial.data.take(columns)
    try:
        coarse = trial.solver.apply(data, times)
        errors = operator.discretisation_error(
            coarse, data, Options(tolerance=max(tolerance, 1e-8))
        )
    except PsxError:
        return None
    return coarse.relative(errors).max()


def as_equation(settings: dict[str, Any]) -> str:
    """A config for `operator: pde` that states the same problem."""
    axes = "xy" if isinstance(settings["domain"][0], list) else "x"
    drift = settings.get("drift", [])
    laplacian = "u_xx" if axes == "x" else "(u_xx + u_yy)"
    terms = [
        (settings.get("diffusion", "0"), laplacian),
        *zip(drift if isinstance(drift, list) else [drift], ("u_x", "u_y"), strict=False),
        (settings.get("potential", "0"), "u"),
    ]
    right = " + ".join(_times(factor, term) for factor, term in terms if str(factor) != "0")
    lines = {"operator": "pde", "domain": settings["domain"], "equation": f"u_t = {right or 0}"}
    words = re.findall(r"\w+", str([settings.get(k) for k in (*COEFFICIENTS, "domain", "initial")]))
    if used := {word: settings[word] for word in words if isinstance(settings.get(word), float)}:
        lines["parameters"] = used
    lines |= {key: settings[key] for key in ("initial", "times", "tolerance") if key in settings}
    if len(times := lines.get("times", [])) > 3 and np.ptp(np.diff(times)) < 1e-12 * max(times):
        lines["times"] = f"{times[0]:.12g}:{times[-1]:.12g}:{times[1] - times[0]:.12g}"
    if len(lines.get("initial", [])) == 1 and isinstance(lines["initial"][0], str):
        lines["initial"] = lines["initial"][0]
    shown = (f"{key}: {_yaml(value)}" for key, value in lines.items())
    short = (
        s if len(s) < 400 or s.startswith("equation") else f"# {s.split()[0]} as before"
        for s in shown
    )
    return "\n".join(f"    {line}" for line in short)


def _some(values: Any) -> Any:
    return values[np.unique(np.linspace(len(values) - 1, 0, SOME).round().astype(int))]


def _times(factor: str, term: str) -> str:
    if re.fullmatch(r"[\w.*/^]+", factor):
        return term if factor == "1" else f"{factor}*{term}"
    return f"({factor})*{term}"


def _yaml(value: Any, inside: bool = False) -> str:
    if isinstance(value, list):
        return f"[{', '.join(_yaml(each, True) for each in value)}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {_yaml(each, True)}' for key, each in value.items())}}}"
    plain = r"[\w(-][\w .*/^()+-]*" if inside else r"[\w(-](?:[\w .*/^()+<>=,-]|:\d)*"
    text = str(cell(value) if isinstance(value, float) else value)
    return text if re.fullmatch(plain, text) and not text.startswith("- ") else json.dumps(text)
