"""The names of states, and arrays brought into their order."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.errors import InputError, quoted, suggest
from pseudospec_cli.files.contents import Labelled

log = logging.getLogger(__name__)

_STAND_IN = re.compile(r"(?:V|X|Var|col(?:umn)?[ _]?|row[ _]?|\[,?)?(\d+),?\]?", re.I)


def counted(names: Sequence[str]) -> list[int] | None:
    """The places that names such as 1, 2, 3 or V1, V2, V3 stand for, in whatever order."""
    matches = [_STAND_IN.fullmatch(name) for name in names]
    numbers = [int(match[1]) for match in matches if match]
    first = min(numbers, default=2)
    if first < 2 and sorted(numbers) == list(range(first, first + len(names))):
        return [number - first for number in numbers]
    return None


def with_states(matrix: Labelled) -> Labelled:
    """A square matrix with its columns in the order of its rows, and the states as `rows`."""
    rows, columns = (names if all(names) else () for names in (matrix.rows, matrix.columns))
    columns = columns if len(set(columns)) == len(columns) else ()  # units, perhaps
    require_distinct(rows)
    row_order, column_order = counted(rows), counted(columns)
    values = matrix.values
    if row_order:
        values, rows = _ordered(values, np.argsort(row_order), 0), ()
    if column_order:
        values, columns = _ordered(values, np.argsort(column_order), 1), ()
    if rows and columns:
        places = _places(rows, columns)
        if None not in places:
            values = _ordered(values, places, 1)
        elif any(place not in (None, k) for k, place in enumerate(places)):
            raise InputError(
                f"the row {quoted(rows[places.index(None)])} has no column of its name, and the "
                "others differ in order. Give rows and columns the same names."
            )
        else:
            rows = columns
    if values is not matrix.values:
        matrix = matrix.noting("its rows and columns are matched by their labels")
    return replace(matrix, values=values, rows=rows or columns, columns=rows or columns)


def arranged(values: Matrix, names: Sequence[str], states: Sequence[str], source: str) -> Matrix:
    """values[name, :] as values[state, :], with 0 for the states that are left out."""
    places = _places(names, states)
    if not any(place is not None for place in places):
        if order := counted(names):
            return _ordered(values, np.argsort(order), 0)
        if names and states and len(names) == len(states):
            log.warning(
                "%s: none of its names (%s, ...) is a state's (%s, ...), so they go by position.",
                *(source, names[0], states[0]),
            )
        if not (names and states) or len(names) == len(states):
            return values
    require_distinct(names)
    rows = [
        state_index(name, states) if k is None else k for name, k in zip(names, places, strict=True)
    ]
    if rows == list(range(len(states))):
        return values
    absent = len(states) - len(rows)
    log.info(
        "%s is matched to the states by name%s.",
        source,
        f"; the other {absent} are 0" * bool(absent),
    )
    picker = np.ones(len(rows)), (rows, range(len(rows)))
    return scipy.sparse.csr_array(picker, (len(states), len(rows))) @ values


def require_none_passed(rows: Sequence[str], passed: Sequence[str], states: Sequence[str]) -> None:
    """A state whose line has no readable number must not count as left out, and so as 0."""
    if lost := [name for name in passed if name in states]:
        found = set(_places(rows, states))
        for name in (name for name in lost if states.index(name) not in found):
            raise InputError(
                f"the line of the state {quoted(name)} holds no number that can be read. "
                "Give it a finite number, without words."
            )


def are_states(names: Sequence[str], states: Sequence[str]) -> bool:
    return bool(names) and None not in _places(names, states)


def state_index(name: str, states: Sequence[str]) -> int:
    if (place := _places([name], states)[0]) is None:
        some = ", ".join(states[:8]) + ", ..." * (len(states) > 8)
        raise InputError(
            f"no state is named {quoted(name)}. {suggest(name, states, f'The states are {some}.')}"
        )
    return place


def require_distinct(names: Sequence[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} states are named {quoted(name)}. Give each its own name.")


def _places(names: Sequence[str], among: Sequence[str]) -> list[int | None]:
    """Where each name stands: as it is spelt, or else in another case or with R's dots."""

    def folded(name: str) -> str:
        return re.sub(r"[\s._]|(?<=\w)-(?=\w)", "", name).casefold()

    exact, taken = {name: k for k, name in enumerate(among)}, set(names)
    if taken <= exact.keys():
        return [exact[name] for name in names]
    counts = Counter(map(folded, among)) + Counter(map(folded, names))
    near = {folded(name): k for name, k in exact.items() if counts[folded(name)] == 2}
    return [exact.get(name, near.get(folded(name))) for name in names]


def _ordered(values: Matrix, order: Sequence[int | None] | Matrix, axis: int) -> Matrix:
    if np.array_equal(order, range(len(order))):  # type: ignore[arg-type]
        return values
    return values[:, order] if axis else values[order]
