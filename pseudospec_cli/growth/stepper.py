"""e^{tA} v for a large sparse matrix, by steps of the L-stable (3, 4) Padé approximant."""

import math

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Map, Matrix, gershgorin_abscissa, resolvent

NUMERATOR, DENOMINATOR = np.poly1d([4, 60, 360, 840]), np.poly1d([1, -16, 120, -480, 840])
DECAY = 4.0  # waves that shrink by e^DECAY within the time need not be followed
RADIANS = 4.0  # that one step may span


def least_steps(matrix: Matrix, time: float) -> int:
    """Enough steps to follow every lasting oscillation.

    With fewer, the scheme damps a fast wave at any step size, and no comparison of two step sizes
    would notice. Tilted Gershgorin lines bound |Im z| on the lasting part of the numerical range.
    """
    angles = np.r_[np.geomspace(0.02, 1.2, 8), math.pi / 2]

    def height(sign: int) -> float:
        supports = [gershgorin_abscissa(matrix * np.exp(sign * 1j * angle)) for angle in angles]
        return ((np.array(supports) * time + DECAY * np.cos(angles)) / np.sin(angles)).min()

    turns = max(map(height, (1, -1) if np.iscomplexobj(matrix) else (1,)))
    return max(math.ceil(turns / RADIANS), 2)


def stepper(matrix: Matrix, time: float, steps: int) -> tuple[Map, Map]:
    """e^{tA} and its adjoint, to order 7. A real matrix needs one of each pair of poles."""
    real, step = not np.iscomplexobj(matrix), time / steps
    terms = [
        (-NUMERATOR(pole) / DENOMINATOR.deriv()(pole) / step, resolvent(matrix, pole / step))
        for pole in DENOMINATOR.roots
        if pole.imag > 0 or not real
    ]

    def apply(vector: Array, adjoint: bool) -> Array:
        for _ in range(steps):
            parts = [
                (c.conjugate() if adjoint else c) * solve(vector, adjoint) for c, solve in terms
            ]
            vector = 2 * np.sum(parts, axis=0).real if real else np.sum(parts, axis=0)
        return vector

    return (lambda vector: apply(vector, False)), (lambda vector: apply(vector, True))
