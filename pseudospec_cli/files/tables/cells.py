"""Cut lines into cells, and find the character that parts them."""

import csv
import logging
import re
import statistics
from dataclasses import dataclass
from functools import cached_property

from pseudospec_cli.errors import InputError, quoted
from pseudospec_cli.files.numbers import UNSIGNED, read_number

log = logging.getLogger(__name__)

_COMMENT = re.compile(r"""\s*["']?(#(?![A-Z/0]+[!?]|N/A|##+(,|;|$))|%|//|!)+""")  # not #DIV/0!
_TRAILING_COMMENT = re.compile(r" #.*|\t#(?![A-Z/0]+[!?]|N/A).*|\s(%|//|!) .*")
_SPACED_COMPLEX = re.compile(rf"(?<=[0-9.]) ([+-]) +(?={UNSIGNED}[ij])", re.I)
_PADDED_COMPLEX = re.compile(r"\([-+0-9.e ]+j\)")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}( \d{3})* 0\d\d( \d{3})*([.,]\d+)?")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+(,[0-9]+)?([ed][+-]?[0-9]+)?", re.I)
_PLAIN, _DIGIT = re.compile(rf"[+-]?{UNSIGNED}"), re.compile("[0-9]")
_SPOILT = re.compile(
    r"[-+(<>~=$€£]*[.,]?\d[-+\d.,:/' ]*(e[-+]?\d+)?\)?( ?[%$€£]| [\w/^-]{1,5})?"
    r"|(?!\[\d+,?\]$)[][{}()]*[-+]?[\d.]+(e[-+]?\d+)?[][{}();,*]*"
    r"|[-+]?(nan|inf|infinity)|n/?a|null|none|missing|#\S+|\?+|\.\.\.|…|⋯|⋮",
    re.I,
)


def is_number(cell: str) -> bool:
    """A bare i or inf is more likely a name."""
    if _PLAIN.fullmatch(cell):
        return True
    return bool(_DIGIT.search(cell)) and read_number(cell.replace(",", ".")) is not None


def is_spoilt(cell: str) -> bool:
    """Whether a cell stands where a number should: 1.5 mg, 5%, NA or #DIV/0!."""
    return bool(_SPOILT.fullmatch(cell)) and cell not in ("Na", "inf", "Inf")


def uncommented(line: str) -> tuple[str, bool]:
    """A line without the marks of a comment, and whether all of it is one."""
    if mark := _COMMENT.match(line):
        return line[mark.end() :].strip(), True
    return _TRAILING_COMMENT.sub("", line).strip(" "), False


def split(line: str, delimiter: str) -> list[str]:
    """A space stands for any run of blanks. Then words before the numbers make one cell."""
    if delimiter == " ":
        line = _SPACED_COMPLEX.sub(r"\1", line.replace("\t", " ").strip().rstrip(";"))
        line = _PADDED_COMPLEX.sub(lambda match: match[0].replace(" ", ""), line)
    if '"' not in line:
        cells = line.split() if delimiter == " " else line.split(delimiter)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    cells = [cell.strip() for cell in cells]
    if delimiter == " " and len(cells) > 2 and not is_number(cells[0]):
        first = next((k for k, c in enumerate(cells) if is_number(c) or is_spoilt(c)), 0)
        cells[:first] = [" ".join(cells[:first])] * bool(first)
    return cells


@dataclass(frozen=True)
class Row:
    """A line near the start of a file."""

    number: int
    text: str
    is_comment: bool
    delimiter: str = " "

    @cached_property
    def cells(self) -> list[str]:
        return split(self.text, self.delimiter)

    @cached_property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))

    @cached_property
    def count(self) -> int:
        """Of its numbers."""
        return 0 if self.is_comment else sum(map(is_number, self.filled))

    @property
    def is_prose(self) -> bool:
        """Whether it is a sentence that happens to hold numbers."""
        words = self.text.split()
        is_wordy = self.delimiter == " " and len(words) > self.count + 1
        return is_wordy and not is_number(words[0])

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def find_delimiter(rows: list[Row], source: str, square: bool, format: tuple[str, ...]) -> str:
    if "csv" in format:
        return ","
    starts = {row: row.text[:300] for row in rows if not row.is_comment}
    starts = {row: start for row, start in starts.items() if _DIGIT.search(start)}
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
        return header.count(",") == 1 and all("," in line for line in lines)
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
