"""Tell the numbers of a table from its title, header, labels and notes, by its first lines."""

import re
import statistics
from dataclasses import dataclass

from pseudospec_cli.errors import InputError
from pseudospec_cli.files.names import counted
from pseudospec_cli.files.tables.cells import Row, is_number, is_spoilt, split

# What stands above a column of labels or row numbers.
CORNER = re.compile(
    r"|unnamed: ?0|index|idx|level_0|id|no\.?|nr\.?|#|[ijkn]|row|node|name|label|state|species"
    r"|compartment|nuclide|\w+ ?[\\/] ?\w+",
    re.I,
)
_UNIT = re.compile(r" [(\[][^)\]]*[)\]]|(?<=\b[xyt])[(\[][^)\]]*[)\]]", re.I)
ONLY_UNIT = re.compile(
    r"[-–%1]?|[(\[].*|.*/.*|[kcmµun]?(g|m|s|[lL]|mol|Pa|V|A|N|J|W|Hz)|°?[CK]|h|min|d|days?|units?"
)
_PROSE = {"matrix", "generator", "the", "of", "for", "by", "with", "="}


@dataclass(frozen=True)
class Layout:
    """The numbers start on line `first`, in the columns `used`, which `names` are above."""

    delimiter: str
    first: int
    used: list[int]
    names: tuple[str, ...]
    label: int | None  # the column that names the rows
    notes: list[int]  # the other columns that are not empty
    header: Row | None
    passed: list[Row]  # the other lines above


def find_layout(rows: list[Row], source: str, square: bool) -> Layout:
    numeric = [row for row in rows if row.count]
    if not numeric:
        raise InputError(
            f"{source} holds no row of numbers near its start. Save numbers without units or "
            "thousands separators, one row a line."
        )
    usual = statistics.median_high(row.count for row in numeric)
    first = next(
        (
            row
            for k, row in enumerate(numeric[:-1])
            if not _is_heading(row, numeric[k + 1 :], usual)
        ),
        numeric[-1],
    )
    above, body = rows[: rows.index(first)], numeric[numeric.index(first) :]
    while len(body) > 1 and body[-1].is_prose and not first.is_prose:
        body.pop()  # perhaps a footer, which must not shape the columns
    label, used, notes = _columns(body, above, square)
    while above and is_empty_entry(above[-1], label, used, len(above) > 1):
        first = above.pop()
    header, names = _header(above, body, used)
    passed = [row for row in above if row is not header]
    return Layout(first.delimiter, first.number, used, names, label, notes, header, passed)


def is_empty_entry(row: Row, label: int | None, used: list[int], may_be_blank: bool = True) -> bool:
    """Whether a row without numbers is one of the table's, and must not be passed over."""
    if row.is_comment:
        return False
    if cells := [cell for k in used if (cell := row.cell(k))]:
        return all(is_spoilt(cell) and not is_number(cell) for cell in cells)
    has_name = label is not None and row.cell(label).isidentifier()
    return may_be_blank and has_name and len(row.cells) > used[0]


def name_of(cell: str) -> str:
    """Less any quotes and unit."""
    return _UNIT.sub("", cell).rstrip(":=").strip("'\" ")


def _is_heading(row: Row, below: list[Row], usual: int) -> bool:
    """Whether a line with numbers in it is a title or a header. Rows have the `usual` count."""
    following = next((each for each in below if each.count >= usual), below[0])
    column = following.cells.index(following.filled[0])
    corner, rest = row.cell(column), list(filter(None, row.cells[column + 1 :]))
    labels = [each.cell(column) for each in below]
    is_labelled = not any(map(is_number, labels))
    missing = len(following.filled) - len(row.filled)

    # A header of numbers, with or without a word in its corner.
    if CORNER.fullmatch(corner) and len(rest) == len(following.filled) - 1:
        is_numbered = counted(rest) is not None or sorted(rest) == sorted(labels)
        if not is_labelled:
            return is_numbered
        if not corner or (is_numbered and len(corner) > 1):
            return True
    if row.count == len(row.filled):
        is_printed = missing == 1 and counted(row.filled) is not None
        is_size = missing > 0 and row.count < 3 and set(row.filled) == {str(usual)}
        return is_size or (is_printed and (is_labelled or labels[0] == row.filled[0]))

    # A title with a number in it, as against a row with a label, a note or a spoilt cell.
    words = [cell for cell in row.filled if not (is_number(cell) or is_spoilt(cell))]
    if corner in words and not is_labelled:
        if row.delimiter == " " or corner.lower() in ("x", "t"):
            return True
    elif row.count >= usual:
        has_notes = any(len(each.filled) > each.count + is_labelled for each in below)
        return usual == 1 and row.delimiter == " " and len(words) > 1 and not has_notes
    elif row.count == len(rest) and row.number + 1 == following.number:
        return False
    return missing != 0 or len(words) - is_labelled > max(1, row.count)


def _columns(
    body: list[Row], above: list[Row], square: bool
) -> tuple[int | None, list[int], list[int]]:
    """The column of labels, those of numbers, and those of notes."""
    label, used, notes, gap = None, list[int](), list[int](), False
    for k in range(max(len(row.cells) for row in body)):
        cells = [cell for row in body if (cell := row.cell(k))]
        is_full = len(cells) == len(body)
        if cells and (
            any(map(is_number, cells)) or all(map(is_spoilt, cells)) or {*cells} <= {"i", "-i"}
        ):
            is_aside = gap and (square or notes) and not (is_full and all(map(is_number, cells)))
            (notes if is_aside else used).append(k)
        elif (
            cells
            and label is None
            and (not used or (is_full and _names_rows(body, above, k, used)))
        ):
            label = k
        else:
            notes += [k] * bool(cells)
            gap = bool(used)
    return label, used, notes


def _names_rows(body: list[Row], above: list[Row], column: int, used: list[int]) -> bool:
    """Whether text to the right of numbers names the rows, and is not just a note on each."""
    cells, heading = [row.cell(column) for row in body], above[-1].cell(column) if above else ""
    if CORNER.fullmatch(heading) and (heading or all(map(str.isidentifier, cells))):
        return len(set(cells)) == len(cells) > (not heading)
    is_numbered = len(used) == 1 and counted([row.cell(used[0]) for row in body]) is not None
    return is_numbered and is_number(body[0].cell(column + 1))


def _header(
    above: list[Row], body: list[Row], used: list[int]
) -> tuple[Row | None, tuple[str, ...]]:
    """The lowest heading that has a cell for each column; with x or t at best, units at worst."""
    candidates = []
    for row in reversed(above):
        text = _UNIT.sub("", row.text)
        cells = (
            text.split() if row.delimiter == " " and '"' not in text else split(text, row.delimiter)
        )
        if row.is_comment and len(cells) <= used[-1]:  # savetxt takes any header
            cells = re.split(r"[\s,;]+", text.strip())
        if len(cells) == used[-1] and _lacks_corner(row, body, used):
            cells = ["", *cells]
        names = tuple(name_of(cells[k]) for k in used) if len(cells) > used[-1] else ()
        has_axis = bool({"x", "t", "time"} & set(map(str.lower, names)))
        is_prose = row.delimiter == " " and (
            _PROSE & set(map(str.lower, cells)) or any(cells[max(len(r.cells) for r in body) :])
        )
        is_title = len(used) > 1 and not any(names[1:])
        if names and not is_title and (has_axis or not is_prose):
            candidates.append((not has_axis, all(map(ONLY_UNIT.fullmatch, names)), row, names))
    return min(candidates, key=lambda each: each[:2])[2:] if candidates else (None, ())


def _lacks_corner(header: Row, body: list[Row], used: list[int]) -> bool:
    """R and a printed data frame write nothing above the labels."""
    if used[0]:
        return True
    first = [row.cells[0] for row in body]
    is_quoted = all(row.text.startswith('"') and row.text.count('"') == 2 for row in body)
    return len(used) > 1 and not header.is_comment and (is_quoted or counted(first) is not None)
