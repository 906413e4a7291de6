"""Modes for a dense matrix: the eigenpairs of A + E, with E random and of norm ε.

Each is an ε-pseudomode of A, and together they are a far better basis than A's own eigenvectors.
This is Davies's approximate diagonalisation.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import EPS, Array, triangle
from pseudospec_cli.core.linear import dense, norm_bound, top_singular
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.core.threads import SMALL, serial
from pseudospec_cli.modes.problem import Problem

FACTOR = 5.0  # between the values of ε that are tried
TRIES = 8
BEST_CASE = 1e-8  # the residual and rounding meet near √eps, whatever is asked


@dataclass(frozen=True)
class Compression:
    """A on a subspace with orthonormal basis Q.

    `inside` is H = Q*AQ, and ‖outside @ y‖ = ‖(AQ − QH) y‖. The root mean square of ⟨y(t), z⟩
    over the solutions y(t) is ‖visits @ z‖.
    """

    inside: Array
    outside: Array
    visits: Array


def dense_modes(problem: Problem) -> Solver:
    """n modes, which span every datum."""
    with serial(problem.grid.size < SMALL):
        return diagonalise(problem)


def diagonalise(problem: Problem, compression: Compression | None = None) -> Solver:
    """Search for the ε that balances the residual against rounding, for A or its compression."""
    matrix = compression.inside if compression else dense(problem.matrix)
    floor = 2 * EPS * norm_bound(problem.matrix)  # the residual that rounding in a frame may hide
    hidden = floor * np.eye(len(matrix))
    guess = max(problem.allowed_residual / 2 * max(1, BEST_CASE / problem.tolerance), floor, 1e-100)

    @cache
    def direction() -> Array:
        freedom = np.eye(len(matrix))
        if compression:  # E may be large where the solutions hardly go
            _, sizes, rows = scipy.linalg.svd(triangle(compression.visits))
            sizes = np.pad(sizes, (0, len(rows) - len(sizes)))
            freedom = rows.conj().T / (sizes + 60 * guess * (problem.times.max() or 1)) @ rows
        return _direction(matrix, guess, freedom, problem.options.seed)

    def attempt(epsilon: float) -> Solver:
        choice: dict[str, float | str] = {"modes": "krylov" if compression else "dense"}
        choice["epsilon"] = epsilon
        if not (epsilon or compression):  # eig balances, which suits badly scaled matrices
            values, vectors = scipy.linalg.eig(matrix)
            return problem.solver(vectors, values, choice)
        schur, frame = scipy.linalg.schur(matrix + epsilon * direction() if epsilon else matrix)
        values, vectors = scipy.linalg.eig(schur)
        outside = triangle(compression.outside @ frame, hidden) if compression else hidden
        rotated = frame.conj().T @ matrix @ frame, outside
        return problem.solver(vectors, values, choice, frame=frame, compressed=rotated)

    if problem.options.epsilon is not None:
        return attempt(problem.options.epsilon)
    errors: dict[float, float] = {}
    for epsilon in _candidates(guess, errors):
        solver = attempt(epsilon)
        error = problem.error(solver)
        if not errors or error < min(errors.values()):
            best = solver
        errors[epsilon] = error
        if error <= problem.tolerance:
            break
    return best


def _candidates(guess: float, errors: dict[float, float]) -> Iterator[float]:
    """0, for good eigenvectors are simply used; then downhill in `errors` from the guess."""
    yield 0.0
    best = float(f"{guess:.1g}")
    yield best
    for factor in (FACTOR, 1 / FACTOR):
        while len(errors) < TRIES:
            following = float(f"{best * factor:.1g}")
            if following not in errors:
                yield following
            if not errors[following] < 0.8 * errors[best]:
                break
            best = following


def _direction(matrix: Array, epsilon: float, freedom: Array, seed: int) -> Array:
    """D @ freedom for a random D of unit norm that leans to where eigenvalues are most sensitive.

    An eigenvalue moves furthest along the adjoint of its spectral projection, so the lean is a
    random sum of those. It parts the eigenvalues much further than white noise of equal norm.
    It is real if `matrix` is, to keep the modes in conjugate pairs.
    """
    rng = np.random.default_rng(seed)
    start = rng.standard_normal(len(matrix))

    def unit(square: Array) -> Array:
        return square / top_singular(square.dot, square.conj().T.dot, start, 1e-6)[0]

    noise = unit(rng.standard_normal(matrix.shape))
    adjoint = scipy.linalg.eig(matrix + epsilon * noise @ freedom)[1].conj().T
    lean = np.linalg.solve(adjoint, rng.standard_normal((len(matrix), 1)) * adjoint) @ freedom
    return unit(unit(lean if np.iscomplexobj(matrix) else lean.real) + noise / 30) @ freedom
