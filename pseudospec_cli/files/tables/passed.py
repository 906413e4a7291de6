"""Account for the text of a table that is passed over, and warn if it may bear on the numbers."""

import logging
import re
from collections.abc import Iterator

from pseudospec_cli.errors import quoted
from pseudospec_cli.files.tables.cells import Row
from pseudospec_cli.files.tables.layout import ONLY_UNIT, Layout

log = logging.getLogger(__name__)

_FACTOR = re.compile(
    r"(\bx|\*|\btimes|\bscaled?( by| factor)?|\bfactor|\bunits of|\b(multipl|divid)\w+ by)"
    r"[ :=,;]*(10 ?(\^|\*\*|[⁻²³⁴-⁹])|1(\.0*)?e[-+]?\d|10{2,}\b|0\.0*1\b)"
    r"|\b(thousands?|millions?|percent)\b",
    re.I,
)
_SUFFIX = re.compile(r"[%kM*]|[eE][-+]?\d+")


def account(
    layout: Layout, body: list[Row], footer: list[Row], notes: set[int], source: str
) -> Iterator[str]:
    """Remarks on the lines above and below, and on the columns of `notes` beside the `body`."""
    if passed := [*layout.passed, *footer]:
        more = f" and {len(passed) - 1} more line(s)" * (len(passed) > 1)
        yield f"passed over {quoted(passed[0].text.strip(layout.delimiter))}{more}"
    if columns := layout.notes or sorted(notes):
        yield f"passed over the notes from column {columns[0] + 1} on"

    suspects = [
        (row, row.text)
        for row in [*passed, *filter(None, [layout.header])]
        if _FACTOR.search(row.text)
    ]
    for column in columns:
        cells = {cell: row for row in body if (cell := row.cell(column))}
        suspects += [(r, c) for c, r in cells.items() if _FACTOR.search(c) or _SUFFIX.fullmatch(c)]
        if len(cells) > 1 and all(map(ONLY_UNIT.fullmatch, cells)):
            log.warning(
                "%s: the units %s are not converted.", source, " and ".join(list(cells)[:3])
            )
    for row, text in suspects[:1]:
        log.warning(
            "%s:%d: %s looks like a factor, but is not applied. Scale the numbers, or set 'scale'.",
            *(source, row.number, quoted(text)),
        )


def question_symmetry(layout: Layout, source: str) -> None:
    """Triplets may list one triangle, and say so only in their title."""
    for row in layout.passed:
        if re.search(r"\b(symmetric|hermitian|triangle)\b", row.text, re.I):
            log.warning(
                "%s:%d: in spite of %s, no entry is mirrored. List both triangles.",
                *(source, row.number, quoted(row.text)),
            )
