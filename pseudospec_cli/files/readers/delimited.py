"""Tables of numbers in text, as spreadsheets and programs save them."""

import contextlib
import csv
import logging
import re
from dataclasses import dataclass

import numpy as np

from pseudospec_cli.core.arrays import Array, as_numbers
from pseudospec_cli.errors import InputError, quoted
from pseudospec_cli.files.contents import Contents, Labelled, Wanted
from pseudospec_cli.files.numbers import PLAIN_SIGNS, UNSIGNED, read_number
from pseudospec_cli.files.source import Source

log = logging.getLogger(__name__)

_COMMENT = re.compile(r"""^["']?(#(?![A-Z/0]+[!?]|N/A)|%|//|!)+|\s#.*""")  # but not #DIV/0!
_STARTS_WITH_NUMBER = re.compile(r"""[\s,;|"'(]*[+-]?([.,]?[0-9]|(nan|inf|[ij])\b)""", re.I)
# A row whose first cell is spoilt must not pass for a header.
_ENDS_WITH_NUMBERS = re.compile(r"""(?!["']?x\b)[^,;\t]+[,;\t]\s*[-+]?[0-9][-+0-9.,;\se]*$""", re.I)
_SPACED_COMPLEX = re.compile(rf"(?<=[0-9.]) ([+-]) +(?={UNSIGNED}[ij])", re.I)
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+(,[0-9]+)?([ed][+-]?[0-9]+)?", re.I)
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+")

Line = tuple[int, str]


def without_numbered_header(values: Array, rows: int) -> Array:
    """Drop the header 0, 1, 2, ... that pandas writes, if there is just that one row too many."""
    numbered = len(values) == rows + 1 and np.array_equal(values[0], np.arange(values.shape[1]))
    return values[1:] if numbered else values


@dataclass(frozen=True)
class Table:
    """values[row, column], and the name of each column ('' if it has none)."""

    values: Array
    names: list[str]


def parse_table(text: str, source: str, square: bool = False) -> Table:
    """Read rows of numbers below any title, header and comments. `square` expects a matrix."""
    headings, rows = _sections(text, source)
    if any(re.match(r"\s*type: sparse", heading) for heading in headings):
        raise InputError(f"{source} is a sparse matrix in Octave's text format. Save it with -v7.")
    delimiter = _delimiter(rows, headings, source, square)
    cells = [(number, _split(line, delimiter)) for number, line in rows]
    if len(cells) > 2 and _is_heading(*(fields for _, fields in cells[:2])):
        headings.append(rows[0][1])
        del cells[0]
    _require_clear_decimals(cells, delimiter, source)

    width = max(len(fields) for _, fields in cells)
    used = sorted({k for _, fields in cells for k, field in enumerate(fields) if field})
    names = _names(headings, delimiter, used)
    if len(used) > (len(cells) if square else 1) and _is_index(
        names, [fields[used[0] :][:1] for _, fields in cells]
    ):
        used, names = used[1:], names[1:]
    values = [
        _numbers(fields + [""] * (width - len(fields)), used, source, n) for n, fields in cells
    ]
    return Table(as_numbers(np.array(values), source), names)


def _sections(text: str, source: str) -> tuple[list[str], list[Line]]:
    """The lines above the numbers, and the numbered lines from there on."""
    headings: list[str] = []
    rows: list[Line] = []
    for number, line in enumerate(text.translate(PLAIN_SIGNS).split("\n"), 1):
        is_comment = bool(_COMMENT.match(line.strip()))
        line = _COMMENT.sub("", line.strip() if is_comment else line.strip(" "))
        if not line.strip(' \t,;|"') or (is_comment and rows):
            continue
        if not is_comment and (
            rows or _STARTS_WITH_NUMBER.match(line) or _ENDS_WITH_NUMBERS.match(line)
        ):
            rows.append((number, line))
        else:
            headings.append(line)
    if not rows:
        raise InputError(f"{source} holds no row that starts with a number. Save numbers only.")
    return headings, rows


def _delimiter(rows: list[Line], headings: list[str], source: str, square: bool) -> str:
    """The character between fields; a space stands for any run of blanks."""
    may_be_title = len(rows) > 1 and bool(re.search(r"[^\W\d]{2}", rows[0][1]))
    lines = [re.sub(r'"[^"]*"', "0", line).strip() for _, line in rows[may_be_title:200]]
    for candidate in ";\t|":
        if any(candidate in line.rstrip(candidate) for line in lines):
            return candidate if candidate != "\t" or all(map(_tab_is_exact, lines)) else " "
    if not any("," in line for line in lines):
        return ";" if lines[0].endswith(";") and len(lines[0].split()) == 1 else " "
    lines = [line.rstrip(";") for line in lines]
    if not all(_DECIMAL_COMMA.fullmatch(word) for line in lines for word in line.split()):
        return ","

    # Every comma stands between digits, so it may part two fields or be a decimal mark.
    if any(" " in line or "," not in line or re.search(",0[0-9]", line) for line in lines):
        return " "
    if square:
        return "," if len(rows) > 1 else " "
    if headings and not headings[-1].rstrip(",").count(",") and len(headings[-1].split()) == 1:
        return " "
    if headings and headings[-1].count(",") == 1:
        return ","
    if any(line.strip().endswith(",0") for _, line in rows):
        log.info("%s is read as two columns of whole numbers, not as decimal commas.", source)
        return ","
    raise InputError(
        f"{source}:{rows[0][0]}: {quoted(rows[0][1])} may be one number with a decimal comma, or "
        "two numbers. Add a header that names each column, or use decimal points."
    )


def _tab_is_exact(line: str) -> bool:
    """Whether tabs alone part the fields, rather than tabs and spaces mixed."""
    return all(len(_split(field, " ")) <= 1 for field in line.split("\t"))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = _SPACED_COMPLEX.sub(r"\1", line.replace("\t", " ").strip().rstrip(";"))
    if '"' not in line:
        fields = line.split() if delimiter == " " else line.split(delimiter)
    else:
        try:
            fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            fields = [line]
    return [field.strip() for field in fields]


def _is_heading(first: list[str], second: list[str]) -> bool:
    """Whether a first row that starts with a digit is a title, or pandas's numbered header."""
    words = [field for field in first if field]
    if not first[0] and second[0]:
        return words == [str(k) for k in range(len(words))]
    has_text = any(read_number(word.replace(",", ".")) is None for word in words)
    return has_text and len(words) != len([field for field in second if field])


def _names(headings: list[str], delimiter: str, used: list[int]) -> list[str]:
    """The names in the lowest heading that has a field for each column; one with x is best."""
    candidates = []
    for heading in reversed(headings):
        fields = _split(re.sub(r" ?[(\[][^)\]]*[)\]]", "", heading), delimiter)  # less any units
        has_x = "x" in (field.lower() for field in fields)
        if len(fields) > used[-1] and (has_x or not any(fields[used[-1] + 1 :])):
            candidates.append([fields[k].strip("'") for k in used])
    with_x = [names for names in candidates if "x" in map(str.lower, names)]
    return (with_x or candidates or [[""] * len(used)])[0]


def _is_index(names: list[str], column: list[list[str]]) -> bool:
    """Whether the first column is the unnamed row numbers that pandas and R write."""
    counts = ([[str(start + k)] for k in range(len(column))] for start in (0, 1))
    return not names[0] and all(names[1:]) and column in counts


def _require_clear_decimals(
    cells: list[tuple[int, list[str]]], delimiter: str, source: str
) -> None:
    """Refuse commas that may be parting thousands. Semicolons are a sign that they do not."""
    lines = {number: " ".join(fields) for number, fields in cells}
    commas = [number for number, line in lines.items() if "," in line]
    if commas and any("." in line for line in lines.values()):
        raise InputError(
            f"{source}:{commas[0]}: a number in {quoted(lines[commas[0]])} has a comma, but the "
            "file also has decimal points. Use one decimal mark, and no thousands separators."
        )
    marked = [word for number in commas for word in lines[number].split() if "," in word]
    if marked and delimiter != ";" and all(map(_THOUSANDS.fullmatch, marked)):
        raise InputError(
            f"{source}:{commas[0]}: the comma in {quoted(marked[0])} may part thousands or "
            "decimals. Use decimal points, and no thousands separators."
        )


def _numbers(fields: list[str], used: list[int], source: str, line: int) -> Array:
    chosen = [fields[k] for k in used]
    with contextlib.suppress(ValueError):  # the plain case, at C speed
        if np.isfinite(row := np.array(chosen, float)).all():
            return row
    values = [read_number(field.replace(",", ".")) for field in chosen]
    for column, (field, value) in enumerate(zip(chosen, values, strict=True), 1):
        if value is None or not np.isfinite(value):
            found = quoted(field) if field else "nothing"
            raise InputError(
                f"{source}:{line}: column {column} holds {found}, where a finite number is "
                f"expected. Every row needs {len(used)} of them; start a comment with #."
            )
    return np.array(values)


def recognises(source: Source) -> bool:
    return True


def read(source: Source, wanted: Wanted) -> Contents:
    table = parse_table(source.text(), str(source), wanted.square)
    rows = table.values.shape[1] if wanted.square else wanted.states or -1
    return Contents.of(
        Labelled(without_numbered_header(table.values, rows), (), tuple(table.names))
    )
