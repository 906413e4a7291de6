"""Numbers, lists and ranges, as a config or the command line gives them."""

import cmath
import math
import re
from typing import Any

import numpy as np

from pseudospec_cli.errors import InputError, quoted
from pseudospec_cli.files.formula import Formula
from pseudospec_cli.files.numbers import Rounded, read_number, remembered, written


def number(value: object) -> complex:
    """A finite number, written out or as a constant formula such as 1/20."""
    if not isinstance(value, str | int | float) or value == "":
        raise InputError(f"expected a number, got {quoted(value)}.")
    text = str(value)
    if re.fullmatch(r"[-+]?\d+,\s*\d[\d,\seE+-]*", text):
        raise InputError(
            f"{quoted(text)} is ambiguous. Write a decimal with a point, or a list in brackets."
        )
    result = read_number(text)
    if result is None:
        try:
            result = Formula(text).finite({}).item()
        except InputError as error:
            raise InputError(f"expected a number, but {error}") from None
    if not cmath.isfinite(result):
        raise InputError(f"expected a finite number, got {quoted(text)}.")
    return remembered(result if result.imag else result.real, text)


def real(value: object) -> float:
    if (result := number(value)).imag:
        raise InputError(f"expected a real number, got {quoted(value)}.")
    assert isinstance(result, float)
    return result


def listed(value: Any) -> list[Any]:
    if value == []:
        raise InputError("the list is empty. Give at least one value.")
    return value if isinstance(value, list) else [value]


def numbers(value: object, limit: int, whole: bool = False) -> list[float]:
    """A number, start:stop[:step] with stop included, log:start:stop:count, or a list of these."""
    values: list[float] = []
    for item in listed(value):
        values += (
            _range(item, limit, whole) if isinstance(item, str) and ":" in item else [real(item)]
        )
        _require_count(len(values), limit, "the list")
    if whole and (broken := [each for each in values if each != round(each)]):
        raise InputError(f"expected a whole number, got {broken[0]:g}.")
    return [round(each) for each in values] if whole else values


def split_list(text: str) -> list[str]:
    """Cut at the commas that stand outside all brackets."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items]


def _range(text: str, limit: int, whole: bool) -> list[float]:
    parts = text.split(":")
    if parts[0].strip().lower() == "log" and len(parts) == 4:
        start, stop, count = map(real, parts[1:])
        if min(start, stop) <= 0 or count < 2 or count != round(count):
            raise InputError(
                f"the range {quoted(text)} needs positive ends and a whole count of 2 or more, "
                "as in log:1e-2:1e-8:4."
            )
        _require_count(count, limit, f"the range {quoted(text)}")
        with np.errstate(over="ignore"):
            values = [float(f"{each:.6g}") for each in np.geomspace(start, stop, round(count))]
        values[0], values[-1] = start, stop
        return list(dict.fromkeys(map(round, values))) if whole else values
    if len(parts) > 3 or not all(part.strip() for part in parts):
        raise InputError(
            f"{quoted(text)} is no range. Write start:stop:step or log:start:stop:count."
        )
    start, stop, step = [*map(real, parts), 1.0][:3]
    steps = (stop - start) / step if step else -1.0
    if steps < 0 or 0 < steps < 1 - 1e-9:
        raise InputError(
            f"the range {quoted(text)} cannot step from {start:g} to {stop:g} by {step:g}. "
            "Write start:stop:step, or log:start:stop:count."
        )
    _require_count(steps + 1, limit, f"the range {quoted(text)}")
    # Rounding to the precision of the ends gives 0.3, not 0.30000000000000004.
    digits = 14 - math.floor(math.log10(max(abs(start), abs(stop), 1e-300)))
    values = [start, *(round(start + k * step, digits) for k in range(1, int(steps + 1e-9) + 1))]
    if all(not isinstance(each, Rounded) and round(each, digits) == each for each in (start, step)):
        return values
    first, stride = written([start, step])
    return [remembered(each, f"({first}) + {k}*({stride})") for k, each in enumerate(values)]


def _require_count(count: float, limit: int, what: str) -> None:
    if not count < limit + 1:
        raise InputError(f"{what} has {count:.6g} values; the limit is {limit}. Use a larger step.")
