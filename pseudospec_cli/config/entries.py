"""The entries of a matrix that is written in a config, which may be formulas in its parameters."""

import re
from collections.abc import Mapping
from typing import Any

from pseudospec_cli.errors import InputError, quoted, suggest
from pseudospec_cli.files import ranges
from pseudospec_cli.files.formula import CONSTANTS, FUNCTIONS
from pseudospec_cli.files.numbers import read_number, written

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")


def entry(value: Any) -> Any:
    """A number, or text that waits for the parameters, which may also hide e, i or J."""
    if isinstance(value, str) and _NAME.search(value):
        return value
    return ranges.number(value)


def evaluated(value: Any, parameters: Mapping[str, Any]) -> Any:
    """Rows of numbers. Parameters go in as text, so that `digits` gets them unrounded."""
    if isinstance(value, list):
        return [evaluated(each, parameters) for each in value]
    if not isinstance(value, str):
        return value
    known = {name: f"({written(each)})" for name, each in parameters.items()}
    text = _NAME.sub(lambda match: known.get(match[0], match[0]), value)
    for name in _NAME.findall(text) if read_number(text) is None else ():
        if name.lower() not in {*CONSTANTS, *FUNCTIONS, "and", "or", "not"}:
            remedy = suggest(name, parameters, f"Define it, as in 'parameters: {{{name}: 1}}'.")
            raise InputError(f"{quoted(value)} is no number, for '{name}' is unknown. {remedy}")
    return ranges.number(text)
