"""The kinds of value that a key can take. Each parses text and describes itself in JSON Schema.

Parsed values are plain data that parse again to themselves, so a run can be repeated from them.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pseudospec_cli import limits
from pseudospec_cli.errors import InputError, quoted, suggest
from pseudospec_cli.files import ranges
from pseudospec_cli.files.numbers import read_number
from pseudospec_cli.files.ranges import listed

Schema = dict[str, Any]
SCALAR: Schema = {"type": ["number", "string"]}


@dataclass(frozen=True)
class Kind:
    """If `varies`, `parse` returns a list, and each of its values makes a case."""

    parse: Callable[[Any], Any]
    schema: Schema
    varies: bool = False


def one_or_list(schema: Schema) -> Schema:
    return {"anyOf": [schema, {"type": "array", "items": schema}]}


def text(value: Any) -> str:
    if not isinstance(value, str | int | float):
        raise InputError(f"expected one value, got {quoted(value)}. Quote it if it is text.")
    return str(value)


def mapping(value: Any, example: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"expected 'key: value' pairs such as {example}, got {quoted(value)}.")
    return value


def numeric(
    test: Callable[[float], bool] = lambda value: True,
    wanted: str = "",
    whole: bool = False,
    limit: int = limits.CASES,
    varies: bool = True,
) -> Kind:
    """Real numbers, lists and ranges, whose values pass `test`."""

    def parse(value: Any) -> list[float]:
        values = ranges.numbers(value, limit, whole)
        for each in values:
            if not test(each):
                raise InputError(f"{each:g} is out of range. Use {wanted}.")
        return values

    return Kind(parse, one_or_list(SCALAR), varies)


def word(value: Any, options: tuple[str, ...]) -> str:
    """One of `options`, in any letter case and with any separator."""
    name = re.sub(r"[\s_]+", "-", text(value).lower())
    if name not in options:
        raise InputError(f"{quoted(value)} is unknown. {suggest(name, options)}")
    return name


def words(*options: str, varies: bool = True) -> Kind:
    def parse(value: Any) -> list[str]:
        return [word(each, options) for each in listed(value)]

    return Kind(parse, one_or_list({"enum": list(options)}), varies)


def _flag(value: Any) -> bool:
    yes, no = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
    return word(value, yes + no) in yes


def _nested(leaf: Callable[[Any], Any], depth: int) -> Callable[[Any], Any]:
    def parse(value: Any, left: int = depth) -> Any:
        if isinstance(value, list) and left:
            return [parse(each, left - 1) for each in listed(value)]
        return leaf(value)

    return parse


def _matrix(value: Any) -> str | list[list[complex]]:
    """A file name, or rows. A row is a list, or numbers parted by spaces as in [0 1; -1 0]."""
    if not isinstance(value, list):
        return text(value) if read_number(text(value)) is None else [[ranges.number(value)]]
    rows = []
    for row in listed(value):
        lines = [row] if isinstance(row, list) else map(str.split, text(row).split(";"))
        rows += [[ranges.number(entry) for entry in line] for line in lines if line]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"row {number} has {len(row)} entries, but row 1 has {len(rows[0])}. "
                "Write equal rows, as in [[0, 1], [-1, 0]]."
            )
    return rows


def _datum(value: Any) -> Any:
    """A formula or file, a vector, or a family {formula: ..., parameter: values}."""
    if isinstance(value, list):
        return [ranges.number(entry) for entry in listed(value)]
    if not isinstance(value, dict):
        return text(value)
    family = {"formula" if key.lower() == "formula" else key: each for key, each in value.items()}
    if "formula" not in family:
        raise InputError("a family needs a formula, as in {formula: exp(-(x - k)^2), k: 5:15}.")
    return {
        key: text(each) if key == "formula" else ranges.numbers(each, limits.DATA)
        for key, each in family.items()
    }


TEXT = Kind(text, SCALAR)
FLAG = Kind(_flag, {"type": ["boolean", "string"]})
COMPLEX = Kind(lambda value: [*map(ranges.number, listed(value))], one_or_list(SCALAR), True)
FORMULAS = Kind(lambda value: [*map(text, listed(value))], one_or_list(SCALAR), True)
PAIR = Kind(_nested(text, 1), one_or_list(SCALAR))
DOMAIN = Kind(_nested(text, 2), {"type": "array", "items": one_or_list(SCALAR)})
MATRIX = Kind(_matrix, {"type": ["string", "number", "array"]})
INITIAL = Kind(
    lambda value: [_datum(each) for each in listed(value)],
    {"type": ["string", "number", "array", "object"]},
)
