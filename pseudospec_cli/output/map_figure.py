"""A contour map of a table's columns over two keys."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.output.canvas import canvas, literal
from pseudospec_cli.output.maps import Map
from pseudospec_cli.output.ticks import plain_ticks


def draw_map(found: Map, stem: Path, formats: Sequence[str], title: str) -> None:
    across = min(len(found.values), 2)
    down = math.ceil(len(found.values) / across)
    size = (6.0, 4.6) if across == 1 else (9.2, 3.5 * down + 0.3)
    with canvas(stem, formats, title, size) as figure:
        for place, (name, values) in enumerate(found.values.items(), 1):
            axes = figure.add_subplot(down, across, place)
            axes.set(title=literal(name), facecolor="0.85")
            for side, key, axis in zip("xy", found.keys, found.axes, strict=True):
                scale = "log" if Map.is_geometric(axis) else "linear"
                axes.set(**{f"{side}label": literal(key), f"{side}scale": scale})
            _draw_panel(axes, *found.axes, values)
            plain_ticks(axes)


def _draw_panel(axes: Axes, x: Array, y: Array, values: Array) -> None:
    """A quantity that changes sign is drawn about its zero, which is a neutral curve."""
    shown, keys = np.ma.masked_invalid(values), []
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    if shown.count() < shown.size:
        keys.append(Patch(color="0.85", label="infinite or missing"))
    if shown.count():
        low, high = shown.min(), shown.max()
        if low < 0 < high:
            below, above = (MaxNLocator(6).tick_values(*ends) for ends in ((low, 0), (0, high)))
            levels = np.array([*(v for v in below if v < 0), 0, *(v for v in above if v > 0)])
            norm = TwoSlopeNorm(0, levels[0], levels[-1])
            filled = axes.contourf(x, y, shown, levels, cmap="RdBu_r", norm=norm)
            zero = axes.contour(x, y, shown, [0], colors="k", linewidths=1.6).legend_elements()[0][
                0
            ]
            zero.set_label("zero")
            keys.append(zero)  # type: ignore[arg-type]
            axes.figure.colorbar(filled, ax=axes, ticks=levels, format="%.3g")
        else:
            is_wide = high > 100 * low > 0
            filled = axes.contourf(x, y, np.ma.log10(shown) if is_wide else shown, 12)
            axes.figure.colorbar(filled, ax=axes, label=r"$\log_{10}$" * int(is_wide))
        row, column = np.unravel_index(shown.argmax(), shown.shape)
        label = f"largest: {high:.5g} at ({x[column]:g}, {y[row]:g})"
        keys += axes.plot(x[column], y[row], "o", c="w", mec="k", ms=6, clip_on=False, label=label)  # type: ignore[arg-type]
    axes.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3)
