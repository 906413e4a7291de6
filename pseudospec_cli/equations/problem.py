"""An equation with its boundary conditions and its norm."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array, as_numbers
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.equations.boundary import Texts, read_boundary
from pseudospec_cli.equations.equation import inner_points, read_energy, read_equation
from pseudospec_cli.equations.rules import Rule, Survey, survey
from pseudospec_cli.equations.splines import Splines
from pseudospec_cli.equations.symbol import require_forward
from pseudospec_cli.equations.terms import Field, Linear
from pseudospec_cli.errors import InputError, about, quoted

Functions = Callable[[Sequence[Array]], Array]  # from axes to values[x, (y,) function]

# On an interval, and on a rectangle.
DEGREE = {1: 9, 2: 7}
NODES = {1: 20, 2: 12}  # in each panel
DEFAULT_INTERVALS = {1: 400, 2: 100}  # of the output, along the longest side
PROBES = {1: 1 << 14, 2: 1 << 9}  # at which functions are searched for narrow features
PANELS = {1: 4096, 2: 160}


class Problem:
    """`statement` holds the arguments as plain data, from which it can be made again."""

    def __init__(
        self,
        equation: Texts,
        domain: ArrayLike,
        boundary: Texts | Mapping[str, Texts] | None,
        energy: str | None,
        parameters: Mapping[str, complex] | None,
        density: float | None,
    ) -> None:
        self.sides, numbers = read_sides(domain), _numbers(parameters or {})
        with about("equation"):
            self.equation = read_equation(equation, self.sides, numbers)
            require_forward(self.equation)
        with about("boundary"):
            self.boundary = read_boundary(boundary, self.equation)
        with about("equation"):
            self.flux = self._flux(str(equation))
        with about("energy"):
            self.energy = read_energy(energy, self.equation)
        self.grid = _grid(self.sides, density, self.equation.unknowns)
        self.statement = {
            "equation": equation,
            "domain": self.sides.tolist(),
            "boundary": dict(boundary) if isinstance(boundary, Mapping) else boundary,
            "energy": energy,
            "parameters": {name: repr(value) for name, value in numbers.items()},
            "density": density and float(density),
        }

    def _flux(self, text: str) -> Linear | None:
        """The bracket of (k*u_x)_x, if k jumps. The modes then keep it continuous, and not u_x."""
        brackets, (row, *others) = self.equation.brackets, self.equation.rows
        for bracket in brackets:
            if not self._jumps(bracket):
                continue
            is_whole = (
                "_xx" not in text
                and not (bracket.rest or self.has_mass)
                and max(term.order for term in row.terms) == 2
                and max(term.order for term in bracket.terms) == 1
                and not any(
                    self._jumps(each) or any(term.order for term in each.terms)
                    for each in brackets
                    if each is not bracket
                )
            )
            if others or len(self.sides) > 1 or not is_whole:
                raise InputError(
                    f"{quoted(bracket.text)} jumps, and so has no derivative. On an interval, one "
                    "unknown may have its whole flux in one bracket, as in (k*u_x - v*u)_x. Or "
                    "join the two sides by a steep step, as in 1 + tanh(1000*(x - 0.5))."
                )
            return bracket
        return None

    def _jumps(self, bracket: Linear) -> bool:
        """Whether its pieces differ where they meet, or it has a break along a curve."""
        fields = [term.coefficient for term in bracket.terms] + list(bracket.rest)
        for field in (each for each in fields if each.uses("xy")):
            inner = [x.ravel() for x in inner_points(self.sides)]
            size = np.abs(field(*np.ix_(*inner))).max()
            for axis, found in enumerate(survey_fields([field], self.sides)):
                before, after = (
                    field(*np.ix_(*inner[:axis], x, *inner[axis + 1 :]))
                    for x in self.seams(axis, found.breaks, 1e-12)
                )
                if found.left_over > 1e-4 or (np.abs(after - before) > 1e-6 * size).any():
                    return True
        return False

    def seams(self, axis: int, breaks: Array, gap: float) -> Array:
        """The points[before or after, seam] beside the breaks, and where a period closes."""
        side = self.sides[axis]
        gaps = np.maximum(gap * np.abs(side).max(), np.abs(np.spacing(breaks)))
        points = np.array([breaks - gaps, breaks + gaps])
        return np.c_[points, side[::-1]] if self.boundary.periodic[axis] else points

    @cached_property
    def has_mass(self) -> bool:
        """Whether E is not the identity."""
        timed = (term.timed for each in self.boundary.fluxes for term in each.relation.terms)
        return any(timed) or any(len(r.mass) > 1 or r.mass[0].order for r in self.equation.rows)

    @cached_property
    def is_plain(self) -> bool:
        """Whether there is no mass operator, and the norm is that of L²."""
        singles = [square.terms for square in self.energy if square.weight.is_one]
        return (
            not self.has_mass
            and len(singles) == len(self.energy) == len(self.equation.rows)
            and all(len(s) == 1 and not s[0].order and s[0].coefficient.is_one for s in singles)
        )

    @property
    def is_complex(self) -> bool:
        rows, relations = self.equation.rows, [each.relation for each in self.boundary.conditions]
        fields = [
            t.coefficient for t in self.equation.terms + [t for r in relations for t in r.terms]
        ]
        fields += [f for row in rows for f in row.forcing] + [f for r in relations for f in r.rest]
        place = dict(zip("xy", inner_points(self.sides), strict=False)) | {"t": 0.37}
        return any(field.formula({**field.parameters, **place}).imag.any() for field in fields)

    def points(self, given: ArrayLike) -> Array:
        """Points of the domain, indexed [point, axis]."""
        points, count = as_numbers(given, "at"), len(self.sides)
        is_shaped = (
            points.shape[-1:] == (2,) if count == 2 else points.size == len(np.atleast_1d(points))
        )
        if not (is_shaped and points.size and np.isrealobj(points)):
            example = "[0.5, 2]" if count == 1 else "[[0.5, 1], [2, 1]]"
            raise InputError(f"'at' must list points of the domain, as in {example}.", "at")
        points = points.reshape(-1, count)
        if (outside := (points < self.sides[:, 0]) | (points > self.sides[:, 1])).any():
            raise InputError(
                f"the point {points[outside.any(axis=1)][0].tolist()} lies outside the domain "
                f"{self.sides.squeeze().tolist()}. Move it inside.",
                "at",
            )
        return points

    @cached_property
    def surveys(self) -> list[Survey]:
        """Of the coefficients, along each axis."""
        fields = [term.coefficient for term in self.equation.terms]
        fields += [
            t.coefficient
            for each in self.boundary.fluxes
            for t in each.relation.terms
            if len(self.sides) > 1
        ]
        fields += [term.coefficient for term in self.flux.terms] if self.flux else []
        fields += [square.weight for square in self.energy]
        fields += [term.coefficient for square in self.energy for term in square.terms]
        if not (varying := [field for field in fields if field.uses("xy")]):
            return [Survey(side, np.empty(0), 0.0) for side in self.sides]
        with about("equation"):
            return survey_fields(varying, self.sides)

    def splines(self, axis: int, edges: Array, breaks: Array) -> Splines:
        order = 1 if self.flux else max(term.orders[axis] for term in self.equation.terms)
        return Splines(edges, DEGREE[len(self.sides)], breaks, max(order, 1))


def survey_fields(fields: Sequence[Field], sides: Array) -> list[Survey]:
    known = np.concatenate([field.landmarks("x", *sides[0]) for field in fields])
    return surveys(lambda axes: np.stack([f(*np.ix_(*axes)) for f in fields], -1), sides, known)


def surveys(
    functions: Functions, sides: Array, known: Array | None = None, thorough: bool = True
) -> list[Survey]:
    """Survey functions along each axis. `known` lists x at which they have a feature."""
    count, kind = len(sides), min(len(sides), 2)
    order, lines_across = NODES[kind], 17 if count < 3 else 4
    across = [Rule(np.linspace(a, b, lines_across), order).nodes for a, b in sides]
    found = []
    for axis, side in enumerate(sides):

        def lines(x: Array, axis: int = axis) -> Array:
            values = functions([x if k == axis else across[k] for k in range(count)])
            return np.moveaxis(values, axis, 0).reshape(len(x), -1, values.shape[-1])

        expected = known if known is not None and not axis else np.empty(0)
        found.append(survey(lines, side, expected, order, PROBES[kind], PANELS[kind], thorough))
        if count == 2:
            across[axis] = (
                Rule(found[-1].edges, order).split(np.linspace(side[0], side[1], 17)).nodes
            )
    return found


def read_sides(domain: ArrayLike) -> Array:
    """The ends[axis, end] of an interval or a rectangle."""
    sides = np.atleast_2d(as_numbers(domain, "domain"))
    if sides.shape not in ((1, 2), (2, 2)) or np.iscomplexobj(sides) or np.diff(sides).min() <= 0:
        raise InputError(
            f"domain {np.asarray(domain).tolist()} is no interval or rectangle. "
            "Write [x0, x1] or [[x0, x1], [y0, y1]], with x0 < x1 and y0 < y1.",
            "domain",
        )
    return sides


def _grid(sides: Array, density: float | None, unknowns: tuple[str, ...]) -> Grid:
    if density is not None and not 0 < density < math.inf:
        raise InputError(
            f"density = {density:g} is out of range. Use a positive number.", "density"
        )
    lengths = np.diff(sides).ravel()
    counts = np.maximum(lengths * (density or DEFAULT_INTERVALS[len(sides)] / lengths.max()), 1)
    if not density:
        counts = np.maximum(counts, 20)
    points = len(unknowns) * math.prod(counts + 1)
    limits.require_memory(
        4000 * points, f"a grid of {points:.3g} points", "Lower density.", "density"
    )
    counts = counts.round().astype(int)
    axes = (np.linspace(low, high, n + 1) for (low, high), n in zip(sides, counts, strict=True))
    return Grid(tuple(axes), math.prod(lengths / counts), unknowns=unknowns)


def _numbers(parameters: Mapping[str, complex]) -> dict[str, complex]:
    numbers = {}
    for name, value in parameters.items():
        try:
            number = as_numbers(complex(value), f"the parameter {name}")
        except (TypeError, ValueError):
            raise InputError(
                f"the parameter {name} is {quoted(value)}. Give it one finite number.", "parameters"
            ) from None
        numbers[name] = number.item()
    return numbers
