"""e^{tA} v for a large sparse matrix, by steps of the L-stable (3, 4) Padé approximant."""

import math

import numpy as np

from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.linear import Map, Matrix, gershgorin_abscissa, resolvent

NUMERATOR, DENOMINATOR = np.poly1d([4, 60, 360, 840]), np.poly1d([1, -16, 120, -480, 840])
DECAY = 4.0  # waves that shrink by e^DECAY within the time need not be followed
MAX_STEPS = 20_000  # for a whole solution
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


def stepped(matrix: Matrix, start: Array, times: Array, tolerance: float) -> Array | None:
    """e^{tA} start at increasing times, halving the step until it settles; None if too costly."""
    states, spent = [start], 0
    for interval in np.diff(times, prepend=0):
        state, steps = states[-1], least_steps(matrix, interval) if interval else 0
        coarse = np.full_like(state, np.inf)
        while steps:
            if (spent := spent + steps) > MAX_STEPS:
                return None
            state, steps = stepper(matrix, interval, steps)[0](states[-1]), 2 * steps
            scale = np.maximum(column_norms(state), column_norms(start))
            if (column_norms(state - coarse) <= 10 * tolerance * scale).all():
                break
            coarse = state
        states.append(state)
    return np.array(states[1:])
