"""The kinds of value that a key can take. Each parses text and describes itself in JSON Schema.

Parsed values are plain data that parse again to themselves, so a run can be repeated from them.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pseudospec_cli import limits
from pseudospec_cli.config import entries
from pseudospec_cli.errors import InputError, quoted, suggest
from pseudospec_cli.files import ranges, yaml_tree
from pseudospec_cli.files.contents import SETTLERS
from pseudospec_cli.files.numbers import read_number
from pseudospec_cli.files.ranges import listed

Schema = dict[str, Any]
SCALAR: Schema = {"type": ["number", "string"]}
FILE_KEYS = ("matrix", "mass", "input", "output", "weight", "initial", "forcing")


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


def _rows(value: Any) -> list[list[Any]]:
    """A row is a list, or entries parted by spaces. Semicolons end rows, as in [0, 1; -1, 0]."""
    items = listed(value)
    if not any(isinstance(item, list | dict) for item in items) and ";" in str(items):
        lines = ",".join(map(text, items)).split(";")
        return [row for line in lines if (row := _entries(line))]
    rows = [
        [entry for cell in row for entry in (_several(cell) or [cell])]
        if isinstance(row, list)
        else _entries(text(row))
        for row in items
    ]
    return [listed(row) for row in rows]


def _entries(line: str) -> list[str]:
    """Spaces part entries, but not where they stand round an operator, as in 1 - 2i."""
    joined = re.sub(r"\s+([-+])\s+|\s*([*/^])\s*", r"\1\2", line)
    return [word for cell in ranges.split_list(joined) for word in cell.split()]


def _several(value: Any) -> list[str]:
    """The numbers in text such as '1 -2' or '1; 2', if it is several numbers."""
    words = _entries(value.replace(";", " ")) if isinstance(value, str) else []
    plain = len(words) > 1 and read_number(value) is None
    return words if plain and None not in map(read_number, words) else []


def _unquoted(value: Any) -> Any:
    """A list that was written in quotes."""
    is_list = isinstance(value, str) and value.startswith("[") and value.endswith("]")
    return yaml_tree.parse(value, quoted(value))[0] if is_list else value


def _matrix(value: Any) -> str | list[list[Any]]:
    """A name, or rows."""
    if isinstance(value, dict):
        raise InputError("it takes no names. Give a file, or an entry for each state in order.")
    if not isinstance(value := _unquoted(value), list):
        return text(value) if read_number(text(value)) is None else [[ranges.number(value)]]
    rows = [[entries.entry(each) for each in row] for row in _rows(value)]
    for number, row in enumerate(listed(rows), 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"row {number} has {len(row)} entries, but row 1 has {len(rows[0])}. "
                "Write equal rows, as in [[0, 1], [-1, 0]]."
            )
    return rows


def _array(value: Any) -> Any:
    """As a matrix, but a flat list is one vector."""
    rows = _matrix(value := _unquoted(value))
    flat = isinstance(value, list) and not any(isinstance(each, list) for each in value)
    if flat and ";" not in str(value) and 1 in (len(rows), len(rows[0])):
        return [entry for row in rows for entry in row]
    return rows


def _initial(value: Any) -> list[Any]:
    items = listed(value := _unquoted(value))
    if isinstance(value, list) and all(isinstance(item, str) for item in items):
        if ";" in str(items) and 1 in map(len, [rows := _rows(items), *rows[:1]]):
            return [_datum([entry for row in rows for entry in row])]
        items = [_several(item) or item for item in items]
    return [_datum(item) for item in items]


def _datum(value: Any) -> Any:
    """A formula or file, a vector, a family, or a mapping from states or unknowns to these."""
    if isinstance(value, list):
        cells = [entry for cell in listed(value) for entry in (_several(cell) or [text(cell)])]
        return [each if read_number(each) is None else ranges.number(each) for each in cells]
    if not isinstance(value, dict) or any(key.lower() == "formula" for key in value):
        return _formula_or_family(value)
    if not value:
        raise InputError("the mapping is empty. Name a state, as in {gut: 100}.")
    return {name: _nested(_formula_or_family, 1)(each) for name, each in value.items()}


def _formula_or_family(value: Any) -> Any:
    """Text, or {formula: ..., parameter: values}."""
    if not isinstance(value, dict):
        return text(value)
    family = {"formula" if key.lower() == "formula" else key: each for key, each in value.items()}
    if "formula" not in family:
        raise InputError("a family needs a formula, as in {formula: exp(-(x - k)^2), k: 5:15}.")
    return {
        key: text(each) if key == "formula" else ranges.numbers(each, limits.DATA)
        for key, each in family.items()
    }


def _one_input(value: Any) -> str:
    if isinstance(value, list | dict):
        raise InputError(
            f"expected a formula in t, got {quoted(value)}. List one for each input in order; "
            "samples go in a file with a column t."
        )
    return text(value)


def _format(value: Any) -> Any:
    """Words that settle ambiguous files, or a mapping from keys to such words."""
    if isinstance(value, dict):
        return {word(key, FILE_KEYS): words(*SETTLERS).parse(each) for key, each in value.items()}
    return words(*SETTLERS).parse(value)


TEXT = Kind(text, SCALAR)
FLAG = Kind(_flag, {"type": ["boolean", "string"]})
COMPLEX = Kind(lambda value: [*map(ranges.number, listed(value))], one_or_list(SCALAR), True)
FORMULAS = Kind(lambda value: [*map(text, listed(value))], one_or_list(SCALAR), True)
PAIR = Kind(_nested(text, 1), one_or_list(SCALAR))
DOMAIN = Kind(_nested(text, 2), {"type": "array", "items": one_or_list(SCALAR)})
MATRIX = Kind(_matrix, {"type": ["string", "number", "array"]})
ARRAY = Kind(_array, MATRIX.schema)
FORCING = Kind(_nested(_one_input, 1), one_or_list(SCALAR))
NAMES = Kind(lambda value: [*map(text, listed(value))], one_or_list(SCALAR))
INITIAL = Kind(_initial, {"type": ["string", "number", "array", "object"]})
FORMAT = Kind(_format, {"anyOf": [one_or_list({"enum": list(SETTLERS)}), {"type": "object"}]})
