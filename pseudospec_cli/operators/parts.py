"""Check what a user gives for E, B, C, W and g, and make a system of it."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array, as_numbers
from pseudospec_cli.core.forcing import Forcing, as_forcing
from pseudospec_cli.core.linear import Matrix, dense, is_dense, is_positive
from pseudospec_cli.errors import InputError, about
from pseudospec_cli.files.formula import Formula
from pseudospec_cli.files.landmarks import landmarks

_SHAPES = {
    "mass": "E must be {n} x {n}, as A is",
    "weight": "W must be {n} x {n}, as A is",
    "input": "B needs {n} rows, and a column for each input",
    "output": "C needs {n} columns, and a row for each output",
}


def part(key: str, value: Any, matrix: Matrix) -> Matrix | None:
    """A finite matrix of the shape that goes with A. A vector is a column, a row or a diagonal."""
    if value is None:
        return None
    n, is_square = matrix.shape[0], key in ("mass", "weight")
    with about(key):
        if scipy.sparse.issparse(value):
            given = scipy.sparse.csr_array(value)
            given = scipy.sparse.csr_array(
                (as_numbers(given.data, key), given.indices, given.indptr), given.shape
            )
        elif (given := as_numbers(value, key)).size == 1 and is_square:
            given = given.item() * scipy.sparse.eye_array(n, format="csr")
        elif given.size == n and max(given.shape, default=1) == n:
            vector = given.ravel()
            given = scipy.sparse.diags_array(vector, format="csr") if is_square else vector[:, None]
            given = given.T if key == "output" else given
        sides = given.shape if is_square else given.shape[key == "output" :][:1]
        if given.ndim != 2 or set(sides) != {n} or not min(given.shape):
            shape = " x ".join(map(str, given.shape)) or "1"
            raise InputError(f"{key} has shape {shape}, but {_SHAPES[key].format(n=n)}. Mend it.")
    if not is_square:
        return given
    return dense(given) if is_dense(matrix) else scipy.sparse.csr_array(given)


def energy(weight: Any, mass: Matrix | None, matrix: Matrix) -> Matrix | None:
    """W, which must make a norm."""
    if isinstance(weight, str) and weight.lower() == "mass":
        if mass is None:
            raise InputError(
                "weight: mass needs a mass matrix. Give 'mass', or W itself.", "weight"
            )
        weight = mass
    if (gram := part("weight", weight, matrix)) is None:
        return None
    fault = "is not symmetric" if abs(gram - gram.conj().T).max() > 1e-12 * abs(gram).max() else ""
    if fault or not is_positive(gram):
        raise InputError(
            f"weight {fault or 'is not positive definite'}, so u*Wu is no squared norm. Give a "
            "symmetric positive definite W, or leave it out for the Euclidean norm.",
            "weight",
        )
    return gram


def forcing_from(source: Any, parameters: Mapping[str, Any] | None = None) -> Forcing | None:
    """As `as_forcing`, where text is a formula in t."""
    if isinstance(source, list | tuple) and any(isinstance(each, str) for each in source):
        source = [forcing_from(each, parameters) for each in source]
    if not isinstance(source, str):
        return None if source is None else as_forcing(source)
    known = dict(parameters or {})
    with about("forcing"):
        formula = Formula(source, ["t", *known])

    def sample(t: Array) -> Array:
        with about("forcing"):
            return np.broadcast_to(formula.finite(known | {"t": t}), t.shape)[:, None, None]

    @lru_cache(1)
    def marks(end: float) -> Array:
        with about("forcing"):
            return landmarks(formula, known, "t", 0.0, end)

    return Forcing(sample, marks)
