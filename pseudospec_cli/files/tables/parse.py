"""Read a table piece by piece: at C speed where it is plain, and cell by cell where it is not."""

import contextlib
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.errors import InputError, quoted
from pseudospec_cli.files.contents import Labelled, Wanted
from pseudospec_cli.files.numbers import plain_numbers, read_number
from pseudospec_cli.files.source import Piece, lines_of
from pseudospec_cli.files.tables.cells import Row, is_number, split, uncommented
from pseudospec_cli.files.tables.delimiter import find_delimiter
from pseudospec_cli.files.tables.layout import Layout, find_layout, is_empty_entry, name_of
from pseudospec_cli.files.tables.numbering import interpreted, require_room
from pseudospec_cli.files.tables.passed import account, question_symmetry

SAMPLE_ROWS = 60  # with digits in them
SAMPLE_CHARACTERS = 1 << 15  # or this much of such rows, if they are long
PREAMBLE = 1 << 20  # characters that may come before them

_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+")


def parse_table(
    pieces: Iterator[Piece], source: str, wanted: Wanted, delimiter: str | None = None
) -> Labelled:
    """The numbers of a table, with its labels, and remarks on all that is passed over."""
    rows, seen = _sample(pieces)
    delimiter = delimiter or find_delimiter(rows, source, wanted.square, wanted.format)
    rows = [replace(row, delimiter=delimiter) for row in rows]
    layout = find_layout(rows, source, wanted.square)
    body = _Body(layout, source, "decimal-comma" in wanted.format)
    for first, text in itertools.chain(seen, pieces):
        skip = max(0, layout.first - first)
        if len(parts := text.split("\n", skip)) > skip and parts[-1].strip():
            body.add((first + skip, parts[-1]))
            require_room(body.blocks, layout.names, wanted, source)
    body.require_clear_decimals()

    table = Labelled(np.vstack(body.blocks), tuple(body.labels), layout.names)
    body.blocks.clear()
    rows = [row for row in rows if row.number >= layout.first and row.count]
    for remark in account(layout, rows, body.footer, body.notes, source):
        table = table.noting(remark)
    if layout.label is not None:
        others = [*layout.passed, *filter(None, [layout.header]), *body.footer]
        labels = (row.cell(layout.label) for row in others if not row.is_comment)
        table = replace(table, passed=tuple(map(name_of, labels)))
    if body.comma:
        table = table.noting("commas are decimal marks")
    written = [[row.cell(k) for k in layout.used] for row in rows]
    table = interpreted(table, written, wanted, source)
    if not isinstance(table.values, np.ndarray):
        question_symmetry(layout, source)
    return table


def _sample(pieces: Iterator[Piece]) -> tuple[list[Row], list[Piece]]:
    """The first lines that are not blank, and the pieces that were taken to get them."""
    rows, seen, count, size = list[Row](), list[Piece](), 0, 0
    for piece in pieces:
        seen.append(piece)
        for number, line in lines_of(piece) if piece[1].strip() else ():
            text, is_comment = uncommented(line)
            if text.strip(' \t,;|"') and not re.fullmatch(r"[-=:|+\s]{3,}", text):
                rows.append(Row(number, text, is_comment))
                if not is_comment and re.search("[0-9]", text):
                    count, size = count + 1, size + len(text)
            if count == SAMPLE_ROWS or (count > 3 and size > SAMPLE_CHARACTERS) or len(rows) > 5000:
                return rows, seen
        if sum(len(text) for _, text in seen) > PREAMBLE + size:
            break
    return rows, seen


class _Body:
    """Gathers the rows of numbers. `comma` and `point` are lines that show each decimal mark."""

    def __init__(self, layout: Layout, source: str, decimal_comma: bool) -> None:
        self.layout, self.source = layout, source
        self.blocks: list[Array] = []
        self.labels: list[str] = []
        self.footer: list[Row] = []
        self.notes: set[int] = set()
        self.comma: tuple[int, str] | None = None
        self.point = False
        self.may_be_thousands = layout.delimiter != ";" and not decimal_comma

    def add(self, piece: Piece) -> None:
        block = None if self.footer else self._plain(piece[1])
        if block is None:
            rows = (self._row(number, line) for number, line in lines_of(piece))
            block = np.array([row for row in rows if row is not None])
        self.blocks.append(block.reshape(-1, len(self.layout.used)))

    def _plain(self, text: str) -> Array | None:
        layout, labels = self.layout, list[str]()
        delimiter = layout.delimiter.strip() or None
        if delimiter != "," and "," in text:
            if not self.comma or self.may_be_thousands or "." in text or layout.label is not None:
                return None
            text, has_point = text.replace(",", "."), False
        else:
            has_point = layout.label is None and "." in text
        if delimiter and f"{delimiter}\n" in text:
            text = text.replace(f"{delimiter}\n", "\n")
        if layout.label is None:
            block = plain_numbers(text, delimiter)
            if block is None and "D" in text:
                block = plain_numbers(text.replace("D", "e"), delimiter)
        else:
            collect = {layout.label: lambda cell: labels.append(cell) or 0}  # type: ignore[func-returns-value]
            block = plain_numbers(text, delimiter, converters=collect)
            has_point = block is not None and bool((block % 1).any())
        if block is None or block.shape[1] != len(layout.used) + (layout.label is not None):
            return None
        if layout.used[-1] >= block.shape[1]:
            return None
        self.point |= has_point
        self.labels += map(name_of, labels)
        return block if layout.label is None else block[:, layout.used]

    def _row(self, number: int, line: str) -> Array | None:
        layout, (text, is_comment) = self.layout, uncommented(line)
        if is_comment or not text.strip(' \t,;|"+=-'):
            return None
        cells = split(text, layout.delimiter)
        cells += [""] * (max(layout.used[-1], layout.label or 0) + 1 - len(cells))
        chosen, values = [cells[k] for k in layout.used], None
        with contextlib.suppress(ValueError):
            values = np.array(chosen, float)
        if values is None or not np.isfinite(values).all():
            if self._is_footer(row := Row(number, text, False, layout.delimiter), chosen):
                self.footer.append(row)
                return None
            values = self._numbers(chosen, number)
        if self.footer:
            self._numbers([self.footer[0].cell(k) for k in layout.used], self.footer[0].number)
        if len(cells) > len(chosen):
            self._note_others(cells, number)
        self.point = self.point or any("." in cell for cell in chosen)
        if layout.label is not None:
            self.labels.append(name_of(cells[layout.label]))
        return values

    def _is_footer(self, row: Row, chosen: list[str]) -> bool:
        """A line of words may follow the numbers, but not stand among them."""
        if row.number == self.layout.first or len(self.footer) > 1000:
            return False
        if is_empty_entry(row, self.layout.label, self.layout.used):
            return False
        numbers = sum(map(is_number, chosen))
        return not numbers or (row.is_prose and numbers < len(chosen))

    def _note_others(self, cells: list[str], line: int) -> None:
        """Text may turn up beside any row. A number may not, unless it is part of a note."""
        layout = self.layout
        others = sorted({*range(len(cells))} - {*layout.used, layout.label or layout.used[0]})
        for k in (k for k in others if cells[k] and k != layout.label):
            if k not in layout.notes and is_number(cells[k]):
                raise InputError(
                    f"{self.source}:{line}: {quoted(cells[k])} stands beside the "
                    f"{len(layout.used)} number(s) that the first rows have. Make the rows equal."
                )
            self.notes.add(k)
            break

    def _numbers(self, cells: list[str], line: int) -> Array:
        values = [read_number(cell.replace(",", ".")) for cell in cells]
        for column, cell, value in zip(self.layout.used, cells, values, strict=True):
            if value is None or not np.isfinite(value):
                raise InputError(
                    f"{self.source}:{line}: column {column + 1} holds "
                    f"{quoted(cell) if cell else 'nothing'}, where a finite number is expected. "
                    f"Every row needs {len(cells)} of them, without units or thousands "
                    "separators; start a comment with #."
                )
            if "," in cell:
                self.comma = self.comma or (line, cell)
                self.may_be_thousands &= bool(_THOUSANDS.fullmatch(cell))
        return np.array(values)

    def require_clear_decimals(self) -> None:
        """Refuse commas that may be parting thousands. Semicolons are a sign that they do not."""
        if self.comma and self.point:
            raise InputError(
                f"{self.source}:{self.comma[0]}: {quoted(self.comma[1])} has a comma, but the file "
                "also has decimal points. Use one decimal mark, and no thousands separators."
            )
        if self.comma and self.may_be_thousands:
            raise InputError(
                f"{self.source}:{self.comma[0]}: the comma in {quoted(self.comma[1])} may part "
                "thousands or decimals. Remove it, or set 'format: decimal-comma'."
            )
