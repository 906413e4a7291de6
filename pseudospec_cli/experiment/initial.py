"""The `initial` key: formulas, vectors, files and families, as one set of data."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pseudospec_cli import limits
from pseudospec_cli.config.cases import Case
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import Data, as_data, by_unknown, common_count, joined
from pseudospec_cli.core.grid import Grid, Points
from pseudospec_cli.errors import InputError, about, quoted
from pseudospec_cli.files.formula import Formula
from pseudospec_cli.files.landmarks import landmarks
from pseudospec_cli.files.names import state_index
from pseudospec_cli.files.numbers import read_number
from pseudospec_cli.files.ranges import listed


def initial_data(case: Case, grid: Grid, parameters: Mapping[str, Any]) -> Data:
    if "initial" not in case.settings:
        raise InputError("the key 'initial' is missing. Add one, such as 'initial: exp(-x^2)'.")

    def datum(item: Any, grid: Grid = grid) -> Data:
        if isinstance(item, list):
            return as_data([_constant(entry, parameters) for entry in item], grid)
        if isinstance(item, dict) and "formula" not in item:
            single = replace(grid, unknowns=grid.unknowns[:1])
            parts = {name: several(listed(value), single) for name, value in item.items()}
            return by_unknown(parts, grid) if grid.unknowns else _by_state(parts, grid)
        if len(grid.unknowns) > 1:
            return as_data(read_number(str(item)) != 0, grid)  # only 0 needs no names
        if samples := case.files.get(f"initial {item}"):
            return samples.on(grid)
        return formula_data(item if isinstance(item, dict) else {"formula": item}, grid, parameters)

    def several(items: list[Any], grid: Grid = grid) -> Data:
        return joined([datum(item, grid) for item in items])

    with about("initial"):
        items = case.settings["initial"]
        data = datum(vector) if (vector := _vector(case, grid, parameters)) else several(items)
        _require_count(data.count)
    return data


def _vector(case: Case, grid: Grid, parameters: Mapping[str, Any]) -> list[Any]:
    """For a matrix, a row or column of constants is one vector and not several constant data."""
    items = case.settings["initial"]
    if grid.is_spatial or len(items) == 1:
        return []
    if all(isinstance(item, list) and len(item) == 1 for item in items):
        return [item[0] for item in items] if grid.size > 1 else []

    def is_constant(item: Any) -> bool:
        if not isinstance(item, str) or f"initial {item}" in case.files:
            return False
        return read_number(item) is not None or "x" not in Formula(item, ["x", *parameters]).names

    return items if all(map(is_constant, items)) else []


def _constant(entry: Any, parameters: Mapping[str, Any]) -> complex:
    if not isinstance(entry, str):
        return entry
    if (number := read_number(entry)) is not None:
        return number
    return Formula(entry, parameters).finite(parameters).item()


def _by_state(parts: dict[str, Data], grid: Grid) -> Data:
    """The states that are named take their values, and the others 0. Lists pair up."""
    states = grid.names or [str(k + 1) for k in range(grid.size * (not grid.is_spatial))]
    if not grid.names and not all(name.isdecimal() and states for name in parts):
        raise InputError(
            f"{quoted(next(iter(parts)))} names no state, for the states have no names. Give a "
            "matrix the key 'states'. A family needs a formula, as in {formula: x^k, k: 1:3}."
        )
    rows = {state_index(name, states): part for name, part in parts.items()}
    if len(rows) < len(parts):
        raise InputError(f"two of {', '.join(parts)} name the same state. Keep one.")
    count = common_count(parts)

    def sample(points: Points, columns: Array) -> Array:
        values = [
            part.sample((grid.axes[0][[k]],), columns % part.count) for k, part in rows.items()
        ]
        block = np.zeros((grid.size, len(columns)), np.result_type(*values))
        block[list(rows)] = np.vstack(values)
        return block

    return Data(count, sample)


def formula_data(family: dict[str, Any], grid: Grid, parameters: Mapping[str, Any]) -> Data:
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

    if ranges or len(axes) > 1 or not (grid.is_spatial and (grid.unknowns or grid.interior)):
        return Data(math.prod(shape), sample)
    with about("initial"):
        marks = landmarks(formula, parameters, "x", *grid.closure().axes[0][[0, -1]])
    return Data(1, sample, marks[1::2])


def _require_count(count: int) -> None:
    if count > limits.DATA:
        raise InputError(f"there are {count} initial data; the limit is {limits.DATA}. Use fewer.")
