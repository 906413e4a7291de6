"""The text that Octave's `save` writes: variables, each under lines such as `# type: matrix`."""

import math
import re

import numpy as np
import scipy

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.errors import InputError
from pseudospec_cli.files.contents import Contents, Variable, Wanted
from pseudospec_cli.files.source import Source

_START = re.compile(
    r"^[ \t]*[#%] *name: *(.*?) *\n\s*[#%] *type: *(?:global )?(.*?) *$", re.M | re.I
)
_KEYWORD = re.compile(r"^[ \t]*[#%] *(?:(\w+): *(\S+))?.*$", re.M)


def recognises(source: Source) -> bool:
    return bool(_START.search(source.start))


def read(source: Source, wanted: Wanted) -> Contents:
    found, parts = Contents(), _START.split(source.text())[1:]
    parents: list[tuple[str, int]] = []  # open structs and cells, with the members still to come
    for name, kind, block in zip(parts[::3], map(str.lower, parts[1::3]), parts[2::3], strict=True):
        while parents and not parents[-1][1]:
            parents.pop()
        owner = parents[-1][0] if parents else ""
        if parents:
            parents[-1] = owner, parents[-1][1] - 1
        keys = {key.lower(): value for key, value in _KEYWORD.findall(block)}
        body, path = _KEYWORD.sub("", block), f"{owner}.{name}" if owner else name
        if kind.endswith("struct"):
            parents.append((path, int(keys["length"])))
        elif kind == "cell":
            shape = body.split() if "ndims" in keys else (keys["rows"], keys["columns"])
            parents.append((path, math.prod(map(int, shape))))
        elif "<cell-element>" in path:
            if kind.endswith("string"):
                found.words[owner] = (*found.words.get(owner, ()), body.strip())
        elif kind.endswith("range"):
            found.arrays[path] = octave_range(*map(float, body.split()[:3]))
        elif kind.endswith(("matrix", "scalar", "bool")):
            found.arrays[path] = Variable.of(_array(kind, keys, body, f"{source}: {path}"))
    return found


def octave_range(base: float, limit: float, step: float) -> Variable:
    """With a step of 0, the limit is the count."""
    count = max(0, math.floor((limit - base) / step * (1 + 1e-15)) + 1 if step else int(limit))
    return Variable((1, count), count, lambda: base + step * np.arange(count)[None])


def _array(kind: str, keys: dict[str, str], body: str, where: str) -> Matrix:
    numbers = np.array(re.sub(r"[(),]", " ", body).replace("NA", "nan").split(), float)
    width = 1 + ("complex" in kind)

    def values(flat: Array, count: int) -> Array:
        if flat.size != count * width:
            raise InputError(
                f"{where} has {flat.size // width} entries, but declares {count}. The file is cut "
                "short or was edited; save it again."
            )
        return flat.ravel() if width == 1 else flat.reshape(-1, 2) @ np.array([1, 1j])

    if "ndims" in keys:  # the shape comes first, and then the entries by columns
        shape = numbers[: int(keys["ndims"])].astype(int)
        return values(numbers[len(shape) :], math.prod(shape)).reshape(shape, order="F")
    rows, columns = (int(keys.get(key, keys.get("size", 1))) for key in ("rows", "columns"))
    limits.require_matrix(rows, columns, numbers.size, where)
    if "sparse" in kind:
        table = numbers.reshape(-1, 2 + width)
        entries, places = values(table[:, 2:], int(keys["nnz"])), table[:, :2].T.astype(int) - 1
    elif "diagonal" in kind:
        entries = values(numbers, min(rows, columns))
        places = np.tile(np.arange(len(entries)), (2, 1))
    elif "permutation" in kind:
        entries, places = np.ones(rows), np.array([values(numbers, rows) - 1, range(rows)], int)
        places = places if keys["orient"] == "c" else places[::-1]
    else:
        return values(numbers, rows * columns).reshape(rows, columns)
    return scipy.sparse.coo_array((entries, tuple(places)), (rows, columns))
