"""The formats that psx reads, each known by its content, and the choice of an array in a file."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np
import scipy

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import as_numbers
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.errors import InputError, suggest
from pseudospec_cli.files.contents import Contents, Labelled, Wanted, shown
from pseudospec_cli.files.names import counted
from pseudospec_cli.files.readers import (
    bracketed,
    delimited,
    display,
    harwell_boeing,
    hdf5,
    matlab,
    matrix_market,
    numpy_files,
    octave,
    workbook,
)
from pseudospec_cli.files.source import Source
from pseudospec_cli.files.text import reading

log = logging.getLogger(__name__)


class Reader(Protocol):
    def recognises(self, source: Source) -> bool: ...
    def read(self, source: Source, wanted: Wanted) -> Contents: ...


# The first that recognises a file reads it.
BINARY: dict[str, Reader] = {
    "NumPy file": numpy_files,
    "Excel workbook": workbook,
    "HDF5 file": hdf5,
    "MATLAB file": matlab,
}
TEXT: dict[str, Reader] = {
    "Matrix Market file": matrix_market,
    "Octave text file": octave,
    "Harwell-Boeing file": harwell_boeing,
    "array in brackets": bracketed,
    "display of an array": display,
    "table": delimited,
}
# What stays unread, by the pattern of its first bytes.
UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old (.xls) or encrypted Office file. Save it as .xlsx or CSV",
    rb"PK.*opendocument": "an OpenDocument file. Save it as .xlsx or CSV",
    rb"PK\x03\x04": "a zip archive of no known kind. Unpack it, or save it as .xlsx or CSV",
    rb".{257}ustar": "a tar archive. Unpack it, and name the file inside",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!": "a Zstandard, 7z or RAR archive. Unpack it",
    rb"\x80[\x02-\x05]": "a pickle, which could run code. Use numpy.save",
    rb"PAR1|ARROW1|FEA1": "a Parquet or Arrow file. Save it as CSV",
    rb"RD[XAB][23]\n|X\n\0\0\0": "a file of R's own. Use write.csv",
    rb"Octave-1-[LB]": "in Octave's binary format. Use save -v7",
    rb"CDF[\x01\x02\x05]": "a classic NetCDF file. Save it as .npy or CSV",
    rb"\x00\x12\x7b[\x4e\x50]": "in PETSc's binary format. Save it as Matrix Market",
    rb"SQLite format": "an SQLite database. Export the table as CSV",
    rb"%PDF|\x89PNG|\xff\xd8\xff|\{\\rtf": "a document or a picture. Save the numbers as CSV",
    rb"(?i:\W{0,9}<(\?xml|!doctype|html|table))": "HTML or XML. Save the numbers as CSV",
    rb"version https://git-lfs": "a Git LFS pointer, not the file itself. Run 'git lfs pull'",
}
_NAMES = re.compile(r"names?|labels?|states?|species|compartments|nuc(s|lides)|index", re.I)


def format_of(source: Source) -> tuple[str, Reader]:
    for kind, reader in BINARY.items():
        if reader.recognises(source):
            return kind, reader
    for pattern, what in UNREAD.items():
        if re.match(pattern, source.head, re.S):
            raise InputError(f"{source} is not read, because it is {what}.")
    if "\0" in source.start:
        raise InputError(f"{source} is not text, nor a format that psx knows. Save it as CSV.")
    return next((kind, reader) for kind, reader in TEXT.items() if reader.recognises(source))


class ArrayFile:
    """A file in any format. `arrays` lists what it holds."""

    def __init__(self, path: Path, wanted: Wanted) -> None:
        self.path, source = path, Source(path)
        self.kind, reader = format_of(source)
        with reading(path, self.kind):
            contents = reader.read(source, wanted)
        self.arrays, self._words = contents.arrays, contents.words
        if not self.arrays:
            raise InputError(
                f"{path} holds no array of numbers. Save one as .npy, .npz, .mat or CSV; pickled "
                "objects and MATLAB's objects, such as tables, are not read."
            )

    def find(self, *names: str) -> str | None:
        """The array with the first of these names, in whatever case or struct if that is clear."""
        for name in names:
            near = [n for n in self.arrays if name.lower() in (n.lower(), n.lower().split(".")[-1])]
            exact = [n for n in near if n.split(".")[-1] == name]
            if name in self.arrays or len(near) == 1 or len(exact) == 1:
                return name if name in self.arrays else (exact or near)[0]
        return None

    def require(self, name: str) -> str:
        if "" in self.arrays:
            raise InputError(f"{self.path} has no named variables. Leave out 'variable'.")
        if (found := self.find(name)) is None:
            raise InputError(f"{self.path} has no variable '{name}'. {suggest(name, self.arrays)}")
        return found

    def listing(self, names: Iterable[str]) -> str:
        return ", ".join(f"{name} ({shown(self.arrays[name].shape)})" for name in names)

    def load(self, name: str) -> Labelled:
        """An array of finite doubles, or a CSR matrix of them, with any names of its rows."""
        variable = self.arrays[name]
        rows, columns = (*variable.shape, 1, 1)[:2]
        limits.require_matrix(rows, columns, variable.entries, str(self.path))
        with reading(self.path, self.kind):
            array = variable.read()
            array = array if isinstance(array, Labelled) else Labelled(array)
            values = _doubles(array.values, f"{self.path}: {name or 'the array'}")
        return replace(array, values=values, rows=array.rows or self._names(rows))

    def report(self, name: str, array: Labelled, what: str) -> None:
        """Say in one note what was read."""
        origin = f"'{name}' in {self.path}" if name else str(self.path)
        for side, names in (("rows", array.rows), ("columns", array.columns)):
            if any(names) and not counted(names) and (side == "rows" or names != array.rows):
                what += (
                    f", {side} named {', '.join(names if len(names) < 5 else [*names[:3], '...'])}"
                )
        log.info("read %s: %s.", origin, "; ".join([what, *array.remarks]))

    def _names(self, count: int) -> tuple[str, ...]:
        """The list of words that has one for each row, if it is clear which that is."""
        lists = {key: w for key, w in self._words.items() if len(set(w)) == len(w) == count > 1}
        likely = [words for key, words in lists.items() if _NAMES.search(key)] or [*lists.values()]
        return likely[0] if len(set(likely)) == 1 else ()


def _doubles(values: Matrix, what: str) -> Matrix:
    if not scipy.sparse.issparse(values):
        return as_numbers(values, what)
    if values.format in ("csr", "csc", "bsr"):
        values.check_format()  # compiled code would trust the indices
    if not np.isfinite(values.data).all():
        entries = values.tocoo()
        for bad in np.flatnonzero(~np.isfinite(entries.data)):
            raise InputError(
                f"{what} holds {entries.data[bad]} at row {entries.row[bad] + 1}, column "
                f"{entries.col[bad] + 1}. Every entry must be finite; correct that one."
            )
    # Doubles first, since small integers could overflow where repeated entries are summed.
    matrix = scipy.sparse.csr_array(values.astype(np.result_type(values.dtype, float), copy=False))
    matrix.data = np.ascontiguousarray(as_numbers(matrix.data, what))
    return matrix
