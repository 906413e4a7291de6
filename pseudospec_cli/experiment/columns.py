"""The columns of a table, and their values for one case."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pseudospec_cli.config import kinds
from pseudospec_cli.config.keys import DOUBLE, has_digits
from pseudospec_cli.config.load import Config, Layer, parse_layer
from pseudospec_cli.config.overrides import alternatives
from pseudospec_cli.errors import InputError, quoted, suggest
from pseudospec_cli.experiment import portrait_quantities  # noqa: F401  (registers its columns)
from pseudospec_cli.experiment.quantities import QUANTITIES
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.files.formula import Formula
from pseudospec_cli.files.numbers import DIGITS, read_number

Row = dict[str, Any]


@dataclass(frozen=True)
class Column:
    """`formula` is a quantity, a key, or a formula in them; `uses` lists those that it names.

    `changes` are settings that hold for this column alone.
    """

    name: str
    formula: str
    uses: tuple[str, ...]
    changes: tuple[Layer, ...] = ()

    @classmethod
    def plain(cls, name: str) -> "Column":
        return cls(name, name, (name,))

    @property
    def written(self) -> str | dict[str, Any]:
        """The column as a config would give it."""
        changes = {key: value for layer in self.changes for key, value in layer.values.items()}
        is_plain = self == Column.plain(self.name)
        return self.name if is_plain else {self.name: {"of": self.formula, **changes}}

    @property
    def style(self) -> str:
        if self.formula in QUANTITIES:
            return QUANTITIES[self.formula].style
        return "key" if self.uses == (self.formula,) else "value"

    @property
    def needs_solution(self) -> bool:
        return any(name in QUANTITIES and QUANTITIES[name].of_solution for name in self.uses)

    @property
    def needs_data(self) -> bool:
        return any(name in QUANTITIES and not QUANTITIES[name].of_operator for name in self.uses)

    def values(self, trial: Trial, by_time: bool) -> Any:
        return _values(self, trial, by_time)

    def is_per(self, per: str) -> bool:
        return any(name in QUANTITIES and QUANTITIES[name].per == per for name in self.uses)


def parse_columns(items: Sequence[Any], config: Config) -> list[Column]:
    """Each item is a name, {name: formula}, or {name: {of: formula, key: value, ...}}."""
    known, columns = [*QUANTITIES, *config.case_keys], []
    for item in items:
        for name, meaning in item.items() if isinstance(item, dict) else [(item, None)]:
            columns.append(_column(kinds.text(name), meaning, known, config))
    names = [column.name for column in columns]
    for name in names:
        if names.count(name) > 1 or name == "error":
            raise InputError(f"the column name {quoted(name)} is taken. Give each column its own.")
    if all(any(column.is_per(per) for column in columns) for per in ("mode", "time")):
        raise InputError("a table has a row for each time or for each mode. Use two configs.")
    return columns


def _column(name: str, meaning: Any, known: list[str], config: Config) -> Column:
    if meaning is None:
        matches = [name] if name in known else [k for k in known if k.lower() == name.lower()]
        if not matches:
            raise InputError(f"unknown column {quoted(name)}. {suggest(name, known, _listing())}")
        return Column.plain(matches[0])
    settings = dict(meaning) if isinstance(meaning, dict) else {"of": meaning}
    formula = kinds.text(settings.pop("of", name))
    layer = parse_layer(settings, config.case_keys, lambda _: f"column {name}")
    axes = [alternatives(layer, key, config.case_keys[key]) for key in layer.values]
    if any(len(axis) > 1 for axis in axes):
        raise InputError(
            f"the column {quoted(name)} has a list of values. Give it one for each key."
        )
    uses = tuple(sorted(Formula(formula, known).names))
    return Column(name, formula, uses, tuple(axis[0] for axis in axes))


def _listing() -> str:
    return f"Use a config key or one of: {', '.join(QUANTITIES)}."


def rows(columns: Sequence[Column], trials: Sequence[Trial]) -> list[Row]:
    """One row for each time or mode. Without a column t, the worst over the times is given."""
    by_time = any("t" in column.uses for column in columns)
    values = [column.values(trial, by_time) for column, trial in zip(columns, trials, strict=True)]
    lengths = {len(each) for each in values if isinstance(each, np.ndarray)}
    count = min(lengths, default=1)
    cells = [
        each[:count].tolist() if isinstance(each, np.ndarray) else [each] * count for each in values
    ]
    return [_row(columns, each) for each in zip(*cells, strict=True)]


def _row(columns: Sequence[Column], cells: Sequence[Any]) -> Row:
    """With `digits`, a cell is a double and its text."""
    row: Row = {}
    for column, value in zip(columns, cells, strict=True):
        if isinstance(value, tuple):
            value, text = value
            if column.style == "key":
                value = cell(value)
            else:
                row.setdefault(DIGITS, {})[column.name] = text
        row[column.name] = value
    return row


def _values(column: Column, trial: Trial, by_time: bool) -> Any:
    """An array with one value for each row, or one value for all."""
    if has_digits(trial.settings) and QUANTITIES.keys() & column.uses:
        from pseudospec_cli.experiment.precise_quantities import cells

        keys = {
            name: _number(column, name, trial) for name in column.uses if name not in QUANTITIES
        }
        return cells(trial, column.formula, keys, by_time)

    def value(name: str) -> Any:
        if name not in QUANTITIES:
            return _setting(name, trial)
        quantity = QUANTITIES[name]
        result = np.asarray(quantity.compute(trial))
        return quantity.worst(result) if quantity.per == "time" and not by_time else result

    if column.uses == (column.formula,):
        result = value(column.formula)
    else:
        known = {n: value(n) if n in QUANTITIES else _number(column, n, trial) for n in column.uses}
        result = Formula(column.formula, known)(known)
    if not isinstance(result, np.ndarray | np.generic):
        return result
    if np.iscomplexobj(result):
        raise InputError(f"the column {column.name} is complex. Use real() or abs().", "columns")
    return result if result.ndim else result.item()


def _number(column: Column, name: str, trial: Trial) -> Any:
    if (value := _setting(name, trial)) is None or isinstance(value, str):
        raise InputError(f"the column {column.name} needs a number for '{name}'.", "columns")
    return value


def _setting(name: str, trial: Trial) -> Any:
    """A key's value as given, or else as psx chose it."""
    if name in trial.settings:
        return cell(trial.settings[name])
    if name == "digits":
        return DOUBLE
    solver = trial.solver
    if name in ("M", "gamma"):
        return float(solver.errors.growth.constant if name == "M" else solver.errors.growth.gamma)
    return (trial.parameters | {"tolerance": solver.tolerance, **solver.choice}).get(name)


def cell(value: Any) -> Any:
    """A setting as a number or as text."""
    if isinstance(value, list):
        return cell(value[0]) if len(value) == 1 else f"[{', '.join(str(cell(v)) for v in value)}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    if isinstance(value, str) and isinstance(number := read_number(value), float):
        return cell(number)
    return str(value) if isinstance(value, dict | complex | bool) else value
