"""The Python interface: build modes once, then apply them to any data."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from pseudospec_cli.advice import UNUSABLE, broken_constraints, shortfall
from pseudospec_cli.config.cases import operator_keys
from pseudospec_cli.core.arrays import as_numbers, as_times
from pseudospec_cli.core.data import Source, as_data
from pseudospec_cli.core.expansion import Expansion as Expansion
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.options import Options
from pseudospec_cli.core.solution import Solution as Solution
from pseudospec_cli.core.solver import Solver as Solver
from pseudospec_cli.errors import AccuracyWarning as AccuracyWarning
from pseudospec_cli.errors import InputError as InputError
from pseudospec_cli.errors import PsxError as PsxError
from pseudospec_cli.errors import SolveError as SolveError
from pseudospec_cli.errors import suggest
from pseudospec_cli.experiment.initial import formula_data
from pseudospec_cli.files.matrices import read_matrix as read_matrix
from pseudospec_cli.files.saved import read_modes, write_modes
from pseudospec_cli.operators import Convection as Convection
from pseudospec_cli.operators import ConvectionDiffusion as ConvectionDiffusion
from pseudospec_cli.operators import Differential as Differential
from pseudospec_cli.operators import MatrixOperator, Operator
from pseudospec_cli.operators import Pde as Pde
from pseudospec_cli.operators.parts import forcing_from
from pseudospec_cli.output.notebook import Portrait as Portrait
from pseudospec_cli.spectra.portrait import View
from pseudospec_cli.spectra.window import Window


def build(operator: object, data: Source | None, times: ArrayLike, **options: Any) -> Solver:
    """Make modes that serve these data up to the last of these times, and others if they can.

    `operator` is a NumPy or SciPy matrix, a LinearOperator, or an operator such as a Pde. `data`
    is a function or a formula of x (and y), a vector, or one datum a column; None is 0. The options
    are config keys: `mass`, `input`, `output`, `weight` and `forcing` for a matrix, and those that
    concern modes, such as `tolerance` (1e-6 unless `c` or `N` is given) and `method`.
    """
    solution = _solution(operator, data, times, options, general=True)
    return solution.solver if solution.solver.tolerance else solution.standard()


def apply(solver: Solver, data: Source | None, times: ArrayLike, forcing: Any = None) -> Solution:
    """Evolve data with modes made earlier. Warns of data that miss the modes' tolerance.

    Without `forcing`, that of the build acts again. Modes from a file have none.
    """
    solution = solver.apply(_data(data, solver.grid), times, forcing_from(forcing))
    return _judged(solution, reused=True)


def solve(operator: object, data: Source | None, times: ArrayLike, **options: Any) -> Solution:
    """Solve E u' = A u + B g(t), u(0) = data, by the quickest modes that serve just these data.

    >>> solution = solve([[0, 1], [-1, 0]], [1, 0], times=[100])
    >>> solution.u[0, :, 0].round(6), bool(solution.bound.max() < 1e-12)
    (array([0.862319, 0.506366]), True)

    With `digits=60`, it works in ball arithmetic, and `solution.balls` holds u with all its digits.
    """
    if options.get("digits") is not None:
        from pseudospec_cli.digits.solve import from_python  # python-flint is an extra

        return from_python(operator, data, as_times(times), **options)
    options.pop("digits", None)
    solution = _solution(operator, data, times, options, general=False)
    if not solution.solver.tolerance:
        solution = solution.amended(tolerance=solution.standard().tolerance)
    return _judged(solution, reused=False)


def portrait(
    operator: object,
    *,
    window: Window | None = None,
    points: int | None = None,
    eps: ArrayLike | None = None,
    **system: Any,
) -> Portrait:
    """The eigenvalues, pseudospectra, growth and gain of an operator, each computed on use.

    A matrix may come with `mass`, `input`, `output` and `weight`. `window` is (re0, re1, im0, im1),
    with `points` along each axis, and `eps` are the levels of the contours.

    >>> round(portrait([[-1, 5], [0, -2]]).max_growth, 6)
    1.383622
    """
    if isinstance(operator, Operator) and system:
        raise InputError(f"'{next(iter(system))}' goes only with a matrix. Leave it out.")
    chosen = operator if isinstance(operator, Operator) else MatrixOperator(operator, **system)
    for text in chosen.warnings():
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    levels = None if eps is None else as_numbers(eps, "eps").ravel().tolist()
    return Portrait(chosen.portrait(View(window, points, levels, grid=chosen.grid)))


def save(solver: Solver, path: str | Path) -> None:
    """Write modes in the format of `psx build`."""
    write_modes(solver, Path(path), {})


def load(path: str | Path) -> Solver:
    """Read modes that `save` or `psx build` wrote."""
    return read_modes(Path(path))


def _solution(
    operator: object, data: Source | None, times: ArrayLike, options: dict[str, Any], general: bool
) -> Solution:
    parts = () if isinstance(operator, Operator) else tuple(operator_keys("matrix"))[1:]
    arguments = {key: options.pop(key) for key in parts if key in options}
    chosen = operator if isinstance(operator, Operator) else MatrixOperator(operator, **arguments)
    for key in options:
        if key not in chosen.option_keys:
            remedy = suggest(key, [*chosen.option_keys, *parts])
            raise InputError(f"'{key}' is no option of this operator. {remedy}")
    start = as_data(_data(data, chosen.grid), chosen.grid)
    for text in chosen.doubts(start):
        warnings.warn(text, AccuracyWarning, stacklevel=3)
    return chosen.solve(start, as_times(times), Options(**options), general)


def _data(data: Source | None, grid: Grid) -> Source:
    if isinstance(data, Mapping):
        single = replace(grid, unknowns=grid.unknowns[:1])
        return {name: _data(each, single) for name, each in data.items()}
    if isinstance(data, str) and len(grid.unknowns) < 2:
        return formula_data({"formula": data}, grid, {})
    return 0 if data is None else data


def _judged(solution: Solution, reused: bool) -> Solution:
    if text := broken_constraints(solution):
        warnings.warn(text, AccuracyWarning, stacklevel=3)
    if not solution.ok.all():
        worst = solution.accuracy.max()
        warnings.warn(
            f"{(~solution.ok).sum()} of {solution.ok.size} data miss the tolerance "
            f"{solution.solver.tolerance:g}: the relative bound reaches {worst:.1e}. "
            f"{shortfall(solution, reused)} {UNUSABLE + ' ' if worst >= 0.1 else ''}"
            "Solution.ok marks the data that meet it.",
            AccuracyWarning,
            stacklevel=3,
        )
    return solution
