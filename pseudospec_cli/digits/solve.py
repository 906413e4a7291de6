"""Which problems can have many digits, and the way that each is solved."""

import copy
import inspect
import warnings
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from flint import acb, arb, fmpq

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import as_data
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.linear import dense, is_action
from pseudospec_cli.core.options import Options
from pseudospec_cli.digits import balls, interval, matrix
from pseudospec_cli.digits.problem import Datum, Problem, constant, of_entries, of_formula
from pseudospec_cli.digits.solution import Rounded
from pseudospec_cli.errors import AccuracyWarning, InputError, suggest
from pseudospec_cli.files.formula import Formula
from pseudospec_cli.operators import MatrixOperator, Operator
from pseudospec_cli.operators.interval import IntervalOperator

MAX_ORDER = 500
SAMPLES = "digits needs the data between the points too. Give a formula, or leave out digits."


def served(operator: Operator, options: Options) -> Operator:
    """The operator without the limits of double precision, if it can have many digits."""
    if isinstance(operator, IntervalOperator):
        operator = copy.copy(operator)
        operator.arithmetic = balls.Balls()
    elif type(operator) is not MatrixOperator or is_action(operator.matrix):
        raise InputError(
            "digits serves only convection, convection-diffusion and a matrix with its entries. "
            "Leave it out.",
            "digits",
        )
    elif operator.grid.size > MAX_ORDER:
        raise InputError(
            f"digits serves a matrix up to order {MAX_ORDER}, and this one has order "
            f"{operator.grid.size}. Leave it out.",
            "digits",
        )
    elif operator.forcing:
        raise InputError(
            "digits cannot serve a system with forcing. Leave out one of them, or add states that "
            "generate the forcing.",
            "digits",
        )
    else:
        for key in ("N", "modes", "method"):
            if getattr(options, key) != getattr(Options, key):
                raise InputError(
                    f"with digits, psx encloses exp(tA) itself, so '{key}' has nothing to choose. "
                    "Leave out one of them.",
                    key,
                )
    operator.validate(options)
    return operator


def bits_for(problem: Problem) -> int:
    """The precision to work in. Refuses work that would take too long."""
    if isinstance(problem.operator, MatrixOperator):
        with balls.working(bits := matrix.matrix_bits(problem)):
            matrix.require_affordable(problem)
        return bits
    with balls.working(bits := interval.interval_bits(problem.digits)):
        n = 1 if problem.options.target else problem.operator.fixed(problem.options)[1]
        interval.require_affordable(problem, n)
    return bits


def solve(problem: Problem) -> Rounded:
    is_matrix = isinstance(problem.operator, MatrixOperator)
    with balls.working(bits_for(problem)):
        return Rounded((matrix.enclosure if is_matrix else interval.expansion)(problem))


def from_python(operator: Any, data: Any, times: Array, digits: Any, **keys: Any) -> Rounded:
    """Each double stands for just the number that it is. `data` may be a formula, as text."""
    if not (isinstance(digits, Integral) and 1 <= int(digits) <= 10_000):
        raise InputError(f"digits = {digits!r} is out of range. Use a whole number, 1 to 10000.")
    given: dict[str, Any] = {"times": times.tolist()}
    if not isinstance(operator, Operator):
        given["scale"] = keys.pop("scale", 1)
        parts = keys.keys() & inspect.signature(MatrixOperator).parameters
        operator = MatrixOperator(operator, **{key: keys.pop(key) for key in parts})
    for key in keys.keys() - operator.option_keys:
        remedy = suggest(key, operator.option_keys)
        raise InputError(f"'{key}' is no option of this operator. {remedy}")
    options = Options(**keys)
    operator = served(operator, options)
    if is_matrix := isinstance(operator, MatrixOperator):
        given["matrix"] = dense(operator.matrix)
    else:
        given |= {"a": operator.a} | ({} if options.c is None else {"c": float(options.c)})
    functions = _functions(0 if data is None else data, operator.grid)
    is_opaque = callable(data) and not is_matrix
    solution = solve(Problem(operator, options, int(digits), given, functions, is_opaque=is_opaque))
    if not solution.ok.all():
        warnings.warn(solution.shortfall(), AccuracyWarning, stacklevel=3)
    return solution


def _functions(data: Any, grid: Grid) -> list[Datum]:
    if isinstance(data, str):
        return [of_formula(Formula(data, "x"), {})]
    if callable(data):
        return [_of_function(data, k) for k in range(as_data(data, grid).count)]
    columns = as_data(data, grid)(*grid.points).T.tolist()
    if not np.ndim(data):
        return [constant(columns[0][0])]
    if grid.is_spatial:
        raise InputError(SAMPLES)
    return [of_entries([*map(constant, column)]) for column in columns]


def _of_function(function: Callable[[Array], Any], column: int) -> Datum:
    """NumPy's arithmetic, exp, sin and the like work on arrays of balls."""

    def datum(x: Any) -> Any:
        try:
            value = np.ravel(function(np.array([balls.ball(x)])))[column]
        except (TypeError, AttributeError, ValueError) as error:
            raise InputError(
                f"the initial function does not work on balls ({error}). Give it as text, such as "
                "'exp(-(x - 10)^2)'."
            ) from None
        return value if isinstance(value, arb | acb | fmpq) else constant(np.ravel(value).item())(x)

    return datum
