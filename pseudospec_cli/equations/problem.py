"""An equation with its boundary conditions and its norm."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.equations.boundary import Boundary
from pseudospec_cli.equations.equation import Equation, Square
from pseudospec_cli.equations.rules import Rule, Survey, survey
from pseudospec_cli.equations.splines import Splines

Functions = Callable[[Sequence[Array]], Array]  # from axes to values[x, (y,) function]

# On an interval, and on a rectangle.
DEGREE = {1: 9, 2: 7}
NODES = {1: 20, 2: 12}  # in each panel
PROBES = {1: 1 << 14, 2: 1 << 9}  # at which functions are searched for narrow features
PANELS = {1: 4096, 2: 160}


@dataclass(frozen=True)
class Problem:
    equation: Equation
    boundary: Boundary
    energy: tuple[Square, ...]

    @property
    def sides(self) -> Array:
        return self.equation.sides

    @cached_property
    def is_plain(self) -> bool:
        """Whether there is no mass operator, and the norm is that of L²."""
        singles = [square.terms for square in self.energy if square.weight.is_one]
        singles += [row.mass for row in self.equation.rows]
        count = len(self.equation.rows)
        return len(singles) == 2 * count == 2 * len(self.energy) and all(
            len(terms) == 1 and not terms[0].order and terms[0].coefficient.is_one
            for terms in singles
        )

    @cached_property
    def surveys(self) -> list[Survey]:
        """Of the coefficients, along each axis."""
        fields = [term.coefficient for term in self.equation.terms]
        fields += [square.weight for square in self.energy]
        fields += [term.coefficient for square in self.energy for term in square.terms]
        if not (varying := [field for field in fields if field.uses("xy")]):
            return [Survey(side, np.empty(0), 0.0) for side in self.sides]
        return surveys(lambda axes: np.stack([f(*np.ix_(*axes)) for f in varying], -1), self.sides)

    def splines(self, axis: int, edges: Array, breaks: Array) -> Splines:
        order = max(term.orders[axis] for term in self.equation.terms)
        return Splines(edges, DEGREE[len(self.sides)], breaks, max(order, 1))


def surveys(functions: Functions, sides: Array, known: Array | None = None) -> list[Survey]:
    """Survey functions along each axis. `known` lists x at which they have a feature."""
    count = len(sides)
    across = [Rule(np.linspace(*side, 17), NODES[count]).nodes for side in sides]
    found = []
    for axis, side in enumerate(sides):

        def lines(x: Array, axis: int = axis) -> Array:
            values = functions([x if k == axis else across[k] for k in range(count)])
            return np.moveaxis(values, axis, 0).reshape(len(x), -1, values.shape[-1])

        expected = known if known is not None and not axis else np.empty(0)
        found.append(survey(lines, side, expected, NODES[count], PROBES[count], PANELS[count]))
        across[axis] = Rule(found[-1].edges, NODES[count]).split(np.linspace(*side, 17)).nodes
    return found
