"""What MATLAB and Octave show at the prompt: a common factor, blocks of columns, sparse entries."""

import re
from dataclasses import replace

import numpy as np
import scipy

from pseudospec_cli import limits
from pseudospec_cli.errors import InputError, quoted
from pseudospec_cli.files.contents import Contents, Labelled, Variable, Wanted
from pseudospec_cli.files.numbers import UNSIGNED, read_number
from pseudospec_cli.files.source import Line, Source
from pseudospec_cli.files.tables.parse import parse_table

_NAME = re.compile(r"([A-Za-z][\w.]*) *=")
_SCALAR = re.compile(r"[A-Za-z][\w.]* *= *\S+|>>.*")
# The first form is that of a live script, whose raised exponent is lost in copying: 10-3 or 103.
_FACTOR = re.compile(
    rf"10\^?{{?([-+]?[1-9]\d*)}}? *\*|({UNSIGNED}) *\*|Common scale factor is +({UNSIGNED})", re.I
)
_COLUMNS = re.compile(r"Columns? +(\d+)(?: +(?:through|and|to) +\d+)?:?", re.I)
_ENTRY = re.compile(r"\((\d+), *(\d+)\)\s+(?:-> *)?(.+)")
_SIZE = re.compile(r"rows = (\d+), cols = (\d+)|(\d+)[*x](\d+) sparse|shape \((\d+), (\d+)\)")


def recognises(source: Source) -> bool:
    lines = [_bare(line) for line in source.start.split("\n", 1000)[:1000]]
    marks = (_FACTOR, _COLUMNS, _ENTRY)
    is_marked = any(mark.fullmatch(line) for line in lines for mark in marks)
    return is_marked or sum(bool(_NAME.fullmatch(line)) for line in lines) > 1


def read(source: Source, wanted: Wanted) -> Contents:
    shown: dict[str, list[Line]] = {"": []}
    lines = shown[""]
    for number, line in source.lines():
        if name := _NAME.fullmatch(_bare(line)):
            if name[1] in shown:
                raise InputError(f"{source}:{number}: {name[1]} is shown twice. Keep one.")
            lines = shown[name[1]] = []
        elif _bare(line) and not _SCALAR.fullmatch(_bare(line)):
            lines.append((number, line))
    if len(shown) > 1 and not any(_FACTOR.fullmatch(_bare(line)) for _, line in shown[""]):
        del shown[""]  # a title
    numeric = {n: ls for n, ls in shown.items() if any(re.search(r"\d", line) for _, line in ls)}
    return Contents({n: Variable.of(_array(ls, str(source), wanted)) for n, ls in numeric.items()})


def _bare(line: str) -> str:
    return line.strip(' \t,;"')


def _array(lines: list[Line], source: str, wanted: Wanted) -> Labelled:
    factors = {n: match for n, line in lines if (match := _FACTOR.fullmatch(_bare(line)))}
    rest = [line for line in lines if line[0] not in factors]
    is_sparse = any(_ENTRY.fullmatch(_bare(line)) for _, line in rest)
    array = _sparse(rest, source, wanted) if is_sparse else _dense(rest, source, wanted)
    array = array.noting("it has only the digits that were displayed")
    for number, match in factors.items():
        if len(factors) > 1 or any(
            read_number(t.split()[0]) is not None for n, t in rest if n < number
        ):
            raise InputError(f"{source}:{number}: a factor stands among the rows. Show one array.")
        factor = read_number(f"1e{match[1]}" if match[1] else match[2] or match[3])
        array = array.noting(f"its factor {factor:g} is applied", values=array.values * factor)
    return array


def _dense(lines: list[Line], source: str, wanted: Wanted) -> Labelled:
    blocks: list[tuple[int, list[Line]]] = [(1, [])]  # each with its first column
    for number, line in lines:
        if heading := _COLUMNS.fullmatch(_bare(line)):
            blocks.append((int(heading[1]), []))
        else:
            blocks[-1][1].append((number, line))
    plain = Wanted(format=(*wanted.format, "dense"))
    parts: list[Labelled] = []
    for first, block in blocks[len(blocks) > 1 :]:
        parts.append(parse_table(((n, f"{line}\n") for n, line in block), source, plain))
        follows = first == 1 + sum(part.values.shape[1] for part in parts[:-1])
        if not follows or len(parts[-1].values) != len(parts[0].values):
            raise InputError(
                f"{source}:{block[0][0]}: the block from column {first} does not continue the one "
                "before it. Copy the whole display, or save the array to a file."
            )
    return replace(parts[0], values=np.hstack([part.values for part in parts]), columns=())


def _sparse(lines: list[Line], source: str, wanted: Wanted) -> Labelled:
    """Lines such as (2,1) 1.5. SciPy prints them too, and counts from 0."""
    places, values, size = [], [], None
    for number, line in lines:
        entry = _ENTRY.fullmatch(_bare(line))
        if entry and (value := read_number(entry[3])) is not None:
            places.append((int(entry[1]), int(entry[2])))
            values.append(value)
        elif entry or places:
            raise InputError(
                f"{source}:{number}: expected an entry such as (2,1) 1.5, got {quoted(line)}. If "
                "the display is cut short, save the matrix to a file."
            )
        elif declared := _SIZE.search(line):
            size = [int(each) for each in declared.groups() if each]
    from_scipy = any(re.search(r"\(\d+, \d+\)\t", line) for _, line in lines)
    base = int(np.min(places) > 0 and not from_scipy)
    indices = np.transpose(places) - base
    size = size or ([indices.max() + 1] * 2 if wanted.square else list(indices.max(axis=1) + 1))
    limits.require_matrix(size[0], size[1], len(values), source)
    matrix = scipy.sparse.coo_array((values, tuple(indices)), size)
    return Labelled(matrix).noting(f"its places are counted from {base}")
