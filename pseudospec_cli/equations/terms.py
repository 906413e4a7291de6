"""Linear expressions, such as D*u_xx - v*u_x + sin(t), as lists of terms."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.errors import InputError, quoted
from pseudospec_cli.files.formula import Formula
from pseudospec_cli.files.landmarks import landmarks

Orders = tuple[int, ...]  # how often to differentiate along each axis
Share = tuple[ast.expr | None, ast.expr]  # an atom, or None for what has none, and its factor

NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
DERIVATIVE = re.compile(r"(\w+)_([xyt]+)")
ONE = ast.Constant(1.0)


@dataclass(frozen=True)
class Field:
    """A function of the coordinates, and perhaps of t."""

    formula: Formula
    parameters: Mapping[str, complex]

    def __call__(self, *points: Array, t: Array | float = 0.0) -> Array:
        """Finite values at points that broadcast."""
        place = dict(zip("xy", points, strict=False))
        values = self.formula.finite({**self.parameters, **place, "t": t})
        values = values.real if np.iscomplexobj(values) and not values.imag.any() else values
        return np.broadcast_to(values, np.broadcast_shapes(*map(np.shape, (*points, t))))

    def landmarks(self, variable: str, low: float, high: float) -> Array:
        """Where it jumps, kinks or peaks, if it is a function of this variable alone."""
        if self.uses("xyt".replace(variable, "")) or low == high:
            return np.empty(0)
        return landmarks(self.formula, self.parameters, variable, low, high)

    def uses(self, variables: str) -> bool:
        return not self.formula.names.isdisjoint(variables)

    @property
    def is_zero(self) -> bool:
        return not (self.uses("xyt") or self())

    @property
    def is_one(self) -> bool:
        return not self.uses("xyt") and bool(self() == 1)

    def of(self, tree: ast.expr) -> Field:
        return replace(self, formula=self.formula.of(tree))

    def joined(self, operator: ast.operator, other: Field) -> Field:
        return self.of(ast.BinOp(self.formula.tree, operator, other.formula.tree))

    def __neg__(self) -> Field:
        return self.of(_negated(self.formula.tree))


@dataclass(frozen=True)
class Term:
    """coefficient · a derivative of one unknown, which `timed` differentiates in t as well."""

    unknown: int
    orders: Orders
    timed: bool
    coefficient: Field
    text: str

    @property
    def order(self) -> int:
        return sum(self.orders)


@dataclass(frozen=True)
class Linear:
    """The sum of `terms` and of `rest`, which holds no unknown."""

    terms: tuple[Term, ...]
    rest: tuple[Field, ...]
    text: str


@dataclass(frozen=True)
class Vocabulary:
    """The names that a text may use. `axes` is "x" or "xy"."""

    unknowns: tuple[str, ...]
    axes: str
    parameters: Mapping[str, complex]

    def relation(self, text: str, example: str) -> Linear:
        """The right side of `left = right`, less the left."""
        sides = re.split(r"(?<![<>=!~])=(?!=)", text)
        if len(sides) != 2 or not all(side.strip() for side in sides):
            raise InputError(
                f"{quoted(text)} needs one = with something on each side, as in {example}."
            )
        left, right = (self.formula(side.strip(), text) for side in sides)
        return self.linear(left, ast.BinOp(right.tree, ast.Sub(), left.tree), text)

    def formula(self, text: str, context: str = "") -> Formula:
        """A formula that knows the derivatives in its own text and in `context`."""
        for name in set(NAME.findall(text)) - set(self.parameters):
            if (other := re.fullmatch(r"(\w+)_([rz])\2*", name)) and other[1] in self.unknowns:
                raise InputError(
                    f"{name} differentiates in {other[2]}, but the coordinates are called x and y. "
                    f"Rename {other[2]}."
                )
        return Formula(
            text, [*self._derivatives(context or text), *self.axes, "t", *self.parameters]
        )

    def linear(self, formula: Formula, tree: ast.expr, text: str) -> Linear:
        """Gather the terms of a tree, of which `formula` knows every name."""
        field = Field(formula, self.parameters)
        terms: dict[tuple[int, Orders, bool], Term] = {}
        rest = []
        for atom, factor in self.shares(formula, tree, lambda node: isinstance(node, ast.Name)):
            if not isinstance(atom, ast.Name):
                rest.append(field.of(factor))
                continue
            shown = formula.of(product(_unsigned(factor), atom)).text
            term = Term(*self._parts(atom.id[1:]), field.of(factor), shown)
            if term.coefficient.uses("t"):
                raise InputError(
                    f"the coefficient of the term {quoted(shown)} depends on t, but psx evolves "
                    "one fixed operator. Only terms without an unknown may hold t."
                )
            if like := terms.get(key := (term.unknown, term.orders, term.timed)):
                term = replace(
                    like, coefficient=like.coefficient.joined(ast.Add(), term.coefficient)
                )
            terms[key] = term
        return Linear(
            tuple(term for term in terms.values() if not term.coefficient.is_zero),
            tuple(each for each in rest if not each.is_zero),
            text,
        )

    def shares(
        self, formula: Formula, node: ast.expr, is_atom: Callable[[ast.expr], bool]
    ) -> Iterator[Share]:
        """Multiply out a tree that is linear in its atoms."""

        def within(child: ast.expr) -> Iterator[Share]:
            return self.shares(formula, child, is_atom)

        if not self._holds_unknown(node):
            return ((None, part) for part in _summands(node))
        if is_atom(node):
            return iter([(node, ONE)])
        match node:
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return within(operand)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return ((atom, _negated(factor)) for atom, factor in within(operand))
            case ast.BinOp(left=left, op=ast.Add(), right=right):
                return iter([*within(left), *within(right)])
            case ast.BinOp(left=left, op=ast.Sub(), right=right):
                return iter([*within(left), *within(ast.UnaryOp(ast.USub(), right))])
            case ast.BinOp(left=left, op=ast.Mult(), right=right) if not self._holds_unknown(left):
                return ((atom, product(left, factor)) for atom, factor in within(right))
            case ast.BinOp(left=left, op=ast.Mult() | ast.Div() as op, right=right) if (
                not self._holds_unknown(right)
            ):
                return ((atom, product(factor, right, op)) for atom, factor in within(left))
        raise NonlinearError(formula.of(node).text)

    def _derivatives(self, text: str) -> list[str]:
        """The unknowns, and those of their derivatives that the text names."""
        named = (DERIVATIVE.fullmatch(name) for name in NAME.findall(text))
        return [*self.unknowns, *(each[0] for each in named if each and each[1] in self.unknowns)]

    def _holds_unknown(self, tree: ast.expr) -> bool:
        names = {node.id[1:] for node in ast.walk(tree) if isinstance(node, ast.Name)}
        return not names.isdisjoint(self._derivatives(" ".join(names)))

    def _parts(self, name: str) -> tuple[int, Orders, bool]:
        unknown, suffix = (name, "") if name in self.unknowns else name.rsplit("_", 1)
        if "y" in suffix and "y" not in self.axes:
            raise InputError(
                f"{name} differentiates in y, but the domain is an interval. For a rectangle, "
                "write domain: [[x0, x1], [y0, y1]]."
            )
        return self.unknowns.index(unknown), tuple(map(suffix.count, self.axes)), "t" in suffix


class NonlinearError(InputError):
    def __init__(self, term: str) -> None:
        super().__init__(
            f"the term {quoted(term)} is not linear in the unknowns, and psx solves linear "
            "equations only. Linearise it about a known state."
        )
        self.term = term


def _summands(node: ast.expr) -> list[ast.expr]:
    match node:
        case ast.BinOp(left=left, op=ast.Add(), right=right):
            return _summands(left) + _summands(right)
        case ast.BinOp(left=left, op=ast.Sub(), right=right):
            return [*_summands(left), *map(_negated, _summands(right))]
    return [node]


def _unsigned(node: ast.expr) -> ast.expr:
    return node.operand if isinstance(node, ast.UnaryOp) and type(node.op) is ast.USub else node


def _negated(node: ast.expr) -> ast.expr:
    return ast.UnaryOp(ast.USub(), node) if _unsigned(node) is node else _unsigned(node)


def product(left: ast.expr, right: ast.expr, op: ast.operator | None = None) -> ast.expr:
    if isinstance(op, ast.Div):
        return left if right is ONE else ast.BinOp(left, op, right)
    return right if left is ONE else left if right is ONE else ast.BinOp(left, ast.Mult(), right)
