"""The Matrix Market format.

SciPy's reader takes 1.5D+02 for 1.5 without a word, and rejects files with bare CR line ends.
"""

import contextlib
import re

import numpy as np
import scipy

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.errors import InputError, quoted
from pseudospec_cli.files.numbers import read_number

BANNER = re.compile(r"^[ \t]*%+[ \t]*MatrixMarket\b(.*)$", re.I | re.M)
WIDTHS = {"real": 1, "double": 1, "integer": 1, "complex": 2, "pattern": 0}
MIRRORS = {
    "general": None,
    "symmetric": np.positive,
    "skew-symmetric": np.negative,
    "hermitian": np.conjugate,
}

Line = tuple[int, str]


def is_matrix_market(text: str) -> bool:
    return bool(BANNER.search(text[:10_000]))


def parse_matrix_market(text: str, source: str) -> Matrix:
    """The matrix in a text that has the banner."""
    banner = BANNER.search(text)
    assert banner
    top = text.count("\n", 0, banner.start()) + 1
    listed, width, symmetry = _kind(banner[1], f"{source}:{top}")
    numbered = enumerate(text[banner.end() :].split("\n"), top)
    lines = [(n, line) for n, raw in numbered if (line := re.split("[%#]", raw)[0].strip())]
    if not lines:
        raise InputError(f"{source} ends after its banner. Add the line that gives its size.")

    shape, count = _size(lines[0], listed, symmetry, source)
    if len(lines) - 1 != count:
        raise InputError(
            f"{source}:{lines[min(count + 1, len(lines) - 1)][0]}: the file has {len(lines) - 1} "
            f"entries, but line {lines[0][0]} declares {count}. It is cut short or its size line "
            "is wrong; save it again."
        )
    table = _entries(lines[1:], 2 * listed + width, source)
    parts = table[:, 2 * listed :]
    values = parts @ np.array([1, 1j]) if width == 2 else parts[:, 0] if width else np.ones(count)
    if listed:
        rows, columns = _indices(table[:, :2], shape, lines[1:], source)
    elif symmetry == "general":
        return values.reshape(shape, order="F")
    else:
        columns, rows = np.triu_indices(shape[0], symmetry == "skew-symmetric")
    if mirror := MIRRORS[symmetry]:
        _require_one_triangle(rows, columns, shape[0], lines[1:], source)
        off = rows != columns
        rows, columns = np.r_[rows, columns[off]], np.r_[columns, rows[off]]
        values = np.r_[values, mirror(values[off])]
    return scipy.sparse.coo_array((values, (rows, columns)), shape).tocsr()


def _kind(banner: str, where: str) -> tuple[bool, int, str]:
    """Whether entries list their indices, how many numbers make a value, and the symmetry."""
    match banner.lower().split():
        case ["matrix", ("coordinate" | "array") as layout, field, symmetry] if (
            field in WIDTHS and symmetry in MIRRORS and (layout, field) != ("array", "pattern")
        ):
            return layout == "coordinate", WIDTHS[field], symmetry
    raise InputError(
        f"{where}: the banner {quoted(banner.strip())} is not understood. "
        "Write one like '%%MatrixMarket matrix coordinate real general'."
    )


def _size(line: Line, listed: bool, symmetry: str, source: str) -> tuple[tuple[int, int], int]:
    """The shape, and the number of entries that must follow."""
    words, where = line[1].split(), f"{source}:{line[0]}"
    if len(words) != 2 + listed or not all(re.fullmatch("[0-9]{1,18}", word) for word in words):
        wanted = "rows, columns and entries" if listed else "rows and columns"
        raise InputError(f"{where}: expected the numbers of {wanted}, got {quoted(line[1])}.")
    rows, columns, *declared = map(int, words)
    if symmetry != "general" and rows != columns:
        raise InputError(f"{where}: a {symmetry} matrix cannot be {rows} x {columns}. Correct it.")
    half = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    count = declared[0] if listed else rows * columns if symmetry == "general" else half
    limits.require_matrix(rows, columns, count, where)
    return (rows, columns), count


def _entries(lines: list[Line], width: int, source: str) -> Array:
    with contextlib.suppress(ValueError):  # the plain case, at C speed
        table = np.loadtxt([line for _, line in lines], ndmin=2) if lines else np.empty((0, width))
        if table.shape[1] == width and np.isfinite(table).all():
            return table
    rows = []
    for number, line in lines:
        row = [read_number(word.replace(",", ".")) for word in line.split()]
        if len(row) != width or not all(isinstance(v, float) and np.isfinite(v) for v in row):
            raise InputError(
                f"{source}:{number}: expected {width} finite real number(s), got {quoted(line)}. "
                "Correct that entry."
            )
        rows.append(row)
    return np.array(rows)


def _indices(pairs: Array, shape: tuple[int, int], lines: list[Line], source: str) -> Array:
    if (bad := ((pairs < 1) | (pairs > shape) | (pairs % 1 != 0)).any(axis=1)).any():
        number, line = lines[bad.argmax()]
        raise InputError(
            f"{source}:{number}: {quoted(line)} lies outside a {shape[0]} x {shape[1]} matrix. "
            "Rows and columns count from 1."
        )
    return pairs.T.astype(np.int64) - 1


def _require_one_triangle(
    rows: Array, columns: Array, n: int, lines: list[Line], source: str
) -> None:
    """Mirroring an entry that is listed on both sides would silently double it."""
    if (twice := (rows < columns) & np.isin(rows * n + columns, columns * n + rows)).any():
        raise InputError(
            f"{source}:{lines[twice.argmax()][0]}: this entry and its mirror image are both "
            "listed. Keep one triangle, or write 'general' in the banner."
        )
