"""Read samples of the forcing g(t) from a file."""

import re
from pathlib import Path

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import dense
from pseudospec_cli.errors import InputError
from pseudospec_cli.files.contents import Labelled, Wanted, shown
from pseudospec_cli.files.formats import ArrayFile


def read_forcing(path: Path, wanted: Wanted) -> tuple[Array, Array]:
    """t[row] and values[row, input], from a column or variable t and those beside it."""
    file = ArrayFile(path, wanted)
    time = file.find("t", "time")
    name, t, array = _variables(file, time) if time else _columns(file)
    if np.iscomplexobj(t) or len(t) < 2:
        raise InputError(f"{path} needs two or more real times. Give a row for each time.")
    if (back := np.flatnonzero(np.diff(t) < 0)).size:
        raise InputError(
            f"{path}: t falls from {t[back[0]]:g} to {t[back[0] + 1]:g} in row {back[0] + 2} of "
            "the numbers. Put the rows in the order of time."
        )
    what = f"{array.values.shape[1]} input(s) at {len(t)} times from {t[0]:g} to {t[-1]:g}"
    file.report(name, array, what)
    return t, array.values


def _columns(file: ArrayFile) -> tuple[str, Array, Labelled]:
    for name in file.arrays:
        table = file.load(name)
        times = [k for k, c in enumerate(table.columns) if re.fullmatch("t|time", c, re.I)]
        if times and len(table.columns) > 1:
            t, values = table.values[:, times[0]], np.delete(table.values, times[0], axis=1)
            return name, t if t.imag.any() else t.real, Labelled(values, remarks=table.remarks)
    raise InputError(
        f"{file.path} has no column t with others beside it. Add a header such as 't,g', with a "
        "further column for each input."
    )


def _variables(file: ArrayFile, time: str) -> tuple[str, Array, Labelled]:
    t = dense(file.load(time).values).ravel()
    fitting = [n for n, each in file.arrays.items() if n != time and len(t) in each.shape]
    name = file.find("g", "forcing") or (fitting[0] if len(fitting) == 1 else file.find("u"))
    if name is None:
        raise InputError(f"{file.path} holds {file.listing(file.arrays)}. Name the forcing g.")
    values = dense(file.load(name).values)
    if values.ndim > 2 or len(t) not in values.shape:
        raise InputError(
            f"{file.path}: {name} is {shown(values.shape)}, but t has {len(t)} values. "
            "Give one row for each time."
        )
    return name, t, Labelled((values if len(values) == len(t) else values.T).reshape(len(t), -1))
