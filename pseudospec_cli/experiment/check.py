"""Hold results against the values that a config expects."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from pseudospec_cli.config.expectations import Claim
from pseudospec_cli.errors import InputError, suggest
from pseudospec_cli.experiment.columns import Row, cell
from pseudospec_cli.experiment.plan import Plan
from pseudospec_cli.experiment.runner import Result
from pseudospec_cli.files.numbers import DIGITS

MATCH = "matches"
HOLDS = "holds"
ROUNDING = "limited by rounding"
MISPRINT = "known misprint"
MISMATCH = "MISMATCH"

ROUNDING_FACTOR = 10  # how far above a printed error that rounding shaped ours may lie


def require_expectations(plan: Plan) -> None:
    names, origins = [column.name for column in plan.columns], plan.config.options.origins
    if not any(entries not in (None, [None]) for entries in plan.option("expect", {}).values()):
        raise InputError(
            f"{plan.config.source} expects nothing, so there is nothing to check. "
            "Add values by column, as in 'expect: {p: [3.3e-1, 3.4e-2]}'."
        )
    for name in plan.option("expect"):
        if name not in names:
            raise InputError(
                f"{origins['expect']}: there is no column '{name}'. {suggest(name, names)}"
            )


def verdicts(plan: Plan, results: Sequence[Result]) -> Iterator[Row]:
    """A row for each expected value: where it stands, the value, ours, and the verdict."""
    rows: list[Row] = [row | {"error": result.error} for result in results for row in result.rows]
    keys = [column.name for column in plan.columns if column.style == "key"]
    for name, entries in plan.option("expect").items():
        base = {"config": plan.config.name, "row": "", "column": name}
        if not isinstance(entries, list):
            entries = [entries] * len(rows)
        if len(entries) != len(rows):
            reason = f"{len(entries)} values are expected, but the table has {len(rows)} rows."
            yield base | {"expected": "", "ours": None, "verdict": MISMATCH, "reason": reason}
            continue
        for entry, row in zip(entries, rows, strict=True):
            if entry is not None:
                place = " ".join(f"{key}={cell(row[key])}" for key in keys if row[key] is not None)
                printed = entry["printed"] if isinstance(entry, dict) else entry
                verdict, reason = judge(entry, row[name], row.get(DIGITS, {}).get(name))
                found = {"row": place, "expected": str(printed).lstrip("~"), "ours": row[name]}
                yield base | found | {"verdict": verdict, "reason": row["error"] or reason}


def judge(entry: Any, ours: Any, digits: str | None = None) -> tuple[str, str]:
    """The verdict on one value, and the reason if it is a misprint. `digits` is ours in full."""
    if not isinstance(ours, int | float) or math.isnan(ours):
        return MISMATCH, ""
    if isinstance(entry, dict):
        if judge(entry["corrected"], ours, digits)[0] != MISMATCH:
            return MISPRINT, entry["reason"]
        return MISMATCH, f"the corrected value is {entry['corrected']}."
    claim = Claim.of(entry)
    value = float(claim.number)
    if claim.relation.startswith(("<", ">")):
        holds = ours <= value if claim.relation[0] == "<" else ours >= value
        return HOLDS if holds else MISMATCH, ""
    gap = abs(Decimal(digits or ours) - claim.number)
    if gap <= claim.last_place / 2 * (1 + 1e-9):
        return MATCH, ""
    is_noise = claim.relation == "~" and abs(ours) <= ROUNDING_FACTOR * abs(value)
    return ROUNDING if is_noise else MISMATCH, ""
