"""The values of a table over two keys that vary independently."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pseudospec_cli.core.arrays import Array

MAX_PANELS = 6


@dataclass(frozen=True)
class Map:
    """`values` holds an array [y, x] for each column, with NaN where a case failed."""

    keys: tuple[str, str]
    axes: tuple[Array, Array]
    values: dict[str, Array]

    @classmethod
    def of(
        cls, rows: Sequence[Mapping[str, Any]], keys: Sequence[str], names: Sequence[str]
    ) -> Map | None:
        """None unless two numeric keys fill a lattice. Of a case's rows, the largest counts."""
        if len(keys) != 2 or not all(_is_number(row.get(key)) for row in rows for key in keys):
            return None
        (x, columns), (y, lines) = (
            np.unique([float(row[key]) for row in rows], return_inverse=True) for key in keys
        )
        if min(len(x), len(y)) < 2 or len(set(zip(columns, lines, strict=True))) < len(x) * len(y):
            return None
        values: dict[str, Array] = {}
        for name in names:
            cells = [row[name] if _is_number(row.get(name)) else math.nan for row in rows]
            if name not in keys and not np.isnan(cells).all() and len(values) < MAX_PANELS:
                values[name] = np.full((len(y), len(x)), math.nan)
                np.fmax.at(values[name], (lines, columns), cells)
        return cls((keys[0], keys[1]), (x, y), values) if values else None

    @staticmethod
    def is_geometric(axis: Array) -> bool:
        """Whether the values are spaced more evenly on a logarithmic scale."""
        steps = np.diff(axis)
        return bool(axis[0] > 0 and axis[-1] >= 5 * axis[0] and steps[-1] > 2 * steps[0])


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
