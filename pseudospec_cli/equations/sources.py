"""Forcing and boundary values, as shapes in space times signals in time."""

from __future__ import annotations

import ast
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.equations.problem import NODES, surveys
from pseudospec_cli.equations.rules import Rule
from pseudospec_cli.equations.terms import ONE, Field, product

MAX_PRODUCTS = 16  # that one product of sums is multiplied out to
MAX_RANK = 256
SAMPLES = 1 << 21  # of a function that is no product


@dataclass(frozen=True)
class Shapes:
    """A field at some `times`, in the combinations that the factors L and U of a cross give."""

    field: Field
    times: Array
    lower: Array
    upper: Array

    def raw(self, axes: Sequence[Array]) -> Array:
        return self.field(*(x[..., None] for x in np.ix_(*axes)), t=self.times)

    def __call__(self, axes: Sequence[Array]) -> Array:
        values = self.raw(axes)
        rows = values.reshape(-1, len(self.times)).T
        for factor, is_lower in ((self.upper, True), (self.lower, False)):
            rows = scipy.linalg.solve_triangular(factor.T, rows, lower=is_lower)
        return rows.T.reshape(values.shape)


@dataclass(frozen=True)
class Source:
    """Σ shapes(axes)[..., k] · field(points[k], t), to within `error` at every point."""

    shapes: Shapes
    field: Field
    points: tuple[Array, ...]
    error: float = 0.0

    @property
    def count(self) -> int:
        return len(self.points[0])

    def signals(self, times: Array) -> Array:
        return self.field(*self.points, t=times[:, None])


def separated(fields: Sequence[Field], sides: Array, horizon: float) -> list[Source]:
    """The sum of the fields, on a box whose sides may have no length."""
    by_signal: dict[str, tuple[Field, list[Field]]] = {}
    mixed = []
    for field in fields:
        for shape, signal in _products(field, field.formula.tree):
            if signal is None:
                mixed.append(field.of(shape))
            else:
                pair = by_signal.setdefault(ast.dump(signal), (field.of(signal), []))
                pair[1].append(field.of(shape))
    one, corner = np.ones((1, 1)), tuple(sides[:, :1])
    sources = [
        Source(Shapes(_total(shapes), np.zeros(1), one, one), signal, corner)
        for signal, shapes in by_signal.values()
    ]
    return sources + ([*_crossed(_total(mixed), sides, horizon)] if mixed else [])


def _total(fields: list[Field]) -> Field:
    return reduce(lambda first, second: first.joined(ast.Add(), second), fields)


def _products(field: Field, node: ast.expr) -> list[tuple[ast.expr, ast.expr | None]]:
    """The node as a sum of shape · signal. A part that is no such product has no signal."""
    if not field.of(node).uses("t"):
        return [(node, ONE)]
    in_space = field.of(node).uses("xy")
    match node:
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return [(ast.UnaryOp(ast.USub(), x), t) for x, t in _products(field, operand)]
        case ast.BinOp(left=left, op=ast.Add() | ast.Sub() as op, right=right) if in_space:
            right = ast.UnaryOp(ast.USub(), right) if isinstance(op, ast.Sub) else right
            return _products(field, left) + _products(field, right)
        case ast.BinOp(left=left, op=ast.Mult() | ast.Div() as op, right=right):
            firsts, seconds = _products(field, left), _products(field, right)
            pairs: list[tuple[ast.expr, ast.expr | None]] = [
                (product(x, y, op), product(s, t, op))
                for (x, s), (y, t) in itertools.product(firsts, seconds)
                if s and t
            ]
            is_whole = len(pairs) == len(firsts) * len(seconds) <= MAX_PRODUCTS
            if is_whole and (isinstance(op, ast.Mult) or len(seconds) == 1):
                return pairs
    return [(node, None) if in_space else (ONE, node)]


def _crossed(field: Field, sides: Array, horizon: float) -> Iterator[Source]:
    """Interpolate from the field at a few points and times, which complete pivoting picks."""
    box = np.vstack([sides, [0, horizon or 1e-100]])
    free = np.flatnonzero(box[:, 1] > box[:, 0]).tolist()

    def sampled(axes: Sequence[Array]) -> Array:
        *place, t = np.ix_(*spread(axes))
        return field(*place, t=t).reshape(*map(len, axes), 1)

    def spread(axes: Sequence[Array]) -> list[Array]:
        return [axes[free.index(k)] if k in free else box[k, :1] for k in range(len(box))]

    found = surveys(sampled, box[free])
    most = round(SAMPLES ** (1 / len(free)))
    nodes = [Rule(each.edges, NODES[min(len(free), 2)]).nodes for each in found]
    nodes = [x[np.unique(np.linspace(0, len(x) - 1, most).round().astype(int))] for x in nodes]
    left = sampled(nodes).reshape(-1, len(nodes[-1])).copy()
    rows: list[np.intp] = []
    largest, columns, lower, upper = np.abs(left).max(), [], [], []
    while len(rows) < MAX_RANK:
        row, column = np.unravel_index(np.abs(left).argmax(), left.shape)
        if abs(left[row, column]) <= 2e-14 * largest:
            break
        rows.append(row)
        columns.append(column)
        lower.append(left[:, column] / left[row, column])
        upper.append(left[row].copy())
        left -= np.outer(lower[-1], upper[-1])
    if not rows:
        return
    *axes, times = spread(nodes)
    points = tuple(x.ravel()[rows] for x in np.meshgrid(*axes, indexing="ij"))
    shapes = Shapes(field, times[columns], np.array(lower)[:, rows].T, np.array(upper)[:, columns])
    source = Source(shapes, field, points)
    # Between the samples, where a moving jump shows.
    *axes, times = spread([(x[1:] + x[:-1]) / 2 for x in nodes])
    *place, t = np.ix_(*axes, times)
    misses = np.abs(field(*place, t=t) - shapes(axes) @ source.signals(times).T)
    yield replace(source, error=2 * misses.max())
