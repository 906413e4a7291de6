"""Figures of solutions, kernels and errors."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.output.canvas import canvas, literal
from pseudospec_cli.output.table import Table

Picture = dict[str, Array]

NAMES = {
    "p": "fit error p",
    "q": "true error q",
    "bound": "sharp bound",
    "theorem5": "Theorem 5",
    "cond": "condition number of G",
    "dim": "number of modes",
}
MAX_SERIES = 10


def draw_solution(picture: Picture, stem: Path, formats: Sequence[str], title: str) -> None:
    (_draw_planes if "y" in picture else _draw_curves)(picture, stem, formats, title)


def _draw_curves(picture: Picture, stem: Path, formats: Sequence[str], title: str) -> None:
    """A panel for each datum. Curves alternate between dotted and solid, as in the paper."""
    u, times = picture["u"], picture["t"]
    count, colours = u.shape[2], mpl.colormaps["viridis"](np.linspace(0, 0.85, len(times)))
    with canvas(stem, formats, title, (6.4, 2.2 + 1.4 * count)) as figure:
        for datum, axes in enumerate(figure.subplots(count, sharex=True, squeeze=False)[:, 0]):
            for k, time in enumerate(times):
                style = ":" if k % 2 == 0 and len(times) > 1 else "-"
                curve = _real(u[k, :, datum])
                axes.plot(picture["x"], curve, style, color=colours[k], label=f"t = {time:g}")
            several = count > len(picture["unknowns"])
            axes.set_ylabel(_symbol(picture, datum) + f", datum {datum + 1}" * several)
            axes.margins(x=0)
        axes.set_xlabel("state" if len(names := picture["names"]) else "x")
        if len(names):
            step = math.ceil(len(names) / 30)
            labels = [literal(name[:20]) for name in names[::step]]
            axes.set_xticks(picture["x"][::step], labels, rotation=90 * (len(labels) > 6))
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")


def _draw_planes(picture: Picture, stem: Path, formats: Sequence[str], title: str) -> None:
    """A panel for each time, each on its own colour scale."""
    x, y, times = picture["x"], picture["y"], picture["t"]
    panels = list(itertools.product(range(picture["u"].shape[2]), range(len(times))))
    across = 2 if len(times) == 4 else min(len(times), 3)
    down = math.ceil(len(panels) / across)
    with canvas(stem, formats, title, (3.1 * across, 2.55 * down + 0.3)) as figure:
        for place, (unknown, k) in enumerate(panels, 1):
            axes = figure.add_subplot(down, across, place)
            values = _real(picture["u"][k, :, unknown]).reshape(len(x), len(y))
            _draw_plane(axes, x, y, values, f"{_symbol(picture, unknown)} at t = {times[k]:g}")


def draw_kernel(picture: Picture, stem: Path, formats: Sequence[str], title: str) -> None:
    x, ours, exact = picture["x"], picture["ours"].real, picture["exact"].real
    panels = {
        f"$K_t$ at t = {picture['t']:g}": ours,
        "exact kernel": exact,
        f"difference, at most {np.abs(picture['ours'] - picture['exact']).max():.2g}": ours - exact,
    }
    with canvas(stem, formats, title, (9.6, 3.1)) as figure:
        for axes, (name, values) in zip(figure.subplots(1, 3), panels.items(), strict=True):
            # One scale for all three, on which the ridge shows; larger values saturate.
            _draw_plane(axes, x, x, values, name, np.abs(exact).max())


def _draw_plane(axes: Axes, x: Array, y: Array, values: Array, name: str, top: float = 0) -> None:
    signed = top or values.min() < -0.01 * np.abs(values).max()
    top = top or np.abs(values).max() or 1
    scale: dict[str, Any] = (
        {"cmap": "RdBu_r", "vmin": -top} if signed else {"cmap": "magma_r", "vmin": 0}
    )
    mesh = axes.pcolormesh(x, y, values.T, vmax=top, rasterized=True, **scale)
    axes.set(title=name, xlabel="x", ylabel="y", aspect="equal")
    beyond = "both" if np.abs(values).max() > 1.01 * top else "neither"
    axes.figure.colorbar(mesh, ax=axes, shrink=0.85, extend=beyond)


def draw_errors(table: Table, against: str, stem: Path, formats: Sequence[str]) -> None:
    """A panel for each error column if several series share the table, or else one for all."""
    kinds = [("error", "bound"), ("size",), ("value", "digits")]
    by_kind = [[n for n, s in table.styles.items() if s in kind and n != against] for kind in kinds]
    keys = [n for n, style in table.styles.items() if style == "key" and n != against]
    series = _series(table, against, keys)
    names = by_kind[0] + ([n for n in by_kind[1] if n == "cond"] if len(series) > 1 else [])
    names = names or by_kind[1] or by_kind[2]
    panels = [[name] for name in names] if len(series) > 1 else [names]
    across = 2 if len(panels) == 4 else min(len(panels), 3) or 1
    down = math.ceil(len(panels) / across) or 1
    size = (6.4, 4.0) if len(panels) == 1 else (2.9 * across + 1.3, 2.7 * down + 0.4)
    with canvas(stem, formats, table.title, size) as figure:
        handles: dict[str, Line2D] = {}
        for place, panel in enumerate(panels, 1):
            axes = figure.add_subplot(down, across, place)
            marks = itertools.cycle("os^Dv")
            for name, (label, rows) in itertools.product(panel, series.items()):
                points = _worst_at_each(rows, against, name)
                line = axes.plot(list(points), list(points.values()), marker=next(marks))[0]
                handles[label or _name(table, name)] = line
            axes.set_xlabel(literal(_name(table, against)))
            is_error = bool(panel) and table.styles[panel[0]] not in kinds[2]
            axes.set_ylabel(
                literal(_name(table, panel[0])) if len(panel) == 1 else "error" * is_error
            )
            _scale(axes, [row[against] for row in table.rows], is_error)
        if 1 < len(handles) <= MAX_SERIES:
            figure.legend(handles.values(), map(literal, handles), loc="outside right center")


def _series(table: Table, against: str, keys: list[str]) -> dict[str, list[Any]]:
    """The rows grouped by those keys that do not simply follow from `against`."""
    rows = [row for row in table.rows if not row.get("error")]

    def count(names: list[str]) -> int:
        return len({tuple(row[name] for name in [against, *names]) for row in rows})

    for key in sorted(keys, key=lambda key: key != "dim"):
        if count([k for k in keys if k != key]) == count(keys):
            keys = [k for k in keys if k != key]
    if "t" in keys and len({row["t"] for row in rows}) > 4:
        keys.remove("t")
    groups = defaultdict(list)
    for row in rows:
        label = (
            f"{k} = {row[k]:g}" if isinstance(row[k], int | float) else str(row[k]) for k in keys
        )
        groups[", ".join(label)].append(row)
    return groups


def _worst_at_each(rows: list[Any], against: str, name: str) -> dict[Any, float]:
    points: dict[Any, float] = {}
    for row in rows:
        x = literal(row[against]) if isinstance(row[against], str) else row[against]
        if x is not None and row[name] is not None:
            points[x] = max(points.get(x, -math.inf), row[name])
    if any(isinstance(x, str) for x in points):
        return {str(x): y for x, y in points.items()}
    return dict(sorted(points.items()))


def _scale(axes: Axes, x: list[Any], is_error: bool) -> None:
    if is_error and 0 < axes.dataLim.y1 < 1e250:
        axes.set_yscale("log", nonpositive="mask")
        low, high = axes.get_ylim()
        if high < 10 * low:  # a flat curve should look flat
            axes.set_ylim(low / 4, high * 4)
    if any(isinstance(each, str) for each in x):  # names have no values in between
        axes.margins(x=0.3)
        for line in axes.lines:
            line.set(linestyle="none", markersize=6)
    if all(isinstance(each, int | float) and each > 0 for each in x) and max(x) >= 20 * min(x):
        steps = np.diff(np.unique(x))
        axes.set_xscale("log" if steps.max() > 3 * steps.min() else "linear")
    axes.grid(alpha=0.25)


def _name(table: Table, column: str) -> str:
    """What a column means, unless the config has given its name another meaning."""
    return table.headings.get(column) or (
        NAMES.get(column, column) if column in table.plain else column
    )


def _real(values: Array) -> Array:
    return np.abs(values) if np.iscomplexobj(values) else values


def _symbol(picture: Picture, column: int) -> str:
    name = literal(str(picture["unknowns"][column % len(picture["unknowns"])]))
    return f"|{name}|" if np.iscomplexobj(picture["u"]) else name
