"""Numbers, in any of the ways that programs and people write them."""

import contextlib
import re
from decimal import Decimal
from typing import Any

import numpy as np

from pseudospec_cli.core.arrays import Array

UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][+-]?[0-9]+)?"
_COMPLEX = re.compile(
    rf"([+-]?{UNSIGNED})|(?:([+-]?{UNSIGNED})(?=[+-]))?([+-]?)({UNSIGNED})?\*?(?:[ij]|im)"
)
_BARE_EXPONENT = re.compile(r"(\.[0-9]+)([+-][0-9]{3})$")  # Fortran drops the E in 0.1-100
_POWER_OF_TEN = re.compile(r"(?<=[0-9.]) ?(?:\*\^|[*x] ?10\^)([+-]?[0-9]+)")  # 2*^-3 or 2*10^-3
_FRACTION = re.compile(rf"([+-]?{UNSIGNED}) ?//? ?({UNSIGNED})")

PLAIN_SIGNS = str.maketrans("\u2212\u2013\u00a0\u202f\u00d7\u00b7", "--  **")

DIGITS = " digits"  # under this key, a row of a table holds by column the digits that doubles lack


def read_number(text: str) -> complex | None:
    """The value of text such as 1e-3, -.5, 0100, 1.5D+02, 1 - 2i, (1+2j), 1/3 or 2*^-3.

    None if it is no number. NaN and Inf are read too, so that the caller can say where they stand.
    """
    match _parts(text):
        case [alone]:
            return float(alone)
        case [above, "/", below]:
            return float(above) / float(below) if float(below) else None
        case [real, "+", imaginary, "*i"]:
            return complex(float(real), float(imaginary))
    return None


class Rounded:
    """A double that remembers the `formula` that it was rounded from."""

    formula: str


class _Real(Rounded, float):
    pass


class _Complex(Rounded, complex):
    pass


def remembered(value: complex, text: str) -> Any:
    """The value of this text, in a form from which `written` gets back what it means."""
    if text == repr(value):
        return value
    parts = _parts(text)
    with contextlib.suppress(ArithmeticError):  # an exponent that even a Decimal cannot hold
        if len(parts) == 1 and Decimal(parts[0]) == Decimal(repr(value)):
            return value
    rounded = _Complex(value) if value.imag else _Real(value.real)
    rounded.formula = "".join(parts) or text
    return rounded


def written(value: Any) -> Any:
    """Plain data, with a formula for each number that is not its shortest decimal."""
    if isinstance(value, dict):
        return {key: written(each) for key, each in value.items()}
    if isinstance(value, list):
        return [written(each) for each in value]
    return value.formula if isinstance(value, Rounded) else value


def _parts(text: str) -> list[str]:
    """A number as the pieces of a plain formula; none if the text is no number."""
    if len(text) > 400:
        return []
    text = text.translate(PLAIN_SIGNS).strip().strip("'\"").strip().lower()
    if re.fullmatch(r"\(.*[ij]\)", text):  # not (1.5), which accountants write for −1.5
        text = text[1:-1].strip()
    if text.lstrip("+-") in ("nan", "inf", "infinity"):
        return [text.lstrip("+-")]
    text = _POWER_OF_TEN.sub(r"e\1", text)
    if fraction := _FRACTION.fullmatch(text):
        above, below = (part.replace("d", "e") for part in fraction.groups())
        return [above, "/", below]
    text = _BARE_EXPONENT.sub(r"\1e\2", re.sub(r"\s*([+-])\s*", r"\1", text).replace("+-", "-"))
    if not (match := _COMPLEX.fullmatch(text)):
        return []
    alone, real, sign, imaginary = (part and part.replace("d", "e") for part in match.groups())
    return [alone] if alone else [real or "0", "+", sign + (imaginary or "1"), "*i"]


def plain_numbers(text: str, delimiter: str | None = None, **options: Any) -> Array | None:
    """Rows of finite numbers at C speed, or None if the text needs a closer look."""
    is_complex = "j" in text and text.count("(") == text.count("j)") and not options
    if not text or text.isspace():
        return None
    try:
        table = np.loadtxt(
            text.split("\n"),
            complex if is_complex else float,
            comments=None,
            delimiter=delimiter,
            quotechar='"',
            ndmin=2,
            encoding=None,
            **options,
        )
    except ValueError:
        return None
    return table if np.isfinite(table).all() else None
