"""What every reader is asked for, and what it gives back."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from pseudospec_cli.core.linear import Matrix

# The words of the key `format`, each of which settles what a table of numbers leaves open.
SETTLERS = ("dense", "triplets", "labelled", "csv", "decimal-comma")


@dataclass(frozen=True)
class Wanted:
    """What is known beforehand. `states` is the size of the matrix that data are meant for.

    `points` gives the size of any other operator's grid, or 0. That takes work, so it is asked
    only when a table grows very long.
    """

    square: bool = False
    states: int | None = None
    format: tuple[str, ...] = ()
    points: Callable[[], int] = field(default=int, compare=False)


@dataclass(frozen=True)
class Labelled:
    """An array with any names of its rows and columns. `remarks` say how it was read.

    `passed` holds the labels of the lines that were taken for headings or footers.
    """

    values: Matrix
    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    passed: tuple[str, ...] = ()

    def noting(self, remark: str, **changes: Any) -> Labelled:
        return replace(self, remarks=(*self.remarks, remark), **changes)


@dataclass(frozen=True)
class Variable:
    """An array in a file, which is read only if it is chosen."""

    shape: tuple[int, ...]
    entries: int
    read: Callable[[], Matrix | Labelled]

    @classmethod
    def of(cls, array: Matrix | Labelled) -> Variable:
        """An array that had to be read to be found."""
        values = array.values if isinstance(array, Labelled) else array
        return cls(values.shape, values.size, lambda: array)

    @property
    def is_square(self) -> bool:
        return len(self.shape) == 2 and self.shape[0] == self.shape[1] > 1

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True)
class Contents:
    """The numeric arrays of a file and its lists of words, by name. A lone array is named ''."""

    arrays: dict[str, Variable] = field(default_factory=dict)
    words: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, array: Matrix | Labelled) -> Contents:
        return cls({"": Variable.of(array)})


def shown(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape or (1,)))
