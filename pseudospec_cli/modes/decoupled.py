"""Blocks of order one: eigenvectors, enclosed in double precision, where they are a fair basis.

With G square, the coordinates obey y' = (Λ + F) y exactly, where F = G⁻¹(AG − GΛ). Λ is normal, so
the size of F is all that the bound needs. This costs little more than the eigenvectors do.
"""

from dataclasses import replace

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array, column_norms
from pseudospec_cli.core.balls import Ball, Rounded
from pseudospec_cli.core.bound import ROUNDING, ErrorBound, Residual
from pseudospec_cli.core.diagonal import Diagonal
from pseudospec_cli.core.fits import Fit
from pseudospec_cli.core.linear import norm_bound
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.core.structure import balancing, similar
from pseudospec_cli.core.threads import SMALL, serial
from pseudospec_cli.core.window import Window
from pseudospec_cli.errors import SolveError
from pseudospec_cli.modes.blocks import CHOICE, Block, blocks_of
from pseudospec_cli.modes.problem import Problem, error
from pseudospec_cli.progress import track

FIRST_ORDER = np.sqrt(EPS)  # the size of a correction whose square is rounding


def decoupled_modes(problem: Problem) -> Solution:
    """Raises SolveError if the eigenvectors are no basis, or too poor a one for `general` use."""
    with serial(problem.system.size < SMALL), np.errstate(all="ignore"):
        try:
            windows = [_window(block, problem) for block in track(blocks_of(problem), "blocks")]
        except np.linalg.LinAlgError as failure:
            raise SolveError(str(failure)) from None
        errors = ErrorBound(problem.lazy_growth(), tuple(_residual(w, problem) for w in windows))
        solution = problem.solution(windows, errors, CHOICE)
        if problem.general:  # any datum is a sum of unit vectors, which must leave room for that
            n, free = problem.grid.size, replace(solution.solver, forcing=None)
            if error(free.apply(np.eye(n), problem.end)) > problem.tolerance / np.sqrt(n):
                raise SolveError("these eigenvectors would not serve all data")
        return problem.concluded(solution, Stop.ROUNDING)


def _residual(window: Window, problem: Problem) -> Residual:
    assert isinstance(window.flow, Diagonal) and window.flow.radius is not None
    norm = problem.norm.on(window.states)
    lengths, gain = norm.largest(np.abs(window.modes)), norm.gain(window.modes)
    return Residual((), gain * window.flow.radius / lengths, 0.0, lengths, gain)


def _window(block: Block, problem: Problem) -> Window:
    is_whole = problem.system.is_plain and isinstance(block.states, slice)  # and perhaps sparse
    scales = balancing(
        problem.system.matrix if is_whole else block.generator.mid, 1 / (problem.end or 1)
    )
    matrix = block.generator.map(lambda part: similar(part, scales))
    values, vectors = np.linalg.eig(matrix.mid)
    flow = Diagonal.of(vectors, values)
    vectors = flow.fold(vectors)
    inverse = _inverse(vectors)

    # In double precision, the allowance for rounding would be many times the residual itself.
    turned = -1j * vectors if flow.partner is None else vectors[:, flow.partner]
    residual = matrix.combined(vectors) + Ball.of(vectors).scaled(-flow.values.real)
    residual += Ball.of(turned).scaled(flow.values.imag)
    flow, step = _corrected(replace(flow, spacing=problem.spacing), _applied(inverse, residual))

    # (1 + X)⁻¹ is 1 − X, to within 2‖X‖².
    size = np.linalg.norm(step)
    radius = (1 + 2 * size) * inverse.radius + (2 * size**2 + EPS) * inverse.sizes
    rows = Rounded((inverse.mid - step @ inverse.mid) / scales, radius / scales)
    modes = scales[:, None] * (vectors + vectors @ step)
    source = block.source and _applied(rows, block.source)
    return Window(modes, flow, Fit(rows=rows), states=block.states, source=source)


def _corrected(flow: Diagonal, coupling: Rounded) -> tuple[Diagonal, Array]:
    """A step of Newton's method, G ← G(1 + X), that removes F between distant eigenvalues.

    LAPACK leaves F ≈ eps ‖A‖, whose effect would grow with time. That of rounding G does not.
    """
    entries = flow.coefficients(flow.unfold(coupling.mid))
    gaps = flow.values - flow.values[:, None]
    step = np.where(np.abs(entries) < FIRST_ORDER * np.abs(gaps), entries / gaps, 0)
    step, shifts = flow.fold(flow.coordinates(step)), entries.diagonal()
    if flow.partner is not None:  # pairs must stay pairs, and in their order
        shifts = (shifts + shifts[flow.partner].conj()) / 2
        shifts = np.where(np.abs(shifts.imag) <= np.abs(flow.values.imag) / 2, shifts, shifts.real)
    moved = replace(flow, values=flow.values + shifts)

    # (Λ + F)(1 + X) − (1 + X)Λ', with the doubt in F and the rounding of these small terms.
    left = flow.times(flow.values - moved.values, np.eye(len(step))) + coupling.mid
    left += flow.times(flow.values, step) - moved.after(step, moved.values)
    unknown = np.linalg.norm(coupling.sizes + coupling.radius) + 8 * EPS * flow.speed(0)
    radius = column_norms(left) + unknown * column_norms(step)
    radius += (coupling.radius + 8 * EPS * coupling.sizes)[0]
    return replace(moved, radius=radius / (1 - np.linalg.norm(step))), step


def _inverse(vectors: Array) -> Rounded:
    """V⁻¹ − X = V⁻¹(1 − VX), and ‖V⁻¹‖ ≤ ‖X‖ / (1 − ‖1 − VX‖)."""
    near = np.linalg.inv(vectors)
    gaps = column_norms(np.eye(len(near)) - vectors @ near)
    gaps += ROUNDING * column_norms(np.abs(vectors) @ np.abs(near))
    if not (miss := np.linalg.norm(gaps)) < 0.5:
        raise np.linalg.LinAlgError("the eigenvectors are dependent")
    size = min(np.linalg.norm(near), norm_bound(near))
    return Rounded(near, size / (1 - miss) * gaps[None])


def _applied(rows: Rounded, block: Ball) -> Rounded:
    doubts = block.radius + np.abs(block.low)
    spread = column_norms(np.abs(rows.mid) @ doubts) + rows.radius @ doubts
    return rows.combined(block.mid).widened(spread)
