"""MATLAB's .mat files up to version 7. Structs are searched, and objects are passed over."""

import inspect
import math
import warnings
from functools import partial
from typing import Any

import numpy as np
import scipy

from pseudospec_cli.files.contents import Contents, Variable, Wanted
from pseudospec_cli.files.source import Source

_WITH_MEMBERS = ("struct", "cell", "char")
_OPAQUE = ("object", "function", "opaque", "unknown")


def recognises(source: Source) -> bool:
    is_version_4 = ".mat" in map(str.lower, source.path.suffixes) and 0 in source.head[:4]
    return source.head[124:128] in (b"\0\1IM", b"\1\0MI") or is_version_4


def read(source: Source, wanted: Wanted) -> Contents:
    found = Contents()
    try:
        with source.open() as file:
            listing = scipy.io.whosmat(file)
    except TypeError:  # it cannot list a workspace that holds objects
        for name, value in _load(source).items():
            if not name.startswith("__"):
                _add(found, name, value)
        return found
    for name, shape, kind in listing:
        if kind in _WITH_MEMBERS:
            _add(found, name, _variable(source, name))
        elif kind not in _OPAQUE and not name.startswith("__"):
            # A logical array may be sparse too, and the listing does not say.
            entries = 0 if kind in ("sparse", "logical") else math.prod(shape)
            found.arrays[name] = Variable(shape, entries, partial(_variable, source, name))
    return found


def _load(source: Source, **options: Any) -> dict[str, Any]:
    """Without mat_dtype, which would drop imaginary parts. Callers convert the integers."""
    if "spmatrix" in inspect.signature(scipy.io.loadmat).parameters:  # it warns if left open
        options["spmatrix"] = False
    with source.open() as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Duplicate variable name")  # every object is 'None'
        return scipy.io.loadmat(file, **options)


def _variable(source: Source, name: str) -> Any:
    return _load(source, variable_names=[name])[name]


def _add(found: Contents, name: str, value: Any) -> None:
    if scipy.sparse.issparse(value):
        found.arrays[name] = Variable.of(value)
    elif type(value) is not np.ndarray:  # objects and function handles are subclasses
        return
    elif value.dtype.kind in "biufc":
        found.arrays[name] = Variable.of(value)
    elif value.dtype.names and value.size == 1:  # as in the SuiteSparse collection: Problem.A
        for field in value.dtype.names:
            _add(found, f"{name}.{field}", value[field].item())
    elif not value.dtype.names:
        cells = [np.asarray(each) for each in value.flat]
        if all(cell.dtype.kind == "U" and cell.size == 1 for cell in cells):
            found.words[name] = tuple(cell.item().strip() for cell in cells)
