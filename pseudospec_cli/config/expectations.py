"""The `expect` key: published values, kept as text because their digits count."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pseudospec_cli.config import kinds
from pseudospec_cli.errors import InputError, quoted
from pseudospec_cli.files.numbers import PLAIN_SIGNS
from pseudospec_cli.files.ranges import listed

_ENTRY = re.compile(r"(~|<=?|>=?|)\s*([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?)")
MISPRINT = "{printed: 1.0, corrected: 0.9, reason: ...}"


@dataclass(frozen=True)
class Claim:
    """A printed number, alone or behind ~ (limited by rounding), <= or >=."""

    relation: str
    number: Decimal

    @classmethod
    def of(cls, entry: Any) -> "Claim":
        if not (match := _ENTRY.fullmatch(kinds.text(entry).translate(PLAIN_SIGNS))):
            raise InputError(
                f"{quoted(entry)} is no expected value. Write 0.056, ~1e-14, '<= 3e-4', '>= 1', "
                f"null, or {MISPRINT}."
            )
        return cls(match[1], Decimal(match[2]))

    @property
    def last_place(self) -> float:
        """The size of a unit in the last printed digit."""
        return float(f"1e{self.number.as_tuple().exponent}")


def parse_expectations(value: Any) -> dict[str, Any]:
    """For each column, one entry for all rows or a list with one for each."""
    columns = kinds.mapping(value, "{p: [0.056, 0.049]}")
    for entries in columns.values():
        for entry in listed(entries):
            if isinstance(entry, dict):
                if entry.keys() != {"printed", "corrected", "reason"}:
                    raise InputError(f"a misprint has the form {MISPRINT}, not {quoted(entry)}.")
                kinds.text(entry["reason"])
                Claim.of(entry["printed"])
                Claim.of(entry["corrected"])
            elif entry is not None:
                Claim.of(entry)
    return columns
