"""Read initial data from a file, and place them on an operator's grid."""

import logging
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import Data, as_data, tabulated
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.linear import dense
from pseudospec_cli.errors import InputError
from pseudospec_cli.files.contents import Labelled, Wanted, shown
from pseudospec_cli.files.formats import ArrayFile, format_of
from pseudospec_cli.files.formula import FUNCTIONS
from pseudospec_cli.files.names import are_states, arranged, counted, require_none_passed
from pseudospec_cli.files.source import Source
from pseudospec_cli.files.text import reading

log = logging.getLogger(__name__)

DATA_NAMES = ("f", "u0", "initial", "data")
_NUMBERS = r"(\"?\w+\"?[,;\t])?[-+.,;\d\seEdDij()\"]+"  # a row of them, perhaps with its name


@dataclass(frozen=True)
class Samples:
    """values[row, datum] from a file, with the x (and y) or the names that it gives the rows."""

    source: str
    values: Array
    places: tuple[Array, ...] = ()
    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    passed: tuple[str, ...] = ()

    def states(self, size: int) -> tuple[str, ...]:
        """The names that these data give the states of a matrix, if any."""
        names = self.columns if self.values.shape == (1, size) else self.rows
        is_fit = len(set(names)) == len(names) == size and not counted(names)
        return names if is_fit and not any(name.isdecimal() or not name for name in names) else ()

    def on(self, grid: Grid) -> Data:
        """These data as functions that cover the grid."""
        try:
            return self._located(grid) if self.places else as_data(self._oriented(grid), grid)
        except InputError as error:
            hint = " For data on another grid, add a column headed x." if grid.is_spatial else ""
            raise InputError(
                f"{self.source}: {error}{hint * (not self.places)}", "initial"
            ) from None

    def _oriented(self, grid: Grid) -> Array:
        values = self.values
        if not grid.is_spatial and not are_states(self.rows, grid.names):
            is_row = values.shape == (1, grid.size) and all(self.columns)
            is_column = len(values) == grid.size != len(self.columns)
            if is_row or (are_states(self.columns, grid.names) and not is_column):
                return arranged(values.T, self.columns, grid.names, self.source)
        if self.rows and not grid.is_spatial:
            require_none_passed(self.rows, self.passed, grid.names)
            return arranged(values, self.rows, grid.names, self.source)
        if len(values) - 1 in (grid.size, grid.closure().size) and np.array_equal(
            values[0], np.arange(values.shape[1])
        ):
            log.info("%s: the first row is passed over, as the header of pandas.", self.source)
            values = values[1:]
        for each in (grid, grid.closure()):
            if values.shape in ((1, each.size), each.shape):  # a row vector, or a picture f[x, y]
                return values.reshape(-1, 1)
            first = values[:, 0]
            if grid.is_spatial and values.shape[1] > 1 and _same((first,), each.points):
                log.info("%s: the first column is the grid, so it is read as x.", self.source)
                return values[:, 1:]
        steps = np.diff(values[:, 0])
        if (
            values.shape[1] > 1
            and len(steps) > 4
            and steps[0]
            and np.allclose(steps, steps[0], 1e-2)
        ):
            log.warning(
                "%s: the first column is read as a datum, though it looks like a grid. "
                "If it is one, head it x.",
                self.source,
            )
        return values

    def _located(self, grid: Grid) -> Data:
        if len(self.places) != len(grid.axes):
            raise InputError(
                f"its points are {len(self.places)}-D, but the operator is {len(grid.axes)}-D. "
                "Give a column x, and in 2-D also y."
            )
        own = Grid(tuple(np.unique(place) for place in self.places))
        if (
            own.size != len(self.values)
            or len(np.unique(np.transpose(self.places), axis=0)) != own.size
        ):
            raise InputError("its points repeat, or do not fill a grid. Give each point once.")
        values = self.values[np.lexsort(self.places[::-1])]
        for each in (grid, grid.closure()):
            if _same(own.axes, each.axes):
                return tabulated(values, each)
        for name, known, wanted in zip("xy", own.axes, grid.axes, strict=False):
            slack = 1e-6 * np.ptp(wanted)
            if len(known) < 2 or known[0] > wanted[0] + slack or known[-1] < wanted[-1] - slack:
                raise InputError(
                    f"its {name} runs from {known[0]:g} to {known[-1]:g}, but the operator needs "
                    f"{wanted[0]:g} to {wanted[-1]:g}. Extend the data to cover that."
                )
        log.info("%s has its own grid, so its data are interpolated by a spline.", self.source)
        return tabulated(values, own)


def read_samples(path: Path, wanted: Wanted) -> Samples:
    """One datum a column. Columns or variables named x and y give the points."""
    file = ArrayFile(path, wanted)
    name, axes = _choose(file, wanted.states)
    limits.require_memory(8.0 * file.arrays[name].size, f"the data in {path}", "Use fewer.")
    array = file.load(name)
    values = dense(array.values)
    if values.ndim > 2 or not values.size:
        raise InputError(
            f"{path} holds an array of {shown(values.shape)}. Save one datum a column."
        )
    array = replace(array, values=values.reshape(len(values) if values.ndim else 1, -1))
    if axes:
        array, places = _with_variables(array, [dense(file.load(a).values) for a in axes], path)
    else:
        array, places = _with_columns(array, wanted.states)
    rows, count = array.values.shape
    is_row = rows == 1 and wanted.states != 1
    data = "1 datum" if is_row or count == 1 else f"{count} data"
    where = f" at the given {' and '.join('xy'[: len(places)])}" if places else ""
    file.report(name, array, f"{data} of {count if is_row else rows} values{where}")
    return Samples(str(path), array.values, places, array.rows, array.columns, array.passed)


def _choose(file: ArrayFile, states: int | None) -> tuple[str, list[str]]:
    """The array that holds the data, and those that hold their coordinates."""
    names = list(file.arrays)
    if len(names) == 1:
        return names[0], []
    by_lower = {name.lower(): name for name in names}
    axes = [] if states else [by_lower[axis] for axis in _axes(list(by_lower))]
    rest = [name for name in names if name not in axes and file.arrays[name].size > 1]
    named = list(filter(None, map(file.find, DATA_NAMES)))
    if states:  # a workspace may hold the system too
        rest = [name for name in rest if name.split(".")[-1] not in tuple("AEBCD")]
        rest = [name for name in rest if states in file.arrays[name].shape]
        named = [n for n in rest if n in (*named, file.find("x0"), file.find("y0"))] or named
        rest = [name for name in rest if not file.arrays[name].is_square] or rest
    if len(candidates := named or rest) != 1 or (not named and candidates == ["A"]):
        raise InputError(
            f"{file.path} holds several arrays: {file.listing(named or names)}. Name the data f."
        )
    return candidates[0], axes


def _with_variables(
    array: Labelled, axes: list[Array], path: Path
) -> tuple[Labelled, tuple[Array, ...]]:
    places, values = tuple(axis.real.ravel() for axis in axes), array.values
    if values.size == len(places[0]):
        values = values.reshape(-1, 1)
    if any(len(place) != len(values) for place in places):
        raise InputError(f"{path}: the data have {len(values)} rows. Give one x for each row.")
    return replace(array, values=values), places


def _with_columns(array: Labelled, states: int | None) -> tuple[Labelled, tuple[Array, ...]]:
    """Part the columns x and y from the data. For a matrix, they may be states or data instead."""
    names = [name.lower() for name in array.columns]
    columns = [names.index(axis) for axis in _axes(names)]
    if not columns or (states and (len(array.values) == 1 or array.rows)):
        return array, ()
    places = tuple(array.values[:, k].real for k in columns)
    others = tuple(name for k, name in enumerate(array.columns) if k not in columns)
    rest = replace(array, values=np.delete(array.values, columns, axis=1), columns=others)
    if states != len(array.values) or np.array_equal(np.sort(places[0]), np.arange(states) + 1):
        return rest, places
    if len(columns) == 1 and (np.diff(places[0]) > 0).all():
        return rest.noting("the column x is passed over, as the places of the states"), ()
    return array, ()


def _axes(names: list[str]) -> list[str]:
    """The names that stand for coordinates. One must be left for the data, even if it is y."""
    axes = ["x", "y"] if "y" in names else ["x"]
    return axes[: len(names) - 1] if "x" in names else []


def formula_lines(path: Path) -> list[str] | None:
    """The formulas of a text file that holds one a line; None for a file of numbers."""
    if format_of(source := Source(path))[0] != "table":
        return None

    def filled(text: str) -> list[str]:
        return list(filter(None, (line.partition("#")[0].strip() for line in text.split("\n"))))

    lines = filled(source.start)
    names = (word.lower() for line in lines[-3:] for word in re.findall(r"\b[^\W\d]\w*", line))
    numbers = sum(bool(re.fullmatch(_NUMBERS, line)) for line in lines)
    if numbers < len(lines) / 2 and {"x", *FUNCTIONS} & set(names):
        with reading(path, "text file"):
            return filled(source.text())
    return None


def _same(first: tuple[Array, ...], second: tuple[Array, ...]) -> bool:
    """Whether two sets of coordinates agree to the digits that a file is likely to keep."""
    return len(first) == len(second) and all(
        a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-9 * np.abs(b).max())
        for a, b in zip(first, second, strict=True)
    )
