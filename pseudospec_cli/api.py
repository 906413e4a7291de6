"""The Python interface: build modes once, then apply them to any data."""

import warnings
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from pseudospec_cli.core.arrays import as_times
from pseudospec_cli.core.data import Source, as_data
from pseudospec_cli.core.expansion import Expansion as Expansion
from pseudospec_cli.core.options import Options
from pseudospec_cli.core.solver import Solution as Solution
from pseudospec_cli.core.solver import Solver as Solver
from pseudospec_cli.errors import AccuracyWarning as AccuracyWarning
from pseudospec_cli.errors import InputError as InputError
from pseudospec_cli.errors import PsxError as PsxError
from pseudospec_cli.errors import SolveError as SolveError
from pseudospec_cli.errors import suggest
from pseudospec_cli.files.matrices import read_matrix as read_matrix
from pseudospec_cli.files.saved import read_modes, write_modes
from pseudospec_cli.operators import Convection as Convection
from pseudospec_cli.operators import ConvectionDiffusion as ConvectionDiffusion
from pseudospec_cli.operators import Differential as Differential
from pseudospec_cli.operators import MatrixOperator, Operator
from pseudospec_cli.operators import Pde as Pde


def build(operator: object, data: Source, times: ArrayLike, **options: Any) -> Solver:
    """Make modes that serve these data up to the last of these times.

    `operator` is a NumPy or SciPy matrix, or an operator such as a Pde.
    `data` is a function of x (and y), a vector, or one datum a column. The options are the config
    keys that concern modes, such as `tolerance` (1e-6 unless `c` or `N` is given) and `method`.
    """
    chosen = operator if isinstance(operator, Operator) else MatrixOperator(operator)
    for key in options:
        if key not in chosen.option_keys:
            raise InputError(
                f"'{key}' is no option of this operator. {suggest(key, chosen.option_keys)}"
            )
    for text in chosen.warnings():
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    data, times = as_data(data, chosen.grid), as_times(times)
    solver = chosen.build(data, times, Options(**options))
    return solver if solver.tolerance else solver.apply(data, times).standard()


def apply(solver: Solver, data: Source, times: ArrayLike) -> Solution:
    """Evolve data with modes made earlier. Warns of data that miss the modes' tolerance."""
    solution = solver.apply(data, times)
    if not solution.ok.all():
        warnings.warn(
            f"{(~solution.ok).sum()} of {solution.ok.size} data miss the tolerance "
            f"{solver.tolerance:g}: the relative bound reaches {solution.accuracy.max():.1e}. "
            "Solution.ok marks the others. Build modes for these data, or relax the tolerance.",
            AccuracyWarning,
            stacklevel=2,
        )
    return solution


def solve(operator: object, data: Source, times: ArrayLike, **options: Any) -> Solution:
    """Solve u' = Au, u(0) = data: `build` and `apply` in one.

    >>> solution = solve([[0, 1], [-1, 0]], [1, 0], times=[100])
    >>> solution.u[0, :, 0].round(6), bool(solution.bound.max() < 1e-12)
    (array([0.862319, 0.506366]), True)
    """
    return apply(build(operator, data, times, **options), data, times)


def save(solver: Solver, path: str | Path) -> None:
    """Write modes in the format of `psx build`."""
    write_modes(solver, Path(path), {})


def load(path: str | Path) -> Solver:
    """Read modes that `save` or `psx build` wrote."""
    return read_modes(Path(path))
