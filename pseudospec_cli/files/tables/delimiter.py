"""Find the character that parts the cells of a table. A space stands for any run of blanks."""

import logging
import re
import statistics

from pseudospec_cli.errors import InputError, quoted
from pseudospec_cli.files.tables.cells import Row, is_number, split

log = logging.getLogger(__name__)

_GROUPED = re.compile(r"-?[1-9]\d{0,2}( \d{3})* 0\d\d( \d{3})*([.,]\d+)?")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+(,[0-9]+)?([ed][+-]?[0-9]+)?", re.I)


def find_delimiter(rows: list[Row], source: str, square: bool, format: tuple[str, ...]) -> str:
    if "csv" in format:
        return ","
    starts = {row: row.text[:300] for row in rows if not row.is_comment}
    starts = {row: start for row, start in starts.items() if re.search("[0-9]", start)}
    counts = {r: {d: sum(map(is_number, split(s, d))) for d in ";\t|, "} for r, s in starts.items()}
    most = {row: max(each.values()) for row, each in counts.items() if any(each.values())}
    usual = statistics.median_low(most.values() or [0])
    voters = [row for row in most if 2 * most[row] > usual]  # titles have few numbers
    for mark in ";\t|":
        parted = [row for row in voters if counts[row][mark] and mark in starts[row].strip()]
        if parted and 2 * len(parted) >= len(voters):
            cells = (split(cell, " ") for row in voters for cell in split(starts[row], mark))
            has_blanks = any(len(words) > 1 and all(map(is_number, words)) for words in cells)
            is_inner = mark != "\t" and any(mark in row.text.rstrip(f"{mark} ") for row in parted)
            if is_inner or mark == "\t" or len(parted) == len(voters):
                return " " if has_blanks and not is_inner else mark
    for row in (row for row in voters if _GROUPED.fullmatch(row.text)):
        raise InputError(
            f"{source}:{row.number}: the space in {quoted(row.text)} may part thousands. Remove it."
        )
    if "decimal-comma" in format or not any("," in row.text for row in voters):
        return " "
    return "," if _commas_part_cells(list(most), rows, source, square) else " "


def _commas_part_cells(voters: list[Row], rows: list[Row], source: str, square: bool) -> bool:
    """Where every comma stands between digits, it may part two cells or be a decimal mark."""
    voters = [row for row in voters if "," in row.text or not re.search(r"[^\W\d]{2}", row.text)]
    lines = [row.text[:10_000].strip().rstrip(";") for row in voters]
    with_commas = [word for line in lines for word in line.split() if "," in word]
    if not all(_DECIMAL_COMMA.fullmatch(word.strip('"')) for word in with_commas):
        return any(is_number(cell) for line in lines if "," in line for cell in split(line, ","))
    above = [row for row in rows if row.number < voters[0].number]
    header = above[-1].text.rstrip(",") if above else ""
    if any('"' in word for word in with_commas):
        return True
    if any(" " in line for line in lines):
        # As in 'Node 1,20' and 'Node 2,5', where only the digit tells the labels apart.
        is_numbered = len({line.split()[0] for line in lines}) == 1 < len(lines) and not is_number(
            lines[0].split()[0]
        )
        return (is_numbered or header.count(",") == 1) and all("," in line for line in lines)
    if any("," not in line or re.search(",0[0-9]", line) for line in lines):
        return False
    if square:
        return len(lines) > 1
    if header.count(",") == 1:
        return True

    question = f"{source}:{voters[0].number}: {quoted(voters[0].text)} may be one number with a "
    question += "decimal comma, or two numbers"
    ends_in_zero = any(line.endswith("0") for line in lines)
    counts = len(lines) > 2 and all(
        line.split(",")[0] == str(k) for k, line in enumerate(lines, lines[0][0] != "0")
    )
    if len(header.split()) == 1 and not (above[-1].is_comment or ends_in_zero or counts):
        log.warning("%s. It is read as one; 'format: csv' reads two.", question)
        return False
    if not above and any(line.endswith(",0") for line in lines):
        log.warning("%s. It is read as two; 'format: decimal-comma' reads one.", question)
        return True
    raise InputError(f"{question}. Set 'format: decimal-comma' for one, or 'format: csv' for two.")
