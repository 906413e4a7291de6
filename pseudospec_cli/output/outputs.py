"""The outputs C u against time: outputs.csv and its figure."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pseudospec_cli.core.solution import Solution
from pseudospec_cli.output.curves import curve_times
from pseudospec_cli.output.table import Table

PANELS = 6  # outputs in the figure
CURVES = 8  # data in each


def outputs_table(solution: Solution) -> Table:
    """A row for each datum and time."""
    times, count, data = solution.outputs.shape
    columns = {"datum": np.repeat(np.arange(data) + 1, times)} if data > 1 else {}
    columns["t"] = np.tile(solution.t, data)
    for k in range(count):
        name, values = f"output{k + 1}", solution.outputs[:, k].T.ravel()
        columns[name] = values.real
        if np.iscomplexobj(values):
            columns[f"{name}_im"] = values.imag
        columns[f"{name}_bound"] = solution.output_bound[:, k].T.ravel()
    return Table.of(columns)


def draw_outputs(solution: Solution, stem: Path, formats: Sequence[str], title: str) -> None:
    """Curves through the times that were asked for. A bar shows a bound that is large enough."""
    from pseudospec_cli.output.canvas import canvas  # Matplotlib is slow to load

    asked = np.unique(solution.t)
    times, scale = curve_times(solution)
    curves = solution.outputs_at(times, slice(CURVES))
    part, symbol = (np.abs, "|output {}|") if np.iscomplexobj(curves) else (np.real, "output {}")
    count, data = min(curves.shape[1], PANELS), curves.shape[2]
    with canvas(stem, formats, title, (6.4, 1.8 + 1.5 * count)) as figure:
        for k, axes in enumerate(figure.subplots(count, sharex=True, squeeze=False)[:, 0]):
            lines = axes.plot(times, part(curves[:, k]), linewidth=1)
            for datum, line in enumerate(lines if len(asked) <= 30 else ()):
                values, bounds = (
                    part(solution.outputs[:, k, datum]),
                    solution.output_bound[:, k, datum],
                )
                axes.errorbar(solution.t, values, bounds, fmt="o", color=line.get_color())
            axes.set_ylabel(symbol.format(k + 1))
            axes.grid(alpha=0.25)
        axes.set(xlabel="t", xscale=scale)
        if data > 1:
            figure.legend(
                lines, [f"datum {d + 1}" for d in range(data)], loc="outside right center"
            )
