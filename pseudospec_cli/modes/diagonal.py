"""The bound for computed modes whose H is diagonal, as the paper's is."""

from dataclasses import dataclass, replace

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array, column_norms, product, triangle
from pseudospec_cli.core.bound import ROUNDING, Defect, ErrorBound, Residual
from pseudospec_cli.core.diagonal import Diagonal
from pseudospec_cli.core.fits import Fit
from pseudospec_cli.core.linear import Matrix, dense
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.window import Window
from pseudospec_cli.modes.problem import Problem


@dataclass(frozen=True)
class Frame:
    """A well-conditioned basis Q, and an H with AQ ≈ QH."""

    basis: Array
    inside: Array


def generator(problem: Problem) -> Matrix:
    """E⁻¹A as a matrix."""
    system = problem.system
    return system.matrix if system.is_plain else system.unmassed(dense(system.matrix))


def diagonal_solution(
    problem: Problem,
    vectors: Array,
    eigenvalues: Array,
    choice: dict[str, float | str],
    frame: Frame | None = None,
    fit: Fit | None = None,
) -> Solution:
    """Expand in these vectors, which are coordinates in the `frame` if there is one.

    Rounding in a frame acts on the sum of the modes, and not on each term of a sum that cancels.
    """
    system, growth = problem.system, problem.growth
    norm, plain = growth.norm or problem.norm, replace(problem.norm, order=2)
    values = growth.adjust(eigenvalues)
    flow = replace(Diagonal.of(vectors, values), spacing=problem.spacing)
    vectors = flow.fold(vectors)
    modes = product(frame.basis, vectors) if frame else vectors
    lengths = (
        flow.norms(plain.factor(modes))
        if plain.gram is not None
        else flow.norms(plain(modes)[None])
    )
    vectors, modes = vectors / lengths, modes / lengths
    turning = np.abs(values) * flow.norms(norm.largest(np.abs(modes))[None])
    if frame:
        basis, inside = frame.basis, frame.inside
        residual = product(system.rate(basis) - basis @ inside, vectors)
        residual = residual + product(basis, inside @ vectors - flow.after(vectors, values))
        terms = column_norms(np.abs(inside) @ np.abs(vectors)) * norm(basis).max()
        shared = ROUNDING * norm.largest(system.rate_sizes(np.abs(basis)))[:, None] * vectors
    else:
        residual = system.rate(modes) - flow.after(modes, values)
        terms, shared = norm.largest(system.rate_sizes(np.abs(modes))), vectors[:0]
    noise = np.vstack([np.diag(ROUNDING * (terms + turning)), shared])

    # Modes that span everything give the same φ in any norm, but round least in a balanced one.
    fitting = norm if norm.order == 2 and modes.shape[0] == modes.shape[1] else plain
    fit = fit or Fit(problem.options.fit, fitting if fitting.gram is None else Norm())
    if fit.rows is not None:
        fit = replace(fit, rows=lengths[:, None] * fit.rows)
    window, residual, epsilons = (
        Window(modes, flow, fit),
        residual,
        flow.norms(plain(residual)[None]),
    )
    window, defect = with_source(problem, window, residual, noise, norm)
    sizes = flow.norms(norm.largest(np.abs(modes))[None])
    gain = np.linalg.norm(norm.factor(modes), 2) if window.source else 1.0
    errors = ErrorBound.of(growth, Residual((defect,), epsilons, 0.0, sizes, float(gain)))
    return problem.solution([window], errors, choice)


def with_source(
    problem: Problem,
    window: Window,
    residual: Array,
    noise: Array,
    norm: Norm,
    typical: Array | float = 1.0,
) -> tuple[Window, Defect]:
    """The window with B in its coordinates, and the norm of its residual.

    ‖noise @ y‖ is what rounding may hide of that.
    """
    if problem.source is not None:
        source = problem.system.unmassed(problem.source)
        fitted = window.coordinates(source)
        window = replace(window, source=fitted)
        residual = np.hstack([residual, source - product(window.modes, fitted.mid)])
        sizes = norm.largest(np.abs(window.modes) @ np.abs(fitted.mid) + np.abs(source))
        noise = np.block(
            [
                [noise, np.zeros((len(noise), len(sizes)))],
                [np.zeros((len(sizes), noise.shape[1])), np.diag(2 * EPS * sizes)],
            ]
        )
        typical = 1.0
    factor = triangle(norm.factor(residual, typical), noise)
    return window, Defect(factor[:0], factor)
