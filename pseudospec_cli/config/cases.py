"""Expand a config into cases, each with one value for every key."""

from __future__ import annotations

import inspect
import itertools
import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from pseudospec_cli import limits
from pseudospec_cli.config.load import Config, Layer
from pseudospec_cli.config.overrides import Axis, alternatives
from pseudospec_cli.errors import InputError
from pseudospec_cli.files.numbers import written
from pseudospec_cli.operators import OPERATORS

log = logging.getLogger(__name__)

REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Case:
    """`files` holds the contents of its input files, so that it can run on any machine."""

    settings: dict[str, Any]
    origins: dict[str, str]
    files: dict[str, Any] = field(default_factory=dict)

    def changed(self, layers: Iterable[Layer]) -> Case:
        """This case with later word on some keys. Either a tolerance or c and N fix the modes."""
        settings, origins, changes = dict(self.settings), dict(self.origins), set()
        for layer in layers:
            settings.update(layer.values)
            origins.update(layer.origins)
            changes |= {key for key, value in layer.values.items() if value is not None}
        operator = OPERATORS.get(settings.get("operator") or "")
        fixing = [key for key in ("c", "N") if operator and key in operator.option_keys]
        if changes.intersection(fixing) and "tolerance" not in changes:
            settings.pop("tolerance", None)
        elif settings.get("tolerance"):
            for key in fixing:
                if settings.pop(key, None) is not None:
                    log.info("%s is ignored, because the tolerance replaces it.", key)
        settings = {key: value for key, value in settings.items() if value is not None}
        return replace(self, settings=settings, origins=origins)


def expand(config: Config, overrides: Sequence[Axis] = ()) -> list[Case]:
    """The product of all lists, in the order written, and then of the command line's."""
    overridden = {name for axis in overrides for name in axis[0].values}

    def axes(layer: Layer, hidden: set[str]) -> list[Axis]:
        names = [name for name in layer.values if name not in hidden]
        return [alternatives(layer, name, config.case_keys[name]) for name in names]

    groups = [
        axes(config.settings, overridden | case.values.keys()) + axes(case, overridden)
        for case in config.cases or [Layer()]
    ]
    count = sum(math.prod(map(len, [*group, *overrides])) for group in groups)
    if count > limits.CASES:
        raise InputError(
            f"{config.source}: the lists multiply to {count} cases; the limit is {limits.CASES}. "
            "Vary fewer keys at once, or pair them with 'cases' or --zip."
        )
    return list(_distinct(groups, overrides))


def _distinct(groups: list[list[Axis]], overrides: Sequence[Axis]) -> Iterator[Case]:
    """Cases that an override or a tolerance has made equal are run once."""
    seen, shown = set(), {}

    def identity(value: Any) -> str:
        if id(value) not in shown:  # long lists, such as times, are shared between the cases
            shown[id(value)] = repr(written(value))
        return shown[id(value)]

    for group in groups:
        for given in itertools.product(*group):
            for typed in itertools.product(*overrides):
                case = Case({}, {}).changed(given).changed(typed)
                key = frozenset((name, identity(value)) for name, value in case.settings.items())
                if key not in seen:
                    seen.add(key)
                    yield case


def varied_keys(cases: Sequence[Case]) -> list[str]:
    """The keys whose values differ between the cases."""
    first, names = cases[0].settings, dict.fromkeys(key for case in cases for key in case.settings)
    return [
        name
        for name in names
        if any(
            (value := case.settings.get(name)) is not first.get(name) and value != first.get(name)
            for case in cases
        )
    ]


@cache
def operator_keys(name: str) -> dict[str, Any]:
    """The keys that describe an operator, with their defaults; REQUIRED where there is none."""
    parameters = inspect.signature(OPERATORS[name]).parameters.values()
    return {each.name: each.default for each in parameters}
