"""Read the matrices of a system from files of any format."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy

from pseudospec_cli.core.linear import Matrix, as_generator
from pseudospec_cli.errors import InputError, about, blame
from pseudospec_cli.files.contents import Labelled, Wanted, shown
from pseudospec_cli.files.formats import ArrayFile
from pseudospec_cli.files.names import with_states

log = logging.getLogger(__name__)


def read_matrix(path: str | Path, variable: str | None = None, format: str | None = None) -> Matrix:
    """A square matrix from a file in any format that the command line reads.

    `variable` names it in a file that holds several, and `format` settles an ambiguous table.
    """
    file = ArrayFile(Path(path), Wanted(square=True, format=(format,) if format else ()))
    name = generator_name(file, variable)
    if (mass := mass_beside(file, name)) and not variable:
        raise InputError(
            f"{describes_mass(file)}, and A alone is not the generator. Read each by name, as in "
            f"read_matrix(path, '{name}'), and pass read_matrix(path, '{mass}') as mass=."
        )
    return load_generator(file, name).values


def generator_name(file: ArrayFile, variable: str | None) -> str:
    """The array that `variable` names, or the only square one, or A."""
    if variable:
        with about("variable"):
            return file.require(variable)
    square = [name for name, each in file.arrays.items() if each.is_square]
    if len(file.arrays) == 1 or len(square) == 1:
        return (square or list(file.arrays))[0]
    if name := file.find("A"):
        return name
    raise InputError(
        f"{file.path} holds {len(square) or 'no'} square matrices and none named A: "
        f"{file.listing(square or file.arrays)}. Name the generator, as in "
        f"'variable: {(square or list(file.arrays))[0]}' or with --set."
    )


def load_generator(file: ArrayFile, name: str) -> Labelled:
    """A square matrix, whose `rows` are the names of its states if it has any."""
    with blame(str(file.path)):
        if (shape := file.arrays[name].shape)[:1] != shape[1:] and file.arrays[name].size != 1:
            raise InputError(
                f"the matrix has shape {shown(shape)}, but u' = Au needs a square one. Check that "
                "no row or column is missing. For lines of row, column and value, set "
                "'format: triplets'."
            )
    array = load_array(file, name)
    with blame(str(file.path)):
        return replace(array, values=as_generator(array.values))


def load_array(file: ArrayFile, name: str) -> Labelled:
    """An array of any shape. A square one has its columns in the order of its rows."""
    array = file.load(name)
    if array.values.ndim > 2 or 0 in array.values.shape:
        raise InputError(f"{file.path} holds an array of {shown(array.values.shape)}, no matrix.")
    with blame(str(file.path)):
        array = with_states(array) if file.arrays[name].is_square else array
    if (
        file.arrays[name].is_square
        and array.rows[-1:]
        and array.rows[-1].lower() in ("total", "sum")
    ):
        log.warning(
            "%s: '%s' is read as a state. Remove it if it is none.", file.path, array.rows[-1]
        )
    others = [n for n, each in file.arrays.items() if each.is_square and n != name]
    if others and file.arrays[name].is_square:
        array = array.noting(f"it also holds {', '.join(others[:5])}")
    kind = "sparse matrix" if scipy.sparse.issparse(array.values) else "matrix"
    file.report(name, array, f"a {shown(array.values.shape)} {kind}")
    return array


def mass_beside(file: ArrayFile, name: str) -> str | None:
    """The name of an E that stands beside A, unless it is the identity."""
    mass = name[:-1] + {"A": "E", "a": "e"}.get(name[-1:], "?")
    if mass not in file.arrays or file.arrays[mass].shape != file.arrays[name].shape:
        return None
    e = scipy.sparse.csr_array(np.atleast_2d(v) if (v := file.load(mass).values).ndim < 2 else v)
    return None if e.count_nonzero() == e.shape[0] and np.all(e.diagonal() == 1) else mass


def describes_mass(file: ArrayFile) -> str:
    return f"{file.path} holds E beside A, so it describes E u' = A u"
