"""Pick the way to compute modes for a matrix."""

from pseudospec_cli.core.solver import Solver
from pseudospec_cli.modes.contour import contour_modes
from pseudospec_cli.modes.eigenvectors import eigenvector_modes
from pseudospec_cli.modes.krylov import krylov_modes
from pseudospec_cli.modes.perturbed import dense_modes
from pseudospec_cli.modes.problem import Problem
from pseudospec_cli.spectra.eigen import is_small

WAYS = {"dense": dense_modes, "krylov": krylov_modes, "contour": contour_modes}
DENSE_FIRST = 500  # up to this order, modes that serve every datum take only seconds
DENSE_LAST = 5000


def computed_modes(problem: Problem) -> Solver:
    """The way that the options name; or else the likelier of two, and the other if it fails."""
    options, n = problem.options, problem.grid.size
    if options.method != "pseudospectral":
        return eigenvector_modes(problem)
    if options.modes != "auto":
        return WAYS[options.modes](problem)
    if options.N:
        return krylov_modes(problem) if n > options.N else dense_modes(problem)

    if n > DENSE_LAST:
        return krylov_modes(problem)

    room = n // 4  # past that, a subspace saves nothing
    solver = dense_modes(problem) if n <= DENSE_FIRST else krylov_modes(problem, room)
    if not (is_small(problem.matrix) or len(solver.expansion.eigenvalues) >= room):
        return solver
    if (error := problem.error(solver)) <= problem.tolerance:
        return solver
    other = krylov_modes(problem) if n <= DENSE_FIRST else dense_modes(problem)
    return other if problem.error(other) < error else solver
