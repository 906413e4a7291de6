"""The two figures of a portrait."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap

from pseudospec_cli.output.canvas import canvas
from pseudospec_cli.spectra.portrait import Portrait


def draw_pseudospectra(portrait: Portrait, stem: Path, formats: Sequence[str], title: str) -> None:
    re, im = portrait.axes
    with canvas(stem, formats, title, (6.0, 5.4)) as figure:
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
            label = r"parabola $-\sigma^2/b + i\sigma$"
            axes.plot(
                -(heights**2) / portrait.parabola, heights, ":", color="tab:orange", label=label
            )
        if modes is not None:
            label = r"$\lambda_s$ in use"
            axes.plot(modes.real, modes.imag, "o", c="crimson", mfc="none", mew=0.7, label=label)
        axes.plot(
            values.real, values.imag, "k.", label="eigenvalues" + ("" if len(values) else " (none)")
        )
        axes.set(xlim=re[[0, -1]], ylim=im[[0, -1]], xlabel="Re z", ylabel="Im z")
        if 0.6 < np.ptp(re) / np.ptp(im) < 1.7:
            axes.set_aspect("equal")
        figure.legend(loc="outside lower center", ncols=4, columnspacing=1.2)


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
    bar = axes.figure.colorbar(
        key, ax=axes, shrink=0.6, label=r"$\varepsilon = \sigma_{\min}(z - A)$"
    )
    bar.set_ticks([k + 0.5 for k in range(len(levels))], labels=[_power(level) for level in levels])
    bar.minorticks_off()


def _power(level: float) -> str:
    exponent = np.log10(level)
    return f"$10^{{{round(exponent)}}}$" if np.isclose(exponent, round(exponent)) else f"{level:g}"


def draw_growth(portrait: Portrait, stem: Path, formats: Sequence[str], title: str) -> None:
    times, norms = portrait.growth
    kreiss = next(found.value for name, _, found in portrait.findings if name == "kreiss_constant")
    each, so_far = portrait.lower_bounds
    with canvas(stem, formats, title) as figure, np.errstate(over="ignore", invalid="ignore"):
        axes = figure.subplots()
        axes.semilogy(times, norms, "k", label=r"$\|e^{tA}\|$")
        axes.plot(times, each, "-.", color="tab:blue", label="lower bound from the pseudospectra")
        if so_far[-1] > 1.01:
            axes.plot(
                times, so_far, "-.", color="tab:green", label="lower bound on the peak so far"
            )
        if kreiss and 1 < kreiss < np.inf:
            axes.axhline(kreiss, linestyle=":", color="tab:green", label="Kreiss constant")
        if len(portrait.eigenvalues):
            label = rf"$e^{{\alpha t}}$, $\alpha$ = {portrait.alpha:.4g}"
            axes.plot(times, np.exp(portrait.alpha * times), "--", color="crimson", label=label)
        shown = norms[np.isfinite(norms)]
        low, high = max(shown.min(), 1e-4 * shown[0]), min(shown.max(), 1e250)
        margin = max(high / low, 2) ** 0.08
        axes.set(xlabel="t", ylabel="norm", xlim=(0, times[-1]), ylim=(low / margin, margin * high))
        axes.grid(alpha=0.25)
        figure.legend(loc="outside lower center", ncols=3, columnspacing=1.2)
