"""What is to be solved with many digits, before any of it is rounded."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.options import Options
from pseudospec_cli.digits.balls import Number, ball, largest
from pseudospec_cli.digits.formulas import Evaluation, exact
from pseudospec_cli.errors import InputError
from pseudospec_cli.files.formula import Formula

# f(x). For a matrix, x counts the states from 1. A complex ball asks for f's analytic continuation.
Datum = Callable[[Number], Number]


@dataclass(frozen=True)
class Problem:
    """`given` holds by key the inputs that the operator and the options have only as doubles.

    `norm` is that of p and q. `is_opaque` marks data whose continuation is taken on trust.
    """

    operator: Any
    options: Options
    digits: int
    given: Mapping[str, Any]
    data: Sequence[Datum]
    norm: str = "l2"
    is_opaque: bool = False

    def exact(self, key: str, default: Any = None) -> Any:
        """A number, or an array of them, at the precision in force."""
        value = self.given.get(key, default)
        return None if value is None else np.frompyfunc(exact, 1, 1)(np.array(value, object))

    def sample(self, points: Array) -> Array:
        """Balls, indexed [point, datum]."""
        values = np.empty((len(points), len(self.data)), object)
        for k, x in enumerate(points):
            values[k] = [ball(f(x)) for f in self.data]
            if not all(each.is_finite() for each in values[k]):
                raise InputError(
                    f"the initial datum has no finite enclosure at x = {float(x):g}. Remove the "
                    "division by zero or the invalid argument.",
                    "initial",
                )
        return values

    def size(self, z: Number) -> Number:
        """A bound on all the data over a ball."""
        return largest([acb(f(z)).abs_upper() for f in self.data])


def of_formula(formula: Formula, values: Mapping[str, Any]) -> Datum:
    """`values` are those of its parameters, as `exact` takes them."""

    def datum(x: Number) -> Number:
        known = {name: x if name == "x" else exact(values[name]) for name in formula.names}
        return Evaluation(known, isinstance(x, acb)).of(formula.tree)

    return datum


def of_entries(entries: Sequence[Datum]) -> Datum:
    """A vector, with a datum for each state."""
    return lambda x: entries[int(x.p) - 1](x)


def constant(value: Any) -> Datum:
    return lambda x: exact(value)
