"""NumPy's .npy and .npz files. Sizes are checked first, and pickle is never used."""

import math
import zipfile
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.errors import InputError
from pseudospec_cli.files.contents import Contents, Labelled, Variable, Wanted
from pseudospec_cli.files.source import Source

Header = tuple[tuple[int, ...], np.dtype[Any]]

_SPARSE_PARTS = {"format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets"}


def recognises(source: Source) -> bool:
    is_archive = source.head.startswith(b"PK") and b".npy" in source.head
    return is_archive or source.head.startswith(b"\x93NUMPY")


def read(source: Source, wanted: Wanted) -> Contents:
    if source.head.startswith(b"PK"):
        return _archive(source)

    def whole() -> Array:
        with source.stream() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    shape, dtype = _header(source.stream())
    return Contents({"": Variable(shape, math.prod(shape), whole)} if dtype.kind in "biufc" else {})


def npz_headers(file: Path | IO[bytes]) -> dict[str, Header]:
    """The shape and type of each member of a .npz file."""
    with zipfile.ZipFile(file) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        return {name.removesuffix(".npy"): _header(archive.open(name)) for name in members}


def _header(file: IO[bytes]) -> Header:
    npy = np.lib.format
    with file:
        old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    return shape, dtype


def _archive(source: Source) -> Contents:
    with source.open() as file:
        headers = npz_headers(file)
    found = Contents()
    groups = [name.removesuffix("data") for name in headers if name.endswith("data")]
    for prefix in groups:  # as in data, indices, indptr, or A_data, A_indices, A_indptr
        parts = {part: prefix + part for part in _SPARSE_PARTS if prefix + part in headers}
        if (
            {"indices", "indptr"} <= parts.keys()
            or {"row", "col"} <= parts.keys()
            or ({"format", "shape"} <= parts.keys())
        ):
            sizes = {part: math.prod(headers.pop(name)[0]) for part, name in parts.items()}
            found.arrays[prefix.rstrip("_./") or "A"] = _sparse(source, parts, sizes)
    for name, (shape, dtype) in headers.items():
        if dtype.kind in "biufc":
            found.arrays[name] = Variable(shape, math.prod(shape), partial(_member, source, name))
        elif dtype.kind in "US" and len(shape) == 1 and shape[0] * dtype.itemsize < 1e8:
            words = _member(source, name).tolist()
            found.words[name] = tuple(w if dtype.kind == "U" else w.decode("latin1") for w in words)
    return found


def _member(source: Source, name: str) -> Array:
    with source.open() as file, np.load(file, allow_pickle=False) as archive:
        return archive[name]


def _sparse(source: Source, parts: dict[str, str], sizes: dict[str, int]) -> Variable:
    """A matrix that `save_npz` wrote, or whose arrays were saved one by one."""

    def part(name: str) -> Array:
        return _member(source, parts[name])

    entries = max(sizes.values())
    limits.require_matrix(1, 1, entries, str(source))
    if "shape" in parts:
        shape = tuple(int(each) for each in part("shape"))
    elif "indptr" in parts:
        shape = (sizes["indptr"] - 1,) * 2
    else:
        shape = (int(max(part("row").max(), part("col").max())) + 1,) * 2

    def build() -> Matrix:
        form = part("format").astype(str).item() if "format" in parts else ""
        if "indptr" not in parts:
            if form == "dia":
                return scipy.sparse.dia_array((part("data"), part("offsets")), shape)
            places = tuple(part("coords")) if "coords" in parts else (part("row"), part("col"))
            return scipy.sparse.coo_array((part("data"), places), shape)
        if form not in ("", "csr", "csc", "bsr"):
            raise InputError(f"{source} has the sparse format {form!r}. Save it with save_npz.")
        guess = "csr" if sizes["indptr"] == shape[0] + 1 else "csc"
        arrays = part("data"), part("indices"), part("indptr")
        matrix = getattr(scipy.sparse, f"{form or guess}_array")(arrays, shape)
        if form:
            return matrix
        return Labelled(matrix).noting(
            f"its arrays are taken as {guess.upper()}, since no member 'format' says 'csr' or 'csc'"
        )

    return Variable(shape, entries, build)
