"""Solvers from modes that are known as formulas, for A = diffusion · d²/dx² + d/dx on (0, a)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array, triangle
from pseudospec_cli.core.bound import Defect, ErrorBound, Growth, Residual
from pseudospec_cli.core.diagonal import Diagonal
from pseudospec_cli.core.expansion import Expansion
from pseudospec_cli.core.fits import Fit
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.options import Options
from pseudospec_cli.core.quadrature import SPAN, Curves, Panels
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.core.window import Window

# Every cut-off width α gives a valid bound, so the least over these fractions of a is taken.
WIDTHS = (1 / 5, 1 / 20, 1 / 100)
DEFAULT_WIDTH = 1 / 20  # the paper's α = 1 at a = 20

Columns = Callable[[Array], Array]


@dataclass(frozen=True)
class Family:
    """Functions with A u = λ u on (0, a). `values(x)` has one column for each.

    `slopes` gives u', and is None for true eigenfunctions, which need no cut-off at x = a.
    `dual` gives the biorthogonal functions. `frequency` bounds the oscillation, and `decay`
    the rate of the boundary layer at x = 0.
    """

    eigenvalues: Array
    values: Columns
    frequency: float
    decay: float
    slopes: Columns | None = None
    dual: Columns | None = None


def assemble(family: Family, diffusion: float, grid: Grid, options: Options) -> Solver:
    """Normalise the modes in L², and measure their defects with a quadrature of their own."""
    (x,) = grid.points
    a = x[-1]
    alpha = options.alpha or DEFAULT_WIDTH * a
    panels = _panels(family, a, alpha)
    u = family.values(panels.nodes)
    scale = panels.norms(u)
    u = u / scale
    norm = Norm(math.sqrt(grid.weight))
    window = Window.diagonal(family.values(x) / scale, family.eigenvalues, Fit(options.fit, norm))
    assert isinstance(window.flow, Diagonal)
    fold, count = window.flow.fold, len(scale)
    if family.dual and options.method == "spectral":
        rows = (norm.scales**2 * fold(family.dual(x) * scale)).conj().T
        window = replace(window, fit=Fit(rows=rows))

    defects, epsilons = [Defect(np.empty((0, count)), np.empty((0, count)))], np.zeros(count)
    if family.slopes:
        slopes = family.slopes(panels.nodes) / scale
        chosen = (options.cutoff, alpha)
        cutoffs = dict.fromkeys([chosen, *(("exponential", part * a) for part in WIDTHS)])
        real_u, real_slopes = fold(u), fold(slopes)
        defects = [
            Defect(*map(triangle, _cut(real_u, real_slopes, diffusion, panels, *cutoff)))
            for cutoff in cutoffs
        ]
        gap, residual = _cut(u, slopes, diffusion, panels, *chosen)
        epsilons = np.linalg.norm(gap, axis=0) + np.linalg.norm(residual, axis=0)
    residual_terms = Residual(tuple(defects), epsilons, EPS * np.abs(family.eigenvalues))
    errors = ErrorBound.of(Growth(), residual_terms)  # both operators generate contractions
    expansion = Expansion.of([window], grid.size, norm)
    return Solver(expansion, errors, grid, Curves(panels, fold(u)), options.target)


def _cut(
    u: Array, slopes: Array, diffusion: float, panels: Panels, kind: str, alpha: float
) -> tuple[Array, Array]:
    """u − w and Aw − λw for w = uv, as columns whose Euclidean norms are L² norms."""
    inward = (panels.edges[-1] - panels.nodes)[:, None] / alpha
    if kind == "linear":
        lost, v1, v2 = np.maximum(1 - inward, 0), (inward < 1) / -alpha, np.zeros_like(inward)
    else:
        lost = np.exp(-inward)
        v1, v2 = -lost / alpha, -lost / alpha**2
    near = lost[:, 0] > EPS**2
    gap, residual = u * lost, diffusion * (2 * slopes * v1 + u * v2) + u * v1
    return panels.scaled(gap)[near], panels.scaled(residual)[near]


def _panels(family: Family, a: float, alpha: float) -> Panels:
    """Panels that resolve the waves, the boundary layer at 0 and the cut-offs at a."""

    def graded(rate: float) -> Array:
        return SPAN / rate * 1.5 ** np.arange(-1, math.log(max(a * rate, 1), 1.5))

    waves = Panels(np.linspace(0, a, math.ceil(a * family.frequency / SPAN) + 5))
    narrowest = min(alpha, min(WIDTHS) * a)
    return waves.split(
        np.r_[graded(max(family.decay, 1 / a)), a - graded(1 / narrowest), a - alpha]
    )
