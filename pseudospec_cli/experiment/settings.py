"""From a case's settings to its operator, options and parameters."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from pseudospec_cli.config import entries
from pseudospec_cli.config.cases import REQUIRED, Case, operator_keys
from pseudospec_cli.config.keys import CASE_KEYS
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.forcing import Forcing
from pseudospec_cli.core.options import Options
from pseudospec_cli.errors import InputError, about
from pseudospec_cli.files.formula import Formula
from pseudospec_cli.operators import OPERATORS, Operator
from pseudospec_cli.operators.parts import forcing_from

Settings = Mapping[str, Any]

COEFFICIENTS = ("diffusion", "drift", "potential")  # keys whose formulas are functions of x and y
FORMULAS = (*COEFFICIENTS, "domain", "initial", "exact")
MATRICES = ("matrix", "mass", "input", "output", "weight")
TYPED = ("equation", "boundary", "energy")  # formulas that the operator reads itself
GENERAL = ("operator", "initial", "times", "norm", "reference", "exact", "format", "digits")
COMPANIONS = {
    "variable": "matrix",
    "states": "matrix",
    "refine": "diffusion",
    "at": "equation",
}  # apply wherever that other key does


def check_keys(settings: Settings) -> None:
    """Refuse a key that would be ignored, and ask for one that is missing."""
    if (name := settings.get("operator")) is None:
        raise InputError(f"the key 'operator' is missing. Choose from: {', '.join(OPERATORS)}.")
    own = operator_keys(name)
    valid = {*GENERAL, *own, *OPERATORS[name].option_keys}
    valid |= {key for key, other in COMPANIONS.items() if other in own}
    words = words_in(settings, (*FORMULAS, *TYPED, *MATRICES, "forcing", "at"))
    valid |= words & parameters_of(settings).keys()
    valid.add("epsilon")  # also the level of the pseudospectral columns
    for key in settings:
        if key in CASE_KEYS and key not in valid:
            raise InputError(f"'{key}' does not apply to operator: {name}. Remove it.", key)
    if settings.get("norm") == "l1" and "norm" not in OPERATORS[name].option_keys:
        raise InputError(f"norm: l1 does not apply to operator: {name}. Use l2 or max.", "norm")
    for key, default in own.items():
        if default is REQUIRED and key not in settings:
            raise InputError(f"the key '{key}' is missing. {CASE_KEYS[key].help}", "operator")


def words_in(settings: Settings, keys: Iterable[str]) -> set[str]:
    """Among them are the parameters that the formulas under these keys use."""
    return set(re.findall(r"\w+", str([settings.get(key) for key in keys])))


def parameters_of(settings: Settings) -> dict[str, Any]:
    """The numbers that formulas may use."""
    defaults = operator_keys(settings["operator"]) if "operator" in settings else {}
    given = {**defaults, **settings}.items()
    return {k: v for k, v in given if isinstance(v, int | float | complex) and type(v) is not bool}


def options_of(settings: Settings) -> Options:
    keys = OPERATORS[settings["operator"]].option_keys
    return Options(**{key: settings[key] for key in keys if key in settings})


def operator_of(case: Case) -> Operator:
    settings, arguments = case.settings, dict[str, Any]()
    for key in operator_keys(settings["operator"]).keys() & {*settings, *case.files}:
        if key == "forcing":
            arguments[key] = forcing_of(case)
        elif key in FORMULAS:
            with about(key):
                arguments[key] = _evaluated(settings[key], key, settings)
        elif key in MATRICES and isinstance(settings.get(key), list):
            arguments[key] = rows_of(settings, key)
        else:
            arguments[key] = case.files.get(key, settings.get(key))
    if "equation" in arguments:
        arguments["parameters"] = parameters_of(settings)
    operator = OPERATORS[settings["operator"]](**arguments)
    operator.grid = replace(operator.grid, names=case.files.get("states", ()))
    return operator


def rows_of(settings: Settings, key: str) -> list[Any]:
    with about(key):
        return entries.evaluated(settings[key], parameters_of(settings))


def forcing_of(case: Case) -> Forcing | None:
    source = case.files.get("forcing", case.settings.get("forcing"))
    return forcing_from(source, parameters_of(case.settings))


def _evaluated(value: Any, key: str, settings: Settings) -> Any:
    """The ends of the domain as numbers, or a coefficient as a function of the coordinates."""
    if isinstance(value, list):
        return [_evaluated(each, key, settings) for each in value]
    parameters = parameters_of(settings)
    if key not in COEFFICIENTS:
        return Formula(value, parameters).finite(parameters).item()
    axes = "xy" if [type(side) for side in settings["domain"]] == [list, list] else "x"
    formula = Formula(value, [*axes, *parameters])

    def coefficient(*points: Array) -> Array:
        return formula.finite(parameters | dict(zip(axes, points, strict=False)))

    return coefficient
