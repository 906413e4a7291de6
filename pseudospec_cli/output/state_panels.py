"""Panels that show one state: a curve, a picture of a rectangle, or bars."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.output.canvas import literal

BARS = 30


def draw_states(figure: FigureBase, states: Mapping[str, tuple[Array, Grid | None]]) -> None:
    """A column for each titled state, and a row for each unknown. Ports have no grid."""
    rows = max(len(np.atleast_2d(state)) for state, _ in states.values())
    panels = figure.subplots(rows, len(states), squeeze=False)
    for column, (title, (state, grid)) in zip(panels.T, states.items(), strict=True):
        column[0].set_title(title)
        is_real = np.abs(state.imag).max() <= 1e-7 * np.abs(state).max()
        grid = grid or Grid.indices(len(state))
        for axes, part, name in zip(
            column, np.atleast_2d(state), grid.unknowns or [""], strict=False
        ):
            draw = _draw_plane if len(grid.axes) == 2 else _draw_curve
            draw(axes, grid, part.real if is_real else part, literal(name))
    if handles := next(filter(None, (a.get_legend_handles_labels()[0] for a in panels.flat)), None):
        panels[0, -1].legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_curve(axes: Axes, grid: Grid, values: Array, name: str) -> None:
    x, is_complex = grid.points[0], np.iscomplexobj(values)
    labels = {"label": "real part"} if is_complex else {}
    if grid.is_spatial or len(x) > BARS:
        axes.plot(x, values.real, **labels)  # type: ignore[arg-type]
        axes.margins(x=0)
        marks = "-"
    else:
        axes.bar(x, values.real, **labels)  # type: ignore[arg-type]
        axes.set_xticks(x[:: 1 if grid.names else len(x) // 11 + 1])
        if grid.names:
            axes.set_xticklabels([literal(each[:20]) for each in grid.names], rotation=90)
        marks = "o"
    if is_complex:
        axes.plot(x, values.imag, marks, color="tab:orange", label="imaginary part")
        axes.plot(x, np.abs(values), marks, color="k", linewidth=0.9, label="modulus")
    axes.axhline(0, color="0.75", linewidth=0.6, zorder=0)
    axes.set(xlabel="x" if grid.is_spatial else "" if grid.names else "entry", ylabel=name)


def _draw_plane(axes: Axes, grid: Grid, values: Array, name: str) -> None:
    top, picture = np.abs(values.real).max() or 1, values.real.reshape(grid.shape).T
    mesh = axes.pcolormesh(*grid.axes, picture, cmap="RdBu_r", vmin=-top, vmax=top, rasterized=True)
    axes.set(xlabel="x", ylabel="y")
    label = f"Re {name}".strip() if np.iscomplexobj(values) else name
    axes.figure.colorbar(mesh, ax=axes, label=label)
