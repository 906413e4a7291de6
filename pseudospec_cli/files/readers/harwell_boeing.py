"""The Harwell-Boeing and Rutherford-Boeing formats. SciPy reads only the real unsymmetric kind."""

import itertools
import re
from collections.abc import Iterator

import numpy as np
import scipy

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.errors import InputError, quoted
from pseudospec_cli.files.contents import Contents, Variable, Wanted
from pseudospec_cli.files.readers.matrix_market import mirrored
from pseudospec_cli.files.source import Line, Source

# A title, the counts of lines, the type and size, and the Fortran formats.
_HEADER = re.compile(
    r".*\n *\d+ +(\d+) +(\d+) +(\d+)(?: +(\d+))? *\n"
    r" *([rcipq])([usrhz])([ae]) +(\d+) +(\d+) +(\d+).*\n *(\(.*)\n",
    re.I,
)
_FORMAT = re.compile(r"\((?:([-+]?\d+)P,?)?\d*\(?(?:\d+P,?)?(?:I|E[SN]?|[DFG])(\d+)", re.I)
_MIRRORS = {"s": np.positive, "z": np.negative, "h": np.conjugate}


def recognises(source: Source) -> bool:
    return bool(_HEADER.match(source.start))


def read(source: Source, wanted: Wanted) -> Contents:
    header = _HEADER.match(source.start.lower())
    assert header
    field, symmetry, assembly = header.group(5, 6, 7)
    rows, columns, count = map(int, header.group(8, 9, 10))
    if assembly == "e" or field == "q":
        raise InputError(
            f"{source} is a Harwell-Boeing file of type {field}{symmetry}{assembly}, whose matrix "
            "is not assembled or has its values elsewhere. Save it as Matrix Market."
        )
    limits.require_matrix(rows, columns, count, str(source))
    lines = itertools.islice(source.lines(), 4 + bool(int(header[4] or 0)), None)
    sizes = columns + 1, count, count * {"p": 0, "c": 2}.get(field, 1)
    forms = _FORMAT.findall(header[11].replace(" ", ""))
    pointers, indices, *rest = (
        _block(lines, int(cards), size, form, str(source))
        for cards, size, form in zip(header.group(1, 2, 3), sizes, forms, strict=False)
        if size
    )
    values = np.ones(count) if field == "p" else rest[0].view(complex if field == "c" else float)
    arrays = values, indices.astype(np.int64) - 1, pointers.astype(np.int64) - 1
    (matrix := scipy.sparse.csc_array(arrays, (rows, columns))).check_format()
    part = matrix.tocoo()
    if symmetry in _MIRRORS and (part.row < part.col).any() and (part.row > part.col).any():
        raise InputError(f"{source} is of a symmetric type, but lists both triangles. Keep one.")
    whole = mirrored(part.data, part.row, part.col, (rows, columns), _MIRRORS.get(symmetry))
    return Contents({"": Variable.of(whole)})


def _block(
    lines: Iterator[Line], cards: int, size: int, form: tuple[str, str], source: str
) -> Array:
    """`size` numbers on `cards` lines. Fields may touch, or be narrower than is declared."""
    block, width = list(itertools.islice(lines, cards)), int(form[1])
    words = " ".join(line for _, line in block).split()
    if len(words) != size:
        fields = (line[k : k + width] for _, line in block for k in range(0, len(line), width))
        words = [word for field in fields if (word := field.replace(" ", ""))]
    if len(words) != size:
        raise InputError(
            f"{source}:{block[-1][0] if block else 'end'}: a block has {len(words)} numbers, but "
            f"the header declares {size}. The file is cut short or its header is wrong."
        )
    text = re.sub(r"(?<=[\d.])(?=[-+])", "e", " ".join(words).lower().replace("d", "e"))
    try:
        numbers = np.array(words := text.split(), float)
    except ValueError as error:
        raise InputError(
            f"{source}:{block[0][0]}: from here on, {quoted(error)}. Correct it."
        ) from None
    if form[0]:  # Fortran's scale factor applies only to numbers without an exponent
        numbers[["e" not in word for word in words]] /= 10.0 ** int(form[0])
    return numbers
