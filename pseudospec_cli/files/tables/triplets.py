"""A sparse matrix as lines of row, column and value."""

from dataclasses import replace

import numpy as np
import scipy

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.errors import InputError
from pseudospec_cli.files.contents import Labelled, Wanted


def from_triplets(table: Labelled, wanted: Wanted, source: str) -> Labelled:
    values = table.values
    if values.shape[1] not in (3, 4) or not are_whole(values[:, :2]):
        raise InputError(
            f"{source} holds no triplets. Each line needs a row and a column, as whole numbers, "
            "and then a value or its real and imaginary parts. Or set 'format: dense'."
        )
    places = values[:, :2].real.astype(np.int64)
    entries = values[:, 2] + 1j * values[:, 3] if values.shape[1] == 4 else values[:, 2]
    base = int(places.min() > 0)
    size = places.max(axis=0) + 1 - base
    if (
        len(entries) > 1
        and entries[0] == len(entries) - 1
        and (places[0] >= places.max(axis=0)).all()
    ):
        table = table.noting("its first line gives the size")
        size, places, entries = places[0], places[1:], entries[1:]
    rows, columns = [int(size.max())] * 2 if wanted.square else map(int, size)
    limits.require_matrix(rows, columns, len(entries), source)
    shape = max(rows, wanted.states or 0), columns
    places -= base
    matrix = scipy.sparse.csr_array((entries, tuple(places.T)), shape)
    summed = ", with repeated places summed" * (matrix.nnz < len(entries))
    remark = f"its lines are row, column and value, counted from {base}{summed}"
    return replace(table.noting(remark), values=matrix, rows=(), columns=())


def fill_a_matrix(places: Array) -> bool:
    """Whether pairs could be the places of a generator's entries: they leave no state out."""
    if not are_whole(places):
        return False
    states = np.union1d(*map(np.unique, places.real.T))
    distinct = len(np.unique(places.real @ [len(states) + 1.0, 1.0]))
    return counts(states) and distinct > (len(places) - 1) * (0.9 if len(places) < 12 else 0.1)


def are_whole(values: Array) -> bool:
    real = values.real
    return not (np.iscomplexobj(values) and values.imag.any()) and bool(
        ((real >= 0) & (real < 2**53) & (real == np.floor(real))).all()
    )


def counts(values: Array) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..."""
    return values[0] in (0, 1) and np.array_equal(values, values[0] + np.arange(len(values)))
