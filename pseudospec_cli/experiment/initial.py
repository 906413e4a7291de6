"""The `initial` key: formulas, vectors, files and families, as one set of data."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pseudospec_cli import limits
from pseudospec_cli.config.cases import Case
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import Data, as_data, joined
from pseudospec_cli.core.grid import Grid, Points
from pseudospec_cli.errors import InputError, about
from pseudospec_cli.files.formula import Formula
from pseudospec_cli.files.numbers import read_number


def initial_data(case: Case, grid: Grid, parameters: Mapping[str, Any]) -> Data:
    if "initial" not in case.settings:
        raise InputError("the key 'initial' is missing. Add one, such as 'initial: exp(-x^2)'.")
    items = case.settings["initial"]
    if case.settings.get("operator") == "matrix" and len(items) > 1 and (vector := _vector(items)):
        items = [vector]

    def datum(item: Any) -> Data:
        if isinstance(item, list):
            return as_data(item, grid)
        if samples := case.files.get(f"initial {item}"):
            return samples.on(grid)
        return _family(item if isinstance(item, dict) else {"formula": item}, grid, parameters)

    with about("initial"):
        data = joined([datum(item) for item in items])
        _require_count(data.count)
    return data


def _vector(items: list[Any]) -> list[complex] | None:
    """For a matrix, a flat list of numbers is one vector and not several constants."""
    numbers = [read_number(item) if isinstance(item, str) else None for item in items]
    return None if None in numbers else [number for number in numbers if number is not None]


def _family(family: dict[str, Any], grid: Grid, parameters: Mapping[str, Any]) -> Data:
    """A formula over the product of its own parameters, of which the last varies fastest."""
    ranges = {name: np.array(values, float) for name, values in family.items() if name != "formula"}
    axes = "xy"[: len(grid.axes)]
    formula = Formula(family["formula"], [*axes, *ranges, *parameters])
    for name in ranges:
        if name not in formula.names or name in tuple(axes):
            raise InputError(
                f"the family's formula has no parameter '{name}'. Use it, or remove it."
            )
    shape = [len(values) for values in ranges.values()]
    _require_count(math.prod(shape))

    def sample(points: Points, columns: Array) -> Array:
        indices = np.unravel_index(columns, shape) if shape else ()
        values = {**parameters, **{axis: x[:, None] for axis, x in zip(axes, points, strict=True)}}
        values |= {name: ranges[name][index] for name, index in zip(ranges, indices, strict=True)}
        with about("initial"):
            return np.broadcast_to(formula.finite(values), (len(points[0]), len(columns)))

    return Data(math.prod(shape), sample)


def _require_count(count: int) -> None:
    if count > limits.DATA:
        raise InputError(f"there are {count} initial data; the limit is {limits.DATA}. Use fewer.")
