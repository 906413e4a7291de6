"""Numbers in a table that are no entries: row numbers, a numbered header, and triplets' places."""

import logging
import re
from dataclasses import replace

import numpy as np

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.errors import InputError
from pseudospec_cli.files.contents import Labelled, Wanted
from pseudospec_cli.files.tables.layout import CORNER
from pseudospec_cli.files.tables.triplets import are_whole, counts, fill_a_matrix, from_triplets

log = logging.getLogger(__name__)

SLACK = 1000  # rows too many that are still read, so that the refusal can give the shape

_INDEX = re.compile(r"index|unnamed: ?0", re.I)
_ROW = re.compile(r"i|rows?([ _]?(index|idx|ind))?", re.I)
_COLUMN = re.compile(r"j|col(umn)?s?([ _]?(index|idx|ind))?", re.I)
_DIRECTED = {"from", "to", "source", "target"}


def require_room(blocks: list[Array], names: tuple[str, ...], wanted: Wanted, source: str) -> None:
    """Refuse a table as soon as it is too long for its use."""
    rows, width = sum(map(len, blocks)), blocks[0].shape[1]
    last = _leading(_leading(Labelled(blocks[-1], columns=names), _COLUMN), _ROW).values
    last = last[:, int(bool(names) and not names[0]) :]
    may_be_triplets = last.shape[1] in (3, 4) and are_whole(last[:, :2])
    if wanted.square and not may_be_triplets:
        limits.require_matrix(width, width, width * width * (rows > 1), source)
    limits.require_matrix(1, width, rows * width, source)
    most = (
        width if wanted.square else wanted.states or (rows * width > SLACK**2 and wanted.points())
    )
    repeats = (
        may_be_triplets
        and 10 * len(np.unique(last[:, :2].real @ [2.0**26, 1.0])) < len(last) > SLACK
    )
    is_listed = may_be_triplets and ("triplets" in wanted.format or not repeats)
    has_points = not wanted.square and "x" in map(str.lower, names)
    if most and rows > most + SLACK and not (is_listed or has_points):
        need = (
            "u' = Au needs a square matrix" if wanted.square else f"the operator has {most} points"
        )
        raise InputError(
            f"{source} has {width} column(s) and {rows} rows or more, but {need}. "
            "Check that it is the right file."
        )


def interpreted(table: Labelled, written: list[list[str]], wanted: Wanted, source: str) -> Labelled:
    """What the table stands for. `written` holds the text of its first rows."""
    if "dense" in wanted.format:
        return table
    if "labelled" in wanted.format:
        rows, width = table.values.shape
        needed = width - (not table.rows) if wanted.square else wanted.states
        if not table.columns and rows > (needed or rows):
            table = _without_header(table)
        return table if table.rows else _without_index(table)
    table = _leading(_with_numbered_labels(table), _INDEX)
    if table.columns and _INDEX.fullmatch(table.columns[0]) and table.values.shape[1] == 1:
        raise InputError(f"{source} holds only row numbers. Add a column of values.")
    is_listed = all(any(map(word.fullmatch, table.columns)) for word in (_ROW, _COLUMN))
    if not (is_listed and _ROW.fullmatch(table.columns[0])) and _has_index(table, wanted):
        table = _without_index(table)
    if is_listed and len(table.columns) in (3, 4) and not {*table.rows} & {*table.columns}:
        listed = _leading(_leading(table, _COLUMN), _ROW)
        if are_whole(listed.values[:, :2]):
            return from_triplets(listed, wanted, source)
    if "triplets" in wanted.format:
        return from_triplets(table, wanted, source)
    if wanted.square:
        return _square(table, wanted, source)
    return _data(table, written, wanted, source)


def _with_numbered_labels(table: Labelled) -> Labelled:
    """Labels such as 'Node 1', which a space has cut in two."""
    if len(set(table.rows)) != 1 or min(table.values.shape) < 2 or not counts(table.values[:, 0]):
        return table
    rows = tuple(f"{table.rows[0]} {number}" for number in _text(table.values[:, 0]))
    return replace(table, values=table.values[:, 1:], rows=rows, columns=table.columns[1:])


def _has_index(table: Labelled, wanted: Wanted) -> bool:
    """Whether the header shows the first column to be row numbers."""
    rows, width = table.values.shape
    if width < 2 or not table.columns or not are_whole(first := table.values[:, 0]):
        return False
    if not CORNER.fullmatch(corner := table.columns[0]) or len(np.unique(first)) < rows:
        return False
    is_square = wanted.square and rows == width
    return not corner or (not is_square and (len(corner) > 1 or (rows > 1 and counts(first))))


def _square(table: Labelled, wanted: Wanted, source: str) -> Labelled:
    values, (rows, width) = table.values, table.values.shape
    if rows == width + 1 and not table.columns and counts(values[0]):
        return _without_header(table)
    if width == rows + 1 and counts(values[:, 0]) and (rows > 1 or table.columns):
        return _without_index(table)
    may_be_triplets = width == 3 and not table.rows and fill_a_matrix(values[:, :2])
    if rows != width and may_be_triplets:
        if _DIRECTED & set(map(str.lower, table.columns)):
            raise InputError(
                f"{source} lists flows, which leaves open what is row and what is column. In "
                "u' = Au, a flow goes from the column to the row. Head them 'row' and 'col'."
            )
        return from_triplets(table, wanted, source)
    if rows == width and not table.columns:
        # Zeros are common in a dense matrix, so places that count from 0 must also be in order.
        if may_be_triplets and (
            values[:, :2].all()
            or (values[:, 2].all() and (np.diff(values[:, :2].real @ [9, 1]) > 0).all())
        ):
            _doubt(source, "a dense 3 x 3 matrix", "lines of row, column and value", "triplets")
        elif rows > 2 and counts(values[0, 1:]) and np.array_equal(values[0, 1:], values[1:, 0]):
            other = f"{rows - 1} x {rows - 1}, with numbered rows and columns"
            _doubt(source, f"{rows} x {rows}", other, "labelled")
    return table


def _data(table: Labelled, written: list[list[str]], wanted: Wanted, source: str) -> Labelled:
    """Where no header shows them, row numbers can only be guessed at."""
    values, (rows, width) = table.values, table.values.shape
    has_header = (
        rows > 1
        and not (table.rows or table.columns)
        and np.array_equal(values[0], np.arange(width))
    )
    if has_header and rows - 1 == wanted.states:
        return _without_header(table)
    below = [cell for row in written[1:] for cell in row]
    if (
        has_header
        and rows == wanted.states
        and "." not in "".join(written[0])
        and all("." in c for c in below)
    ):
        _doubt(
            source, "values from its first line on", "a line short, under the header of pandas", ""
        )
    if width > 1 and rows > 1 and not table.rows and wanted.states and counts(values[:, 0]):
        if table.columns and (rows < 3 or table.columns[0].lower() == "x"):
            return table
        is_likely = rows > 4 or (rows > 2 and (values[0, 0] == 0 or not are_whole(np.abs(values))))
        if is_likely and not table.columns:
            _doubt(source, "numbered rows", "data in the first column too", "dense")
            return _without_index(table)
        _doubt(source, "data in every column", "numbered rows", "labelled")
    return table


def _doubt(source: str, taken: str, other: str, word: str) -> None:
    remedy = f"If so, set 'format: {word}'." if word else "If not, set 'format: dense'."
    log.warning("%s is read as %s, but could be %s. %s", source, taken, other, remedy)


def _without_header(table: Labelled) -> Labelled:
    rest = {"values": table.values[1:], "rows": table.rows[1:], "columns": _text(table.values[0])}
    return table.noting("its first row is a header", **rest)


def _without_index(table: Labelled) -> Labelled:
    rest = {"values": table.values[:, 1:], "columns": table.columns[1:]}
    rows = table.rows or (() if counts(first := table.values[:, 0]) else _text(first))
    return table.noting("its first column numbers the rows", rows=rows, **rest)


def _text(numbers: Array) -> tuple[str, ...]:
    return tuple(f"{number:.15g}" for number in numbers.real.tolist())


def _leading(table: Labelled, heading: re.Pattern[str]) -> Labelled:
    """The table with the first column of such a heading at the front."""
    first = next((k for k, name in enumerate(table.columns) if heading.fullmatch(name)), 0)
    if not first or not table.columns[0]:
        return table
    order = [first, *range(first), *range(first + 1, len(table.columns))]
    columns = tuple(table.columns[k] for k in order)
    return replace(table, values=table.values[:, order], columns=columns)
