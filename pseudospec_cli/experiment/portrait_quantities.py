"""Each row of a portrait's table, as a column."""

from functools import partial

from pseudospec_cli.experiment.quantities import quantity
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.spectra.portrait import AT_A_LEVEL, NAMES, checked_level

DEFAULT_LEVEL = 1e-2


def _found(name: str, trial: Trial) -> float:
    eps = 0.0
    if name in AT_A_LEVEL:
        eps = checked_level(trial.settings.get("epsilon", DEFAULT_LEVEL))
        if "epsilon" not in trial.settings:
            trial.remarks[f"{name} is taken at epsilon = {eps:g}. Set that key for another."] = (
                False
            )
    value, note, doubtful = trial.portrait.find(name, eps)
    if doubtful or (note and abs(value or 0) == float("inf")):
        trial.remarks[f"{name}: {note}."] = doubtful
    return float("nan") if value is None else value


for _name in NAMES:
    quantity("case", "digits", _name, of_operator=True)(partial(_found, _name))
