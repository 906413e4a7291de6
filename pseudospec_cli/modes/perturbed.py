"""Modes for a dense matrix: the eigenpairs of A + E, with E random and of norm ε.

Each is an ε-pseudomode of A, and together they are a far better basis than A's own eigenvectors.
This is Davies's approximate diagonalisation.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import EPS, Array, triangle
from pseudospec_cli.core.linear import dense, norm_bound, top_singular
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.core.threads import SMALL, serial
from pseudospec_cli.modes.diagonal import Frame, diagonal_solution, generator
from pseudospec_cli.modes.problem import Problem, error

FACTOR = 5.0  # between the values of ε that are tried
TRIES = 8
BEST_CASE = 1e-8  # the residual and rounding meet near √eps, whatever is asked


def dense_modes(problem: Problem) -> Solution:
    """n modes, which span every datum. Unless ε is given, it is searched for."""
    with serial(problem.system.size < SMALL):
        matrix = dense(generator(problem))
        guess, identity = _guess(problem, matrix), np.eye(len(matrix))
        direction = cache(lambda: _direction(matrix, guess, identity, problem.options.seed))

        def attempt(epsilon: float) -> Solution:
            choice: dict[str, float | str] = {"modes": "dense", "epsilon": epsilon}
            if not epsilon:  # eig balances, which suits badly scaled matrices
                values, vectors = scipy.linalg.eig(matrix)
                return diagonal_solution(problem, vectors, values, choice)
            return _perturbed(problem, Frame(identity, matrix), epsilon * direction(), choice)

        if problem.options.epsilon is not None:
            return problem.concluded(attempt(problem.options.epsilon), Stop.CHOICE)
        errors: dict[float, float] = {}
        for epsilon in _candidates(guess, errors):
            solution = attempt(epsilon)
            if not errors or error(solution) < min(errors.values()):
                best = solution
            errors[epsilon] = error(solution)
            if problem.meets(solution):
                break
        return problem.concluded(best, Stop.CHOICE)


def compressed_modes(problem: Problem, frame: Frame, visits: Array) -> Solution:
    """The same for a given ε, on a subspace.

    The root mean square of ⟨y(t), z⟩ over the solutions y(t) is ‖visits @ z‖. E may be large where
    they hardly go, so ε is its effect on them and not its norm.
    """
    epsilon, guess = problem.options.epsilon or 0.0, _guess(problem, frame.inside)
    _, sizes, rows = scipy.linalg.svd(triangle(visits))
    sizes = np.pad(sizes, (0, len(rows) - len(sizes)))
    freedom = rows.conj().T / (sizes + 60 * guess * (problem.end or 1)) @ rows
    change = epsilon and epsilon * _direction(frame.inside, guess, freedom, problem.options.seed)
    return _perturbed(problem, frame, change, {"modes": "krylov", "epsilon": epsilon})


def _perturbed(
    problem: Problem, frame: Frame, change: Array | float, choice: dict[str, float | str]
) -> Solution:
    schur, rotation = scipy.linalg.schur(frame.inside + change)
    values, vectors = scipy.linalg.eig(schur)
    rotated = Frame(frame.basis @ rotation, rotation.conj().T @ frame.inside @ rotation)
    return diagonal_solution(problem, vectors, values, choice, rotated)


def _guess(problem: Problem, matrix: Array) -> float:
    """The ε that balances the residual against rounding."""
    wanted = problem.allowed_residual / 2 * max(1, BEST_CASE / problem.tolerance)
    return max(wanted, 2 * EPS * norm_bound(matrix), 1e-100)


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
