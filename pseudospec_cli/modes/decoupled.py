"""Blocks of order one: eigenvectors, enclosed in double precision, where they are a fair basis.

With G square, the coordinates obey y' = (Λ + F) y exactly, where F = G⁻¹(AG − GΛ). Λ is normal, so
the size of F is all that the bound needs. This costs little more than the eigenvectors do.
"""

from dataclasses import replace

import numpy as np

from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.balls import Ball, Rounded
from pseudospec_cli.core.bound import ROUNDING
from pseudospec_cli.core.diagonal import Diagonal
from pseudospec_cli.core.fits import Fit
from pseudospec_cli.core.structure import similar
from pseudospec_cli.core.window import Window


def decoupled_window(generator: Ball, source: Ball | None, scales: Array, spacing: float) -> Window:
    """`scales` balance the generator. Raises LinAlgError if its eigenvectors are no basis."""
    matrix = similar(generator.mid, scales)
    values, vectors = np.linalg.eig(matrix)
    flow = Diagonal.of(vectors, values)
    vectors = flow.fold(vectors)
    inverse = _inverse(vectors)

    sizes, residual = np.abs(vectors), matrix @ vectors - flow.after(vectors, flow.values)
    doubts = ROUNDING * np.abs(matrix) + similar(generator.radius + np.abs(generator.low), scales)
    paired = sizes if flow.partner is None else np.hypot(sizes, sizes[:, flow.partner])
    hidden = doubts @ sizes + ROUNDING * np.abs(values) * paired
    coupling = _applied(inverse, residual, hidden)
    flow = replace(flow, spacing=spacing, radius=(coupling.sizes + coupling.radius)[0])

    rows = Rounded(inverse.mid / scales, inverse.radius / scales)
    inputs = source and _applied(rows, source.mid, source.radius + np.abs(source.low))
    return Window(scales[:, None] * vectors, flow, Fit(rows=rows), source=inputs)


def _inverse(vectors: Array) -> Rounded:
    """V⁻¹ − X = V⁻¹(1 − VX), and ‖V⁻¹‖ ≤ ‖X‖ / (1 − ‖1 − VX‖)."""
    near = np.linalg.inv(vectors)
    gaps = column_norms(np.eye(len(near)) - vectors @ near)
    gaps += ROUNDING * column_norms(np.abs(vectors) @ np.abs(near))
    if not np.linalg.norm(gaps) < 0.5:
        raise np.linalg.LinAlgError("the eigenvectors are dependent")
    return Rounded(near, 2 * np.linalg.norm(near) * gaps[None])


def _applied(rows: Rounded, block: Array, doubts: Array) -> Rounded:
    """rows @ block, where each entry of the block is only known within its doubt."""
    spread = column_norms(np.abs(rows.mid) @ doubts) + rows.radius @ doubts
    return rows.combined(block).widened(spread)
