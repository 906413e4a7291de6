"""Initial data, evaluated on demand so that a large family never sits in memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from pseudospec_cli.core.arrays import Array, as_numbers, column_norms, spans
from pseudospec_cli.core.grid import Grid, Points
from pseudospec_cli.errors import InputError, quoted, suggest

Sampler = Callable[[Points, Array], Array]


@dataclass(frozen=True)
class Data:
    """`count` functions. `sample(points, columns)` gives finite values[point, column].

    `breaks` lists the x at which they are known not to be smooth.
    """

    count: int
    sample: Sampler
    breaks: Array = field(default_factory=lambda: np.empty(0))

    def __call__(self, *points: Array) -> Array:
        return self.sample(points, np.arange(self.count))

    def take(self, columns: Array | slice) -> Data:
        chosen = np.arange(self.count)[columns]
        return Data(
            len(chosen), lambda points, some: self.sample(points, chosen[some]), self.breaks
        )

    def blocks(self, size: int) -> Iterator[tuple[slice, Data]]:
        """Groups of columns small enough to be sampled at `size` points."""
        return ((span, self.take(span)) for span in spans(self.count, size))


Source = Data | ArrayLike | Callable[..., ArrayLike] | Mapping[str, Any]


def as_data(source: Source, grid: Grid) -> Data:
    """Data from a function of the coordinates, a constant, or values on the grid."""
    if isinstance(source, Data):
        return source
    if isinstance(source, Mapping):
        single = replace(grid, unknowns=grid.unknowns[:1])
        return by_unknown({name: as_data(each, single) for name, each in source.items()}, grid)
    if len(grid.unknowns) > 1:
        return _for_system(source, grid)
    if callable(source):
        return _from_function(source, grid)
    values = as_numbers(source, "data")
    if not values.ndim:
        return _from_function(lambda *points: values, grid)
    for candidate in (grid, grid.closure()):
        if values.ndim <= 2 and len(values) == candidate.size and values.size:
            return tabulated(values.reshape(candidate.size, -1), candidate)
    raise InputError(
        f"the data have {len(values)} row(s) of {values[:1].size}, but the operator has "
        f"{grid.size} points. Give {grid.size} values for each datum, one datum a column.",
        "initial",
    )


def tabulated(values: Array, grid: Grid) -> Data:
    """Data known on `grid`. Between its points they are read as a spline."""
    degree = cache(lambda: spline_degree(grid.axes[0], values) if len(grid.axes) == 1 else 3)

    def sample(points: Points, columns: Array) -> Array:
        if (np.diff(columns) == 1).all():
            chosen = values[:, columns[0] : columns[-1] + 1]  # a view, not a copy
        else:
            chosen = values[:, columns]
        if all(np.array_equal(*pair) for pair in zip(points, grid.points, strict=True)):
            return chosen
        if len(points) == 1:
            return scipy.interpolate.make_interp_spline(grid.axes[0], chosen, degree())(points[0])
        return _tensor_spline(grid, chosen, points)

    return Data(values.shape[1], sample, grid.axes[0])


def spline_degree(x: Array, values: Array) -> int:
    """The degree that best predicts every other sample: high for smooth data, 1 for jumps."""
    some = values[:, :: max(1, values.shape[1] // 16)]
    scale = np.maximum(column_norms(some), 1e-300)

    def error(degree: int) -> float:
        spline = scipy.interpolate.make_interp_spline(x[::2], some[::2], degree)
        return (column_norms(spline(x[1:-1:2]) - some[1:-1:2]) / scale).max()

    degrees = [degree for degree in (1, 3, 5, 7, 9) if 2 * degree < len(x)]
    return min(degrees, key=error, default=1)


def joined(parts: Sequence[Data]) -> Data:
    """The columns of several data, side by side."""
    if len(parts) == 1:
        return parts[0]
    starts = np.cumsum([0, *(part.count for part in parts)])

    def sample(points: Points, columns: Array) -> Array:
        owners = np.searchsorted(starts, columns, side="right") - 1
        blocks = [
            parts[k].sample(points, columns[owners == k] - starts[k]) for k in np.unique(owners)
        ]
        return np.hstack(blocks)[:, np.argsort(np.argsort(owners, kind="stable"))]

    return Data(int(starts[-1]), sample, np.unique(np.concatenate([p.breaks for p in parts])))


def common_count(parts: Mapping[str, Data]) -> int:
    if len({part.count for part in parts.values()} - {1}) > 1:
        counts = ", ".join(f"{part.count} for {name}" for name, part in parts.items())
        raise InputError(f"there are {counts}. Give each one value, or all the same number.")
    return max((part.count for part in parts.values()), default=1)


def by_unknown(parts: Mapping[str, Data], grid: Grid) -> Data:
    """The values of one unknown after another. Those that are not named are 0."""
    for name in parts:
        if name not in grid.unknowns:
            remedy = (
                suggest(name, grid.unknowns) if grid.unknowns else "Give a function or a vector."
            )
            raise InputError(f"there is no unknown {quoted(name)}. {remedy}", "initial")

    def sample(points: Points, columns: Array) -> Array:
        zero = np.zeros((len(points[0]), len(columns)))
        given = {name: part.sample(points, columns % part.count) for name, part in parts.items()}
        return np.vstack([given.get(name, zero) for name in grid.unknowns])

    breaks = np.unique(np.concatenate([np.empty(0), *(part.breaks for part in parts.values())]))
    return Data(common_count(parts), sample, breaks)


def _for_system(source: Any, grid: Grid) -> Data:
    """From 0, or from values laid out as those of a solution are."""
    names = grid.unknowns
    if not callable(source) and not np.ndim(source) and not source:
        return by_unknown({}, grid)
    if isinstance(source, np.ndarray) and source.shape[:1] == (len(names) * grid.size,):
        return as_data(dict(zip(names, np.split(source, len(names)), strict=True)), grid)
    raise InputError(
        f"a system needs its data by name, as in {{{names[0]}: ..., {names[1]}: ...}}.", "initial"
    )


def _from_function(function: Callable[..., ArrayLike], grid: Grid) -> Data:
    def values(points: Points) -> Array:
        result = as_numbers(function(*points), "the initial function")
        if result.ndim and len(result) != len(points[0]):
            raise InputError(
                f"the initial function gave shape {result.shape} for {len(points[0])} points. "
                "It must give one row for each point."
            )
        return (
            result.reshape(len(result), -1) if result.ndim else np.full((len(points[0]), 1), result)
        )

    return Data(values(grid.points).shape[1], lambda points, columns: values(points)[:, columns])


def _tensor_spline(grid: Grid, values: Array, points: Points) -> Array:
    """Interpolate from one tensor grid to points that form another."""
    values = values.reshape(*grid.shape, -1)
    places = []
    for axis, (known, wanted) in enumerate(zip(grid.axes, points, strict=True)):
        line, place = np.unique(wanted, return_inverse=True)
        degree = min(3, len(known) - 1)
        values = scipy.interpolate.make_interp_spline(known, values, degree, axis=axis)(line)
        places.append(place)
    return values[tuple(places)]
