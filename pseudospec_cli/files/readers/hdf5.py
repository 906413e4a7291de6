"""HDF5, as MATLAB (-v7.3), Octave (-hdf5), Julia and h5py write it.

All but h5py store arrays by columns, so that they appear transposed. Their marks tell them apart.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.errors import InputError
from pseudospec_cli.files.contents import Contents, Labelled, Variable, Wanted
from pseudospec_cli.files.readers.octave import octave_range
from pseudospec_cli.files.source import Source

_COMPLEX = (("real", "imag"), ("re", "im"), ("r", "i"))
_MOST_WORDS = 10**6


def recognises(source: Source) -> bool:
    """The signature may stand behind a block of the user's own."""
    return any(source.head.startswith(b"\x89HDF", at) for at in (0, *(512 << k for k in range(7))))


def read(source: Source, wanted: Wanted) -> Contents:
    found = Contents()
    with _opened(source) as file:
        if "PYTABLES_FORMAT_VERSION" in file.attrs and any(
            "pandas_type" in file[k].attrs for k in file
        ):
            raise InputError(f"{source} is a pandas HDF store, which is not read. Use to_csv.")
        by_columns = source.head.startswith((b"MATLAB", b"Julia", b"HDF5-based Julia"))
        _walk(source, file, "", by_columns, found, {file.id})
    return found


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{source} is an HDF5 or MATLAB v7.3 file, which needs h5py. Run 'pip install h5py' "
            "(the extra hdf5), or save it with -v7."
        ) from None
    with source.open() as raw, h5py.File(raw, "r") as file:
        yield file


def _walk(
    source: Source, group: Any, prefix: str, by_columns: bool, found: Contents, seen: set[Any]
) -> None:
    import h5py

    for key in group:
        if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
            continue
        item, name, flipped, kind = group[key], prefix + key, by_columns, ""
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            item, kind, flipped = item["value"], _text(item["type"][()]), True
        matlab = _text(item.attrs.get("MATLAB_class", ""))
        if "MATLAB_object_decode" in item.attrs or "MATLAB_empty" in item.attrs or "string" in kind:
            continue
        if isinstance(item, h5py.Group):
            if sparse := _sparse_layout(item, kind):
                read = partial(_sparse, source, item.name, *sparse)
                found.arrays[name] = Variable(sparse[0], len(item.get("data", ())), read)
            elif item.id not in seen and kind != "cell":
                _walk(source, item, f"{name}.", flipped, found, seen | {item.id})
        elif not isinstance(item, h5py.Dataset) or item.shape is None or matlab == "char":
            continue
        elif kind.endswith("range"):
            found.arrays[name] = octave_range(*item[()].tolist()[:3])
        elif item.dtype.kind in "biufc" or item.dtype.names in _COMPLEX:
            flipped = flipped or bool(matlab)
            read = partial(_dense, source, item.name, flipped)
            found.arrays[name] = Variable(item.shape[:: -1 if flipped else 1], item.size, read)
        elif item.size <= _MOST_WORDS and (words := _words(item, matlab)):
            found.words[name] = words


def _text(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def _words(item: Any, matlab: str) -> tuple[str, ...]:
    import h5py

    if h5py.check_string_dtype(item.dtype) and item.ndim == 1:
        return tuple(map(_text, item[()]))
    cells = [item.file[reference] for reference in item[()].flat] if matlab == "cell" else []
    if all(_text(cell.attrs.get("MATLAB_class")) == "char" for cell in cells):
        return tuple("".join(map(chr, cell[()].flat)) for cell in cells)
    return ()


def _numbers(dataset: Any) -> Array:
    values = np.asarray(dataset[()])
    return values[names[0]] + 1j * values[names[1]] if (names := values.dtype.names) else values


def _dense(source: Source, name: str, flipped: bool) -> Matrix | Labelled:
    with _opened(source) as file:
        values = _numbers(file[name])
    if flipped or values.ndim != 2 or 1 in values.shape:
        return values.T if flipped else values
    return Labelled(values).noting("taken by rows as h5py writes, not by columns as h5write does")


def _sparse_layout(group: Any, kind: str) -> tuple[tuple[int, ...], str, str, str] | None:
    """The shape, SciPy's name of the format, and the names of the indices and the pointers."""
    if "MATLAB_sparse" in group.attrs:
        return (int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1), "csc", "ir", "jc"
    if kind.startswith("sparse"):
        return (int(group["nr"][()]), int(group["nc"][()])), "csc", "ridx", "cidx"
    form = _text(group.attrs.get("encoding-type", group.attrs.get("format", "")))[:3]
    if form in ("csr", "csc") and "shape" in group.attrs and "indptr" in group:
        return tuple(map(int, group.attrs["shape"])), form, "indices", "indptr"
    return None


def _sparse(source: Source, name: str, shape: tuple[int, ...], form: str, *parts: str) -> Matrix:
    with _opened(source) as file:
        if "data" not in (group := file[name]):
            return scipy.sparse.csc_array(shape)
        indices = (group[part][()].astype(np.int64).ravel() for part in parts)
        arrays = _numbers(group["data"]).ravel(), *indices
    return getattr(scipy.sparse, f"{form}_array")(arrays, shape)
