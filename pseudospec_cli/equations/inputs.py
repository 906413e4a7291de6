"""The inputs g(t) of an equation: its forcing, its boundary values, and their rates of change."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.forcing import Forcing
from pseudospec_cli.equations.boundary import Condition
from pseudospec_cli.equations.calculus import derivative
from pseudospec_cli.equations.problem import Problem, surveys
from pseudospec_cli.equations.rules import Rule, Survey, survey
from pseudospec_cli.equations.sources import Source, separated
from pseudospec_cli.errors import InputError, about

EARLY = 1 - 4 * EPS


@dataclass(frozen=True)
class Input:
    """A source, with its `columns` of g. It forces an equation, or gives a condition its value."""

    source: Source
    target: int | Condition | None
    columns: slice


class Inputs:
    """g' = `rates` @ g for the boundary values, unless they are not `smooth` in t.

    An equation with no input has one that is 0.
    """

    def __init__(self, problem: Problem, horizon: float) -> None:
        self.problem, self.horizon, self.count = problem, horizon, 0
        self.all: list[Input] = []
        self._signals: list[Input] = []  # one for each group of columns
        with about("equation"):
            for k, row in enumerate(problem.equation.rows):
                for source in separated(row.forcing, problem.sides, horizon):
                    self._add(source, k)
        with about("boundary"):
            for condition in problem.boundary.conditions:
                values = [-each for each in condition.relation.rest]
                for source in separated(values, self.side(condition), horizon):
                    self._add(source, condition)
        lifted = {each.columns.start for each in self.on_boundary if each.source.field.uses("t")}
        moving = [each for each in self._signals if each.columns.start in lifted]
        slopes = [slope for each in moving if (slope := _slope(each.source, horizon))]
        self.smooth = len(slopes) == len(moving)
        rates = [self._add(slope, None) for slope in slopes if self.smooth]
        self.count = max(self.count, 1)
        self.rates = np.zeros((self.count, self.count))
        for value, rate in zip(moving, rates, strict=False):
            self.rates[value.columns, rate.columns] = np.eye(value.source.count)

    @property
    def on_boundary(self) -> list[Input]:
        """Those that need a lift."""
        return [
            each for each in self.all if isinstance(each.target, Condition) and not each.target.flux
        ]

    @property
    def in_domain(self) -> list[Input]:
        return [each for each in self.all if isinstance(each.target, int)]

    def side(self, condition: Condition) -> Array:
        sides = self.problem.sides.copy()
        sides[condition.axis] = sides[condition.axis, condition.end]
        return sides

    @cached_property
    def forcing(self) -> Forcing:
        is_crossed = any(each.source.field.uses("xy") for each in self.all)
        return (
            Forcing(self._sample, None, self.horizon)
            if is_crossed
            else Forcing(self._sample, self._landmarks)
        )

    def shapes(self, axes: Sequence[Array]) -> Array:
        """The forcing of each input, indexed [unknown, x, (y,) input]."""
        return np.stack([self.values(k, axes) for k in range(len(self.problem.equation.rows))])

    def values(self, target: int | Condition, axes: Sequence[Array]) -> Array:
        """What each input gives to one equation or condition, indexed [x, (y,) input]."""
        parts = [(each, each.source.shapes(axes)) for each in self.all if each.target == target]
        total = np.zeros(
            (*map(len, axes), self.count), np.result_type(float, *(v for _, v in parts))
        )
        for each, values in parts:
            total[..., each.columns] += values
        return total

    @cached_property
    def surveys(self) -> list[Survey]:
        """Of the shapes, along each axis."""
        sides = self.problem.sides

        def functions(axes: Sequence[Array]) -> Array:
            return np.concatenate(np.broadcast_arrays(*self._features(axes)), axis=-1)

        if not (self.in_domain or (self.all and len(sides) > 1)):
            return [Survey(side, np.empty(0), 0.0) for side in sides]
        marks = [each.source.shapes.field.landmarks("x", *sides[0]) for each in self.in_domain]
        return surveys(functions, sides, np.concatenate([np.empty(0), *marks]))

    def _features(self, axes: Sequence[Array]) -> Iterator[Array]:
        """What the shapes are made of, which unlike them is free of rounding errors."""
        for each in self.all if len(axes) > 1 else self.in_domain:
            if each.target is None:
                continue
            place = list(axes)
            if isinstance(each.target, Condition):
                place[each.target.axis] = self.side(each.target)[each.target.axis, :1]
            values = each.source.shapes.raw(place)
            yield np.broadcast_to(values, (*map(len, axes), values.shape[-1]))

    def _add(self, source: Source, target: int | Condition | None) -> Input:
        """Sources with one signal share a column, in which the sides then agree at the corners."""
        texts = {each.source.field.formula.text: each.columns for each in self._signals}
        if source.field.uses("xy") or not (columns := texts.get(source.field.formula.text)):
            columns, self.count = (
                slice(self.count, self.count + source.count),
                self.count + source.count,
            )
            self._signals.append(Input(source, target, columns))
        self.all.append(Input(source, target, columns))
        return self.all[-1]

    def _landmarks(self, end: float) -> Array:
        marks = [each.source.field.landmarks("t", 0.0, end) for each in self._signals]
        return np.concatenate([np.empty(0), *marks]) / (1 if self.smooth else EARLY)

    def _sample(self, times: Array) -> Array:
        if not self.smooth:  # at a jump in the boundary values, u is still what it was before
            times = times * EARLY
        with about("equation"):
            parts = [each.source.signals(times) for each in self._signals]
        return np.hstack(parts or [np.zeros((len(times), 1))])[:, :, None]


def _slope(source: Source, horizon: float) -> Source | None:
    """The derivative of a signal, if the signal is its integral."""
    try:
        if not (tree := derivative(source.field.formula.tree, "t", {})):
            return None
        slope = replace(source, field=source.field.of(tree))
        if not horizon:
            return slope
        found = survey(
            lambda t: np.hstack([slope.signals(t), source.signals(t)])[:, None],
            np.array([0, horizon]),
            source.field.landmarks("t", 0, horizon),
            20,
            1 << 14,
            4096,
            False,
        )
        rule = Rule(found.edges, 20)
        values, first = source.signals(rule.nodes), source.signals(np.zeros(1))
        gaps = rule.antiderivative(np.array(slope.signals(rule.nodes)))[0] - (values - first)
        slope.signals(np.array([0, horizon]))
    except InputError:
        return None
    allowed = 1e-13 * math.sqrt(len(found.edges)) * np.abs(values).max()
    return slope if np.abs(gaps).max() <= allowed else None
