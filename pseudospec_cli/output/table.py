"""A table of results, and its text in each format."""

import csv
import io
import itertools
import json
import math
import re
import textwrap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, Context, Decimal
from typing import Any

from tabulate import tabulate

from pseudospec_cli.files.numbers import DIGITS

WIDTH = 80
SUFFIXES = {"plain": "txt", "markdown": "md", "latex": "tex", "csv": "csv", "json": "json"}

_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # these would follow a \\
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
}


@dataclass(frozen=True)
class Table:
    """`styles` gives each column's name and how people see it; an "aside" becomes a footnote.

    `pairs` marks eigenvalues that stand for a conjugate pair, and `footer` closes the table.
    `plain` lists the columns that mean what their name usually does.
    """

    styles: dict[str, str]
    rows: Sequence[Mapping[str, Any]]
    title: str = ""
    footer: str = ""
    headings: dict[str, str] = field(default_factory=dict)
    pairs: bool = False
    plain: Collection[str] = ()

    @classmethod
    def of(cls, columns: Mapping[str, Any]) -> "Table":
        """From arrays of equal length, for a file that programs read."""
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return cls(dict.fromkeys(columns, ""), [dict(zip(columns, r, strict=True)) for r in rows])

    def render(self, form: str) -> str:
        """The text in one of the SUFFIXES. CSV has every digit, and JSON those of a double."""
        if form == "csv":
            return self._csv()
        if form == "json":
            rows = [{name: row.get(name) for name in self.styles} for row in self.rows]
            return to_json(rows)
        columns, notes = self._display()
        layout = {"plain": _plain, "markdown": _markdown, "latex": _latex}[form]
        return layout(columns, one_line(self.title), [*notes, *filter(None, [self.footer])])

    def _csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_inert, self.styles))
        writer.writerows(
            [_inert(row.get(DIGITS, {}).get(name, row.get(name))) for name in self.styles]
            for row in self.rows
        )
        return text.getvalue()

    def _display(self) -> tuple[list["Shown"], list[str]]:
        columns: list[Shown] = []
        notes: dict[str, str] = {}
        for name, style in self.styles.items():
            values, heading = [row.get(name) for row in self.rows], self.headings.get(name, name)
            stem = name.removesuffix("_im")
            if style == "aside":
                marks = [v and notes.setdefault(one_line(v), f"[{len(notes) + 1}]") for v in values]
                if any(marks):
                    columns.append(Shown("", [mark or "" for mark in marks], "text"))
            elif stem != name and columns and columns[-1].heading in (stem, f"{stem}_re"):
                cells = [
                    real + self._imaginary(v, style)
                    for real, v in zip(columns[-1].cells, values, strict=True)
                ]
                columns[-1] = Shown(stem, cells, "text")
            else:
                is_text = any(isinstance(value, str) for value in values) and style == "key"
                scale = max(
                    (abs(v) for v in values if isinstance(v, float) and math.isfinite(v)), default=0
                )
                cells = [
                    _assured(_format(value, style, scale), row.get(DIGITS, {}).get(name), style)
                    for value, row in zip(values, self.rows, strict=True)
                ]
                columns.append(Shown(one_line(heading), cells, "text" if is_text else style))
        return columns, [f"{mark} {note}" for note, mark in notes.items()]

    def _imaginary(self, value: float | None, style: str) -> str:
        if not value:
            return ""
        sign = "±" if self.pairs else "+" if value > 0 else "-"
        return f" {sign} {_format(abs(value), style if style == 'digits' else 'eigenvalue')}i"


@dataclass(frozen=True)
class Shown:
    """A column as people see it."""

    heading: str
    cells: list[str]
    style: str

    @property
    def width(self) -> int:
        return max([len(self.heading) + 2, *map(len, self.cells)]) + 2


def to_json(value: Any) -> str:
    """Strict JSON, which has no inf or NaN: they become text."""

    def strict(each: Any) -> Any:
        if isinstance(each, dict):
            return {key: strict(item) for key, item in each.items()}
        if isinstance(each, list | tuple):
            return [strict(item) for item in each]
        return str(each) if isinstance(each, float) and not math.isfinite(each) else each

    return json.dumps(strict(value), indent=2, default=str) + "\n"


def _format(value: Any, style: str, scale: float = 0) -> str:
    """`scale` is the size of the largest value in the column, which shares its decimals."""
    if value is None or isinstance(value, str):
        return "-" if value is None else one_line(value)
    if not math.isfinite(value) or style in ("key", "precise"):
        return f"{value:.10g}"
    if style == "bound":  # rounded up, to stay a bound
        value = float(Context(2, ROUND_CEILING).create_decimal(Decimal(repr(value))))
    if style in ("error", "bound", "size"):
        return f"{value:.1e}"
    if style == "digits":
        return f"{value:.7g}"
    decimals, scale = 3 if style == "eigenvalue" else 4, scale or abs(value)
    return f"{value:.{decimals}{'f' if not scale or 0.01 <= scale < 1e5 else 'e'}}"


def _assured(shown: str, digits: str | None, style: str) -> str:
    """A cell without the digits that are not guaranteed, and right beyond the range of doubles."""
    if digits is None or not (number := Decimal(digits)).is_finite():
        return shown
    if number and abs(number.adjusted()) > 300:
        rounding = ROUND_CEILING if style == "bound" else None
        return f"{Context(2, rounding, MIN_EMIN, MAX_EMAX).plus(number):e}"
    last, known = (int(Decimal(each).as_tuple().exponent) for each in (shown, digits))
    return digits if digits.startswith("0e") or last < known else shown


def one_line(text: str) -> str:
    """Text on one line, without the control characters that would steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text).strip()


def _inert(value: Any) -> Any:
    """Keep a spreadsheet from taking text for a formula."""
    if not isinstance(value, str) or re.fullmatch(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?", value):
        return value
    return "'" + value if value.lstrip()[:1] in tuple("=+-@") else value


def _grid(columns: Sequence[Shown], form: str, escape: Any = str) -> str:
    # Number parsing is off: tabulate would read the cells again and cut them to six digits.
    return tabulate(
        [list(map(escape, row)) for row in zip(*(column.cells for column in columns), strict=True)],
        [escape(column.heading) for column in columns],
        form,
        colalign=["left" if column.style == "text" else "right" for column in columns],
        disable_numparse=True,
    )


def _plain(columns: list[Shown], title: str, notes: list[str]) -> str:
    """A table that is too wide continues below, with its leading keys repeated.

    An output stays beside its bound.
    """
    keys = list(itertools.takewhile(lambda column: column.style in ("key", "text"), columns[:-1]))
    keys = keys if sum(column.width for column in keys) < WIDTH - 20 else keys[:1]
    blocks = [list(keys)]
    for column in columns[len(keys) :]:
        if len(blocks[-1]) > len(keys) and sum(c.width for c in [*blocks[-1], column]) > WIDTH + 2:
            is_pair = column.heading.startswith(f"{blocks[-1][-1].heading}_bound")
            moved = [blocks[-1].pop()] if is_pair and len(blocks[-1]) > len(keys) + 1 else []
            blocks.append([*keys, *moved])
        blocks[-1].append(column)
    parts = [textwrap.fill(title, WIDTH), *(_grid(block, "simple") for block in blocks)]
    below = [textwrap.fill(n, WIDTH, subsequent_indent="    ") if n[0] == "[" else n for n in notes]
    return "\n\n".join(filter(None, [*parts, "\n".join(below)])) + "\n"


def _markdown(columns: list[Shown], title: str, notes: list[str]) -> str:
    def escape(text: str) -> str:
        return re.sub(r"([\\`*\[\]<>|&$~#]|\b_|_\b)", r"\\\1", text)

    parts = [title and f"**{escape(title)}**", _grid(columns, "pipe", escape), *map(escape, notes)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _latex(columns: list[Shown], title: str, notes: list[str]) -> str:
    def escape(text: str) -> str:
        return text.translate(str.maketrans(_LATEX))

    def cell(text: str) -> str:
        if number := re.fullmatch(r"(-?[0-9.]+)(?:e([-+][0-9]+))?", text):
            return f"${number[1]}" + (rf"\times 10^{{{int(number[2])}}}$" if number[2] else "$")
        if re.fullmatch(r"-?[0-9.]+ [-+±] [0-9.]+i", text):
            return "$" + text.replace("±", r"\pm") + "$"
        return escape(text)

    lines = [r"\begin{table}", r"\centering", title and rf"\caption{{{escape(title)}}}"]
    lines += [_grid(columns, "latex_raw", cell), *(rf"\par {escape(note)}" for note in notes)]
    return "\n".join(filter(None, [*lines, r"\end{table}"])) + "\n"
