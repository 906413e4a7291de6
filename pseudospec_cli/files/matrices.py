"""Read the generator A from a file of any supported format."""

import logging
from pathlib import Path

import numpy as np
import scipy

from pseudospec_cli.core.linear import Matrix, as_generator
from pseudospec_cli.errors import InputError, blame, suggest
from pseudospec_cli.files import binary
from pseudospec_cli.files.delimited import parse_table, without_numbered_header
from pseudospec_cli.files.matrix_market import is_matrix_market, parse_matrix_market
from pseudospec_cli.files.text import read_text

log = logging.getLogger(__name__)


def read_matrix(path: str | Path, variable: str | None = None) -> Matrix:
    """A square matrix from Matrix Market (also gzipped), .mat, .npy, .npz or delimited text.

    `variable` names it in a file that holds several.
    """
    path = Path(path)
    found = binary.variables(path)
    if variable and (found is None or "" in found):
        raise InputError(f"{path} has no named variables. Leave out 'variable'.", "variable")
    if found:
        name = _choose(found, variable, path)
        matrix = binary.load(found[name], path)
        _check_mass_matrix(found, name, path, insisted=bool(variable))
    else:
        matrix = read_text_array(path)
    with blame(str(path)):
        return as_generator(matrix)


def read_text_array(path: Path) -> Matrix:
    text = read_text(path)
    if is_matrix_market(text):
        return parse_matrix_market(text, str(path))
    if ".mtx" in map(str.lower, path.suffixes):
        raise InputError(
            f"{path}:1: the Matrix Market banner is missing. "
            "Add one like '%%MatrixMarket matrix coordinate real general'."
        )
    values = parse_table(text, str(path), square=True).values
    return without_numbered_header(values, values.shape[1])


def _choose(found: dict[str, binary.Variable], variable: str | None, path: Path) -> str:
    if variable:
        if not (named := _named(found, variable)):
            raise InputError(
                f"{path} has no variable '{variable}'. {suggest(variable, found)}", "variable"
            )
        return named
    square = [
        n
        for n, each in found.items()
        if len(each.shape) == 2 and each.shape[0] == each.shape[1] > 1
    ]
    if len(found) == 1 or len(square) == 1:
        return (square or list(found))[0]
    if named := _named(found, "A"):
        log.info("%s holds several arrays; using '%s'. Set 'variable' for another.", path, named)
        return named
    listing = ", ".join(f"{n} ({' x '.join(map(str, found[n].shape))})" for n in square or found)
    raise InputError(
        f"{path} holds {len(square) or 'no'} square matrices and none named A: {listing}. "
        f"Name the generator, as in 'variable: {(square or list(found))[0]}' or with --set."
    )


def _named(found: dict[str, binary.Variable], name: str) -> str | None:
    """The variable of that name, or else the only one that differs in case or lies in a struct."""
    near = [each for each in found if name.lower() in (each.lower(), each.lower().split(".")[-1])]
    return name if name in found else near[0] if len(near) == 1 else None


def _check_mass_matrix(
    found: dict[str, binary.Variable], name: str, path: Path, insisted: bool
) -> None:
    """A file with E beside A describes E u' = A u, and its A is not the generator."""
    mass = found.get(name[:-1] + "E")
    if not name.endswith("A") or mass is None or mass.shape != found[name].shape:
        return
    e = scipy.sparse.csr_array(binary.load(mass, path))
    if e.count_nonzero() == e.shape[0] and np.all(e.diagonal() == 1):
        return
    fact = f"{path} holds E beside A, so it describes E u' = A u, and A alone is not the generator"
    if not insisted:
        raise InputError(
            f"{fact}. Save inv(E) A if E is invertible, or set 'variable: {name}' to use A anyway."
        )
    log.warning("%s. psx solves u' = A u and ignores E.", fact)
