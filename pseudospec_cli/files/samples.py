"""Read initial data from a file, and place them on an operator's grid."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pseudospec_cli.core.arrays import Array, as_numbers
from pseudospec_cli.core.data import Data, as_data, tabulated
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.linear import dense
from pseudospec_cli.errors import InputError
from pseudospec_cli.files import binary
from pseudospec_cli.files.delimited import parse_table, without_numbered_header
from pseudospec_cli.files.formula import FUNCTIONS
from pseudospec_cli.files.matrix_market import is_matrix_market, parse_matrix_market
from pseudospec_cli.files.text import read_text

log = logging.getLogger(__name__)

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".npy", ".npz", ".mat", ".mtx", ".gz", ".h5", ".xlsx")


@dataclass(frozen=True)
class Samples:
    """values[row, datum] from a file, and the x (and y) of the rows if it gives them."""

    source: str
    values: Array
    places: tuple[Array, ...] = ()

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
        values = without_numbered_header(self.values, grid.size)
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


def read_samples(path: Path) -> Samples:
    """One datum a column. Columns or variables named x and y give the points."""
    if found := binary.variables(path):
        arrays = {name: _array(binary.load(each, path), path) for name, each in found.items()}
    elif is_matrix_market(text := read_text(path)):
        arrays = {"": _array(parse_matrix_market(text, str(path)), path)}
    else:
        table = parse_table(text, str(path))
        names = [name.lower() for name in table.names]
        columns = [names.index(axis) for axis in _axes(names)]
        places = tuple(table.values[:, k].real for k in columns)
        return Samples(str(path), np.delete(table.values, columns, axis=1), places)

    by_lower = {name.lower(): name for name in arrays}
    places = tuple(arrays.pop(by_lower[axis]).real.ravel() for axis in _axes(list(by_lower)))
    named = [by_lower[name] for name in ("f", "u0", "initial", "data") if name in by_lower]
    if len(candidates := named or list(arrays)) != 1:
        raise InputError(f"{path} holds several arrays: {', '.join(candidates)}. Name the data f.")
    values = arrays[candidates[0]]
    if places and values.size == len(places[0]):
        values = values.reshape(-1, 1)
    if any(len(place) != len(values) for place in places):
        raise InputError(f"{path}: the data have {len(values)} rows. Give one x for each row.")
    return Samples(str(path), values, places)


def _axes(names: list[str]) -> list[str]:
    """The names that stand for coordinates. One must be left for the data, even if it is y."""
    axes = ["x", "y"] if "y" in names else ["x"]
    return axes[: len(names) - 1] if "x" in names else []


def formula_lines(path: Path) -> list[str] | None:
    """The formulas of a text file that holds one a line; None for a file of numbers."""
    if binary.variables(path) is not None:
        return None
    lines = [line.partition("#")[0].strip() for line in read_text(path).split("\n")]
    lines = [line for line in lines if line]
    names = (word.lower() for line in lines[-3:] for word in re.findall(r"\b[^\W\d]\w*", line))
    numbers = sum(bool(re.fullmatch(r"[-+.,;\d\seEdDij()\"]+", line)) for line in lines)
    return lines if numbers < len(lines) / 2 and ({"x", *FUNCTIONS} & set(names)) else None


def _array(stored: object, path: Path) -> Array:
    array = as_numbers(dense(stored), str(path))
    if array.ndim > 2 or not array.size:
        raise InputError(f"{path} holds an array of shape {array.shape}. Save one datum a column.")
    return array.reshape(len(array) if array.ndim else 1, -1)


def _same(first: tuple[Array, ...], second: tuple[Array, ...]) -> bool:
    """Whether two sets of coordinates agree to the digits that a file is likely to keep."""
    return len(first) == len(second) and all(
        a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-9 * np.abs(b).max())
        for a, b in zip(first, second, strict=True)
    )
