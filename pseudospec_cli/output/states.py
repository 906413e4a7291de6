"""Each state of a matrix against time: states.csv and its figure."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pseudospec_cli.core.solution import Solution
from pseudospec_cli.output.curves import curve_times
from pseudospec_cli.output.table import Table

SMALL = 50  # states, up to which they are listed even without names
CELLS = 1_000_000  # in states.csv
CURVES = 10  # of the largest states
PANELS = 4  # data in the figure


def has_states(solution: Solution) -> bool:
    grid = solution.solver.grid
    is_wanted = not grid.is_spatial and (bool(grid.names) or grid.size <= SMALL)
    return is_wanted and grid.size * solution.bound.size <= CELLS


def states_table(solution: Solution) -> Table:
    """A row for each datum and time. The bound is on the norm of the error in a row."""
    u, (times, data) = solution.values(solution.t, slice(None)), solution.bound.shape
    columns = {"datum": np.repeat(np.arange(data) + 1, times)} if data > 1 else {}
    columns["t"] = np.tile(solution.t, data)
    for name, values in zip(_names(solution), u.transpose(1, 2, 0), strict=True):
        parts = {"_re": values.real, "_im": values.imag} if np.iscomplexobj(u) else {"": values}
        for suffix, part in parts.items():
            heading = name + suffix
            while heading in columns or heading == "bound":
                heading += "_"
            columns[heading] = part.ravel()
    return Table.of(columns | {"bound": solution.bound.T.ravel()})


def draw_states(solution: Solution, stem: Path, formats: Sequence[str], title: str) -> None:
    """Curves through the times that were asked for, which are marked if they are few."""
    from pseudospec_cli.output.canvas import canvas, literal  # Matplotlib is slow to load

    asked = np.unique(solution.t)
    times, scale = curve_times(solution)
    u, names = solution.values(times, slice(PANELS)), _names(solution)
    symbol, u = ("|u|", np.abs(u)) if np.iscomplexobj(u) else ("u", u)
    peaks = np.abs(u).max(axis=(0, 2))
    shown, count = np.sort(np.argsort(-peaks, kind="stable")[:CURVES]), u.shape[2]
    marked = np.flatnonzero(np.isin(times, asked)).tolist() if len(asked) <= 30 else []
    with canvas(stem, formats, title, (6.4, 2.2 + 1.4 * count)) as figure:
        for datum, axes in enumerate(figure.subplots(count, sharex=True, squeeze=False)[:, 0]):
            lines = axes.plot(times, u[:, shown, datum], marker="o", markevery=marked)
            axes.set_ylabel(symbol + (f", datum {datum + 1}" if count > 1 else ""))
            high = peaks.max()
            floor = high * (1e-30 if solution.solver.signs.positive else 1e-12)
            low = peaks[shown].min(where=peaks[shown] > floor, initial=high)
            if low < 1e-3 * high and u[:, shown, datum].min() > -1e-3 * low:
                axes.set(yscale="log", ylim=(low / 100, high * 2))
            axes.grid(alpha=0.25)
        axes.set(xlabel="t", xscale=scale)
        heading = f"largest {CURVES} of {len(names)}" if len(names) > CURVES else None
        labels = [literal(names[k][:40]) for k in shown]
        figure.legend(lines, labels, title=heading, loc="outside right center")


def _names(solution: Solution) -> Sequence[str]:
    grid = solution.solver.grid
    return grid.names or [f"u{k + 1}" for k in range(grid.size)]
