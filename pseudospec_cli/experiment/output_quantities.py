"""The outputs C u as columns: output1, output1_im, output1_bound, output2, ..."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.errors import InputError
from pseudospec_cli.experiment.quantities import quantity
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.operators import MatrixOperator

NAMED = 9  # outputs that have columns; outputs.csv has them all
SHOWN = 4  # by default


def output_columns(trial: Trial) -> list[str]:
    """The columns that a table shows unless the config lists its own."""
    if trial.saved:
        rows = trial.saved.outputs.matrix if trial.saved.outputs else None
        is_real = trial.saved.signs.real
    elif isinstance(trial.operator, MatrixOperator):
        rows, is_real = trial.operator.system.output, trial.operator.system.dtype == float
    else:
        return []
    if rows is None:
        return []
    given = [rows, trial.data.take(slice(64))(*trial.grid.points)]
    given += [trial.forcing.sample(trial.times)] if trial.forcing else []
    is_real = is_real and not any(map(np.iscomplexobj, given))
    suffixes = ("", "_bound") if is_real else ("", "_im", "_bound")
    return [f"output{k + 1}{end}" for k in range(min(rows.shape[0], SHOWN)) for end in suffixes]


def _value(index: int, part: Callable[[Array], Array], trial: Trial) -> Array:
    """Of several data, that with the largest output."""
    values = _row(trial.solution.outputs, index)
    return part(values[np.arange(len(values)), np.abs(values).argmax(axis=1)])


def _bound(index: int, trial: Trial) -> Array:
    return _row(trial.solution.output_bound, index).max(axis=1)


def _row(values: Array, index: int) -> Array:
    if index >= values.shape[1]:
        raise InputError(
            f"there is no output{index + 1}, for 'output' has {values.shape[1]} row(s).", "columns"
        )
    return values[:, index]


for _k in range(NAMED):
    for _suffix, _style, _compute in (
        ("", "digits", partial(_value, _k, np.real)),
        ("_im", "digits", partial(_value, _k, np.imag)),
        ("_bound", "bound", partial(_bound, _k)),
    ):
        quantity("time", _style, f"output{_k + 1}{_suffix}", of_solution=True)(_compute)
