"""The Matrix Market format.

SciPy's reader takes 1.5D+02 for 1.5 without a word, and rejects files with bare CR line ends.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np
import scipy

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.errors import InputError, quoted
from pseudospec_cli.files.contents import Contents, Variable, Wanted
from pseudospec_cli.files.numbers import plain_numbers, read_number
from pseudospec_cli.files.source import Line, Source, lines_of

BANNER = re.compile(r"^[ \t]*%+[ \t]*MatrixMarket\b(.*)$", re.I | re.M)
WIDTHS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
MIRRORS: dict[str, np.ufunc | None] = {
    "general": None,
    "symmetric": np.positive,
    "skew-symmetric": np.negative,
    "hermitian": np.conjugate,
}


def recognises(source: Source) -> bool:
    return bool(BANNER.search(source.start)) or ".mtx" in map(str.lower, source.path.suffixes)


def read(source: Source, wanted: Wanted) -> Contents:
    if not (banner := BANNER.search(source.start)):
        raise InputError(
            f"{source}:1: the Matrix Market banner is missing. "
            "Add one like '%%MatrixMarket matrix coordinate real general'."
        )
    top = source.start.count("\n", 0, banner.start()) + 1
    listed, width, symmetry = _kind(banner[1], f"{source}:{top}")
    if not (sized := next(_filled(source.lines(), top), None)):
        raise InputError(f"{source} ends after its banner. Add the line that gives its size.")
    shape, count = _size(sized, listed, symmetry, str(source))

    def line_of(entry: int) -> Line:
        """Only an error needs this, so the file is read again."""
        return [sized, *islice(_filled(source.lines(), sized[0]), entry + 1)][-1]

    def matrix() -> Matrix:
        table = _table(source, sized[0], count, 2 * listed + width)
        if len(table) != count:
            raise InputError(
                f"{source}:{line_of(count)[0]}: the file has {'over ' * (len(table) > count)}"
                f"{min(len(table), count)} entries, but line {sized[0]} declares {count}. It is "
                "cut short or its size line is wrong; save it again."
            )
        parts = table[:, 2 * listed :]
        values = (
            parts @ np.array([1, 1j]) if width == 2 else parts[:, 0] if width else np.ones(count)
        )
        if listed:
            rows, columns = _indices(table[:, :2], shape, line_of, str(source))
        elif symmetry == "general":
            return values.reshape(shape, order="F")
        else:
            columns, rows = np.triu_indices(shape[0], symmetry == "skew-symmetric")
        if mirror := MIRRORS[symmetry]:
            _require_one_triangle(rows, columns, shape[0], line_of, str(source))
        return mirrored(values, rows, columns, shape, mirror)

    return Contents({"": Variable(shape, count, matrix)})


def mirrored(
    values: Array, rows: Array, columns: Array, shape: tuple[int, int], mirror: np.ufunc | None
) -> Matrix:
    """A sparse matrix, with each entry off the diagonal also at its mirror image if asked."""
    if mirror:
        off = rows != columns
        rows, columns = np.r_[rows, columns[off]], np.r_[columns, rows[off]]
        values = np.r_[values, mirror(values[off])]
    return scipy.sparse.coo_array((values, (rows, columns)), shape)


def _filled(lines: Iterable[Line], after: int) -> Iterator[Line]:
    """The lines after this one that hold more than a comment."""
    stripped = ((n, re.split("[%#]", line)[0].strip()) for n, line in lines if n > after)
    return (line for line in stripped if line[1])


def _table(source: Source, after: int, count: int, width: int) -> Array:
    """The entries below the size line. Reading stops soon after there are too many."""
    blocks = [np.empty((0, width))]
    for piece in source.pieces():
        plain = plain_numbers(piece[1]) if piece[0] > after else None
        if plain is None or plain.shape[1] != width or np.iscomplexobj(plain):
            plain = _entries(list(_filled(lines_of(piece), after)), width, str(source))
        blocks.append(plain)
        if (count := count - len(plain)) < 0:
            break
    return np.vstack(blocks)


def _kind(banner: str, where: str) -> tuple[bool, int, str]:
    """Whether entries list their indices, how many numbers make a value, and the symmetry."""
    match banner.lower().rstrip(",; \t").split():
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
    table = plain_numbers("\n".join(line for _, line in lines))
    if table is not None and table.shape[1] == width and not np.iscomplexobj(table):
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
    return np.array(rows).reshape(-1, width)


def _indices(
    pairs: Array, shape: tuple[int, int], line_of: Callable[[int], Line], source: str
) -> Array:
    if (bad := ((pairs < 1) | (pairs > shape) | (pairs % 1 != 0)).any(axis=1)).any():
        number, line = line_of(int(bad.argmax()))
        raise InputError(
            f"{source}:{number}: {quoted(line)} lies outside a {shape[0]} x {shape[1]} matrix. "
            "Rows and columns count from 1."
        )
    return pairs.T.astype(np.int64) - 1


def _require_one_triangle(
    rows: Array, columns: Array, n: int, line_of: Callable[[int], Line], source: str
) -> None:
    """Mirroring an entry that is listed on both sides would silently double it."""
    if (twice := (rows < columns) & np.isin(rows * n + columns, columns * n + rows)).any():
        raise InputError(
            f"{source}:{line_of(int(twice.argmax()))[0]}: this entry and its mirror image are both "
            "listed. Keep one triangle, or write 'general' in the banner."
        )
