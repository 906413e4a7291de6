"""Read samples of the forcing g(t) from a file."""

import re
from pathlib import Path

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import dense
from pseudospec_cli.errors import InputError, blame
from pseudospec_cli.files.contents import Labelled, Wanted, shown
from pseudospec_cli.files.formats import ArrayFile
from pseudospec_cli.files.names import are_states, arranged

# Headings of the time, the surest first: T may be a temperature.
_TIME = ("t", "(?i)time", r"(?i)times|time[ _/,.].*|t ?/.*", "T")


def read_forcing(path: Path, wanted: Wanted, inputs: tuple[str, ...] = ()) -> tuple[Array, Array]:
    """t[row] and values[row, input], from a column or variable t and those beside it.

    Columns that bear the names of the `inputs` are matched to them.
    """
    file = ArrayFile(path, wanted)
    time = "time" if "time" in file.arrays and "t" not in file.arrays else file.find("t", "time")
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
    if not any(are_states([column], inputs) for column in array.columns):
        return t, array.values
    with blame(str(path)):
        return t, arranged(array.values.T, array.columns, inputs, str(path)).T


def _columns(file: ArrayFile) -> tuple[str, Array, Labelled]:
    for name in file.arrays:
        table = file.load(name)
        times = [k for form in _TIME for k, c in enumerate(table.columns) if re.fullmatch(form, c)]
        if times and len(table.columns) > 1:
            t, values = table.values[:, times[0]], np.delete(table.values, times[0], axis=1)
            others = tuple(c for k, c in enumerate(table.columns) if k != times[0])
            return name, t if t.imag.any() else t.real, Labelled(values, (), others, table.remarks)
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
