"""The figures of a portrait."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from pseudospec_cli.output.canvas import canvas
from pseudospec_cli.output.scales import early_start, linear_range
from pseudospec_cli.output.state_panels import draw_states
from pseudospec_cli.output.ticks import plain_ticks, power
from pseudospec_cli.spectra.portrait import Portrait

Drawing = tuple[Callable[[Figure], None], tuple[float, float]]  # and its size in inches


def figures(portrait: Portrait, at: complex | None) -> dict[str, Drawing]:
    states = 0.7 + (2.4 if len(portrait.grid.axes) == 2 else 1.9) * (
        len(portrait.grid.unknowns) or 1
    )
    known: dict[str, Drawing] = {
        "pseudospectra": (partial(_draw_pseudospectra, portrait, at), (6.0, 5.4)),
        "growth": (partial(_draw_growth, portrait), (6.4, 4.0)),
        "disturbance": (partial(_draw_disturbance, portrait), (7.2, states)),
        "gain": (partial(_draw_gain, portrait, states), (7.2, 2.8 + states)),
    }
    if at is not None:
        known["pseudomode"] = partial(_draw_pseudomode, portrait, at), (5.4, states + 0.4)
    return known


def write_figures(
    portrait: Portrait, at: complex | None, folder: Path, formats: Sequence[str], title: str
) -> None:
    for name, (draw, size) in figures(portrait, at).items():
        with canvas(folder / name, formats, title, size) as figure:
            draw(figure)
            if len(formats) > 1:  # lay it out once for all of them
                for _ in range(1 + (name == "pseudospectra")):  # a fixed aspect settles late
                    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
                figure.set_layout_engine(None)


def _draw_pseudospectra(portrait: Portrait, at: complex | None, figure: Figure) -> None:
    re, im = portrait.axes
    axes = figure.subplots()
    _draw_contours(axes, portrait)
    axes.axvline(0, color="0.75", linewidth=0.6, zorder=0)
    boundary, values, modes = (
        portrait.numerical_range,
        portrait.eigenvalues,
        portrait.view.modes,
    )
    inside = (
        (re[0] < boundary.real)
        & (boundary.real < re[-1])
        & (im[0] < boundary.imag)
        & (boundary.imag < im[-1])
    )
    label = "numerical range" + ("" if inside.any() else " (beyond the window)")
    axes.plot(boundary.real, boundary.imag, "--", color="0.35", linewidth=1, label=label)
    if portrait.parabola:
        heights = np.linspace(im[0], im[-1], 400)
        label = "parabola −σ²/b + iσ"
        axes.plot(-(heights**2) / portrait.parabola, heights, ":", color="tab:orange", label=label)
    if modes is not None:
        label = "λₛ in use"
        axes.plot(modes.real, modes.imag, "o", c="crimson", mfc="none", mew=0.7, label=label)
    sure, doubtful = values[~portrait.doubtful], values[portrait.doubtful]
    axes.plot(sure.real, sure.imag, "k.", label="eigenvalues" + ("" if len(sure) else " (none)"))
    if len(doubtful):
        axes.plot(doubtful.real, doubtful.imag, "x", color="0.45", label="doubtful eigenvalues")
    if at is not None:
        axes.plot(at.real, at.imag, "*", color="tab:orange", markersize=9, label="pseudomode")
    axes.set(xlim=re[[0, -1]], ylim=im[[0, -1]], xlabel="Re z", ylabel="Im z")
    if 0.6 < np.ptp(re) / np.ptp(im) < 1.7:
        axes.set_aspect("equal")
    figure.legend(
        loc="outside lower center", ncols=4 if len(axes.lines) <= 5 else 3, columnspacing=1.2
    )


def _draw_contours(axes: Axes, portrait: Portrait) -> None:
    levels = portrait.levels[::-1]
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.85, len(levels)))
    logs = np.log10(np.maximum(portrait.sigma, 1e-300))
    axes.contour(
        *portrait.axes, logs, np.log10(levels), colors=colours, linestyles="solid", linewidths=1.1
    )
    key = ScalarMappable(
        BoundaryNorm(np.arange(len(levels) + 1), len(levels)), ListedColormap(colours)
    )
    bar = axes.figure.colorbar(key, ax=axes, shrink=0.6, label="ε = σₘᵢₙ(z − A)")
    bar.set_ticks([k + 0.5 for k in range(len(levels))], labels=[power(level) for level in levels])
    bar.minorticks_off()


def _draw_growth(portrait: Portrait, figure: Figure) -> None:
    times, norms = portrait.growth
    kreiss, (each, so_far) = portrait.find("kreiss_constant").value, portrait.lower_bounds
    axes = figure.subplots()
    axes.semilogy(times, norms, "k", label="‖exp(tA)‖")
    axes.plot(times, each, "-.", color="tab:blue", label="lower bound from the pseudospectra")
    if so_far[-1] > 1.01:
        axes.plot(times, so_far, "-.", color="tab:green", label="lower bound on the peak so far")
    if kreiss and 1 < kreiss < np.inf:
        axes.axhline(kreiss, linestyle=":", color="tab:green", label="Kreiss constant")
    if len(portrait.eigenvalues):
        label = f"exp(αt), α = {portrait.alpha:.4g}"
        modal = np.exp(np.minimum(portrait.alpha * times, 700))
        axes.plot(times, modal, "--", color="crimson", label=label)
    shown = norms[np.isfinite(norms)]
    low, high = max(shown.min(), 1e-4 * shown[0]), min(shown.max(), 1e150)
    margin = max(high / low, 2) ** 0.08
    axes.set(xlabel="t", ylabel="norm", xlim=(0, times[-1]), ylim=(low / margin, margin * high))
    if (first := early_start(times, norms)) is not None:
        axes.set(xlim=(first, times[-1]), xscale="log")
    axes.grid(alpha=0.25)
    plain_ticks(axes)
    figure.legend(loc="outside lower center", ncols=3, columnspacing=1.2)


def _draw_disturbance(portrait: Portrait, figure: Figure) -> None:
    time, size, initial, response = portrait.disturbance
    states = {
        "optimal initial disturbance": initial,
        f"at t = {time:.4g}, with norm {size:.4g}": response,
    }
    states = states if time else {"nothing grows; this disturbance decays least at first": initial}
    draw_states(figure, {title: (state, portrait.grid) for title, state in states.items()})


def _draw_gain(portrait: Portrait, height: float, figure: Figure) -> None:
    rows = figure.add_gridspec(2, height_ratios=(2.8, height))
    above, below = (figure.add_subfigure(rows[k]) for k in range(2))
    frequency, size, forcing, response = portrait.resonance
    frequencies, gains = portrait.gain
    index = np.searchsorted(frequencies, frequency)
    frequencies, gains = np.insert(frequencies, index, frequency), np.insert(gains, index, size)
    if not portrait.whole:  # beyond these the gain of an unbounded operator just falls
        first, last = np.flatnonzero(gains >= 1e-3 * min(gains.max(), 1e3 * np.median(gains)))[
            [0, -1]
        ]
        frequencies, gains = (each[max(first - 1, 0) : last + 2] for each in (frequencies, gains))
    axes = above.subplots()
    axes.plot(frequencies, np.minimum(gains, 1e150), "k")
    peak, place = (portrait.find(f"resolvent_peak{part}").value for part in ("", "_frequency"))
    label = "largest sample" if None in (peak, place) else f"peak {peak:.6g} at ω = {place:.6g}"
    axes.plot(
        frequency, min(size, 1e150), "o", color="crimson", markersize=5, clip_on=False, label=label
    )
    axes.set(xlabel="frequency ω", ylabel="gain", yscale="log" if size else "linear")
    if linear := linear_range(frequencies, gains):
        axes.set_xscale("symlog", linthresh=linear)
    axes.set_xlim(frequencies[0], frequencies[-1])
    axes.grid(alpha=0.25)
    plain_ticks(axes)
    axes.legend()
    states, grid = {"forcing": forcing, "response": response}, portrait.grid
    draw_states(
        below, {k: (v, grid if v.shape[-1] == grid.size else None) for k, v in states.items()}
    )


def _draw_pseudomode(portrait: Portrait, at: complex, figure: Figure) -> None:
    sigma, mode = portrait.pseudomode(at)
    title = f"pseudomode at z = {at.real:g}{at.imag:+g}i, where σₘᵢₙ = {sigma:.3g}"
    draw_states(figure, {title: (mode, portrait.grid)})
