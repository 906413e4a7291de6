"""Arrays in .npy, .npz and MATLAB files. Sizes are checked first, and pickle is never used."""

import math
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.errors import InputError
from pseudospec_cli.files.text import first_bytes, reading


@dataclass(frozen=True)
class Variable:
    """A numeric array in a file, which is read only if it is chosen."""

    shape: tuple[int, ...]
    entries: int
    read: Callable[[], Matrix]


def variables(path: Path) -> dict[str, Variable] | None:
    """The numeric arrays in a binary file by name, or None if the file is text."""
    head = first_bytes(path, 520)
    if head.startswith(b"\x93NUMPY"):
        lister, kind = _npy, ".npy file"
    elif head.startswith(b"PK"):
        lister, kind = _npz, ".npz file"
    elif b"\x89HDF" in (head[:4], head[512:516]):
        lister, kind = _hdf5, "MATLAB v7.3 file"
    elif head[124:128] in (b"\0\1IM", b"\1\0MI") or (
        path.suffix.lower() == ".mat" and 0 in head[:4]
    ):
        lister, kind = _matlab, "MATLAB file"
    else:
        return None
    with reading(path, kind):
        found = dict(lister(path))
    if not found:
        raise InputError(
            f"{path} holds no array of numbers. Save one as .npy, .npz, .mat or CSV; pickled "
            "objects and workbooks are not read."
        )
    return found


def load(variable: Variable, path: Path) -> Matrix:
    rows, columns = (*variable.shape, 1, 1)[:2]
    limits.require_matrix(rows, columns, variable.entries, str(path))
    with reading(path, "array file"):
        array = variable.read()
        if scipy.sparse.issparse(array) and array.format in ("csr", "csc", "bsr"):
            array.check_format()  # compiled code would trust the indices
    return array


def npz_headers(path: Path) -> dict[str, tuple[tuple[int, ...], np.dtype[Any]]]:
    """The shape and type of each member of a .npz file."""
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        return {name.removesuffix(".npy"): _header(archive.open(name)) for name in members}


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    npy = np.lib.format
    with file:
        old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    return shape, dtype


def _npy(path: Path) -> Iterator[tuple[str, Variable]]:
    shape, dtype = _header(path.open("rb"))
    if dtype.kind in "biufc":
        yield "", Variable(shape, math.prod(shape), partial(np.load, path, allow_pickle=False))


def _npz(path: Path) -> Iterator[tuple[str, Variable]]:
    def member(name: str) -> Array:
        with np.load(path, allow_pickle=False) as archive:
            return archive[name]

    headers = npz_headers(path)
    if {"format", "shape", "data"} <= headers.keys() and headers["shape"][0] == (2,):
        entries = max(math.prod(shape) for shape, _ in headers.values())
        size = tuple(member("shape").tolist())
        yield "", Variable(size, entries, partial(scipy.sparse.load_npz, path))
        return
    for name, (shape, dtype) in headers.items():
        if dtype.kind in "biufc":
            yield name, Variable(shape, math.prod(shape), partial(member, name))


def _matlab(path: Path) -> Iterator[tuple[str, Variable]]:
    def member(name: str, field: str = "") -> Matrix:
        # Without mat_dtype, which would drop imaginary parts. Callers convert the integers.
        value = scipy.io.loadmat(path, variable_names=[name])[name]
        return value[field].item() if field else value

    for name, shape, kind in scipy.io.whosmat(path):
        if kind == "struct" and shape == (1, 1):  # as in the SuiteSparse collection: Problem.A
            record = member(name)
            for field in record.dtype.names or ():
                if (value := record[field].item()).dtype.kind in "biufc":
                    yield (
                        f"{name}.{field}",
                        Variable(value.shape, value.size, partial(member, name, field)),
                    )
        elif kind not in ("struct", "cell", "char", "object", "function", "opaque", "unknown"):
            entries = 0 if kind == "sparse" else math.prod(shape)
            yield name, Variable(shape, entries, partial(member, name))


def _hdf5(path: Path) -> Iterator[tuple[str, Variable]]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{path} is a MATLAB v7.3 file, which needs h5py. Run 'pip install h5py' (the extra "
            "hdf5), or save it with -v7."
        ) from None

    def numbers(dataset: Any) -> Array:
        values = dataset[()]
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    def member(name: str, shape: tuple[int, ...]) -> Matrix:
        with h5py.File(path) as file:
            if isinstance(item := file[name], h5py.Dataset):
                return numbers(item).T if is_matlab else numbers(item)
            if "data" not in item:
                return scipy.sparse.csc_array(shape)
            parts = numbers(item["data"]), *(item[k][()].astype(np.int64) for k in ("ir", "jc"))
            return scipy.sparse.csc_array(parts, shape)

    def walk(group: Any) -> Iterator[tuple[str, Variable]]:
        for key in group:
            if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
                continue
            item = group[key]
            if "MATLAB_sparse" in item.attrs:
                shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
                entries = len(item.get("data", ()))
            elif isinstance(item, h5py.Group):
                yield from walk(item)
                continue
            elif item.dtype.kind in "biufcV" and item.attrs.get("MATLAB_class") != b"char":
                shape, entries = item.shape[:: -1 if is_matlab else 1], item.size
            else:
                continue
            name = item.name[1:].replace("/", ".")
            yield name, Variable(shape, entries, partial(member, item.name, shape))

    is_matlab = first_bytes(path, 4) != b"\x89HDF"  # MATLAB stores by columns, behind its header
    with h5py.File(path) as file:
        is_matlab = is_matlab or any("MATLAB_class" in file[key].attrs for key in file)
        yield from walk(file)
