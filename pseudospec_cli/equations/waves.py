"""What an equation does to the shortest wave that each cell of a mesh can hold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.equations.space import Space
from pseudospec_cli.equations.symbol import rates, wave_factor


class Waves(NamedTuple):
    """`damping[cell]` is the rate at which it decays.

    `energy[unknown, cell]` is its norm per unit of L², and `response` that of what it adds to u_t
    as a residual of that unknown's equation.
    """

    damping: Array
    energy: Array
    response: Array


def shortest_waves(space: Space, axes: Sequence[int]) -> Waves:
    """The least damped, and the largest, of the waves along these axes."""
    problem, edges = space.problem, [each.edges for each in space.splines]

    def on_cells(lines: list[Array]) -> list[Array]:
        return [each.ravel() for each in np.meshgrid(*lines, indexing="ij")]

    points, widths = (
        on_cells([x[:-1] + 0.49 * np.diff(x) for x in edges]),
        on_cells([*map(np.diff, edges)]),
    )
    found = []
    for axis in axes:
        wave = np.array([np.pi / width * (k == axis) for k, width in enumerate(widths)])
        growth = rates(problem.equation, points, wave[:, :, None] * [1, -1]).max(axis=1)
        squares, masses = np.zeros((2, space.shape[0], len(growth)))
        for square in problem.energy:
            for term in square.terms:
                size = np.abs(term.coefficient(*points) * wave_factor(term, wave))
                squares[term.unknown] += square.weight(*points) * size**2
        for k, row in enumerate(problem.equation.rows):
            for term in row.mass:
                masses[k] += np.abs(term.coefficient(*points) * wave_factor(term, wave))
        found.append(
            Waves(
                np.maximum(-growth, 0),
                np.sqrt(squares),
                np.sqrt(squares) / np.maximum(masses, 1e-300),
            )
        )
    damping, energy, response = zip(*found, strict=True)
    return Waves(np.min(damping, axis=0), np.max(energy, axis=0), np.max(response, axis=0))
