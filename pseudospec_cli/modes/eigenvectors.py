"""The expansions in true eigenvectors that the paper compares with: Q_N and P_N."""

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.diagonal import Diagonal
from pseudospec_cli.core.fits import Fit
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.errors import SolveError
from pseudospec_cli.modes.diagonal import diagonal_solution, generator
from pseudospec_cli.modes.problem import Problem
from pseudospec_cli.spectra.eigen import Eigenpairs, eigenpairs, is_small

DEFAULT_COUNT = 60  # eigenvectors of a large matrix


def eigenvector_modes(problem: Problem) -> Solution:
    """The N rightmost eigenvectors, or all of them. A conjugate pair is never split."""
    matrix = generator(problem)
    count = problem.options.N or (matrix.shape[0] if is_small(matrix) else DEFAULT_COUNT)
    pairs = eigenpairs(matrix, count)
    if not np.iscomplexobj(matrix):
        count += np.count_nonzero(pairs.values[:count].imag) % 2
    vectors, values, fit = pairs.right[:, :count], pairs.values[:count], None
    if problem.options.method == "spectral":
        fit = Fit(rows=Diagonal.of(vectors, values).fold(_dual(pairs)[:, :count]).conj().T)
    solution = diagonal_solution(problem, vectors, values, {}, fit=fit)
    if problem.meets(solution):
        return solution
    # With every eigenvector, or none to be had that is independent, more cannot help.
    is_spent = count >= matrix.shape[0] or solution.solver.expansion.condition > 1e14
    return solution.amended(stop=Stop.DEPENDENT if is_spent else Stop.FEW)


def _dual(pairs: Eigenpairs) -> Array:
    """The vectors biorthogonal to the eigenvectors."""
    diagonal = Diagonal.of(pairs.right, pairs.values)
    basis = diagonal.fold(pairs.right)
    try:
        if len(basis) == len(pairs.values):
            rows = diagonal.coefficients(np.linalg.inv(basis))
        else:
            rows = np.linalg.solve(pairs.left.conj().T @ pairs.right, pairs.left.conj().T)
    except np.linalg.LinAlgError:
        rows = np.array(np.inf)
    if not np.abs(rows).max() < 1e150:
        raise SolveError(
            "A is defective: its eigenvectors are linearly dependent, so there is no spectral "
            "expansion. Use method: pseudospectral."
        )
    return rows.conj().T
