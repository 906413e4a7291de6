"""An equation as it is typed, checked and put in the form E u_t = A u + forcing."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.equations.calculus import expanded
from pseudospec_cli.equations.terms import (
    DERIVATIVE,
    NAME,
    ONE,
    Field,
    Linear,
    NonlinearError,
    Term,
    Vocabulary,
)
from pseudospec_cli.errors import InputError, quoted

HIGHEST_ORDER = {1: 4, 2: 2}  # on an interval and on a rectangle
MOST_UNKNOWNS = 12
RESERVED = ("x", "y", "t", "bound", "formula")


@dataclass(frozen=True)
class Row:
    """One equation: Σ mass = Σ terms + Σ forcing. The leading coefficient of its own mass is ±1."""

    mass: tuple[Term, ...]
    terms: tuple[Term, ...]
    forcing: tuple[Field, ...]


@dataclass(frozen=True)
class Square:
    """weight · |Σ terms|², a part of the energy."""

    weight: Field
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Equation:
    """`rows[k]` is the equation for the k-th unknown, and `sides[axis]` the ends of the domain."""

    words: Vocabulary
    rows: tuple[Row, ...]
    sides: Array
    brackets: tuple[Linear, ...]  # that were differentiated as a whole

    @property
    def unknowns(self) -> tuple[str, ...]:
        return self.words.unknowns

    @property
    def terms(self) -> list[Term]:
        return [term for row in self.rows for term in (*row.mass, *row.terms)]

    def order(self, unknown: int, axis: int) -> int:
        """The highest derivative of an unknown along an axis."""
        return max(term.orders[axis] for term in self.terms if term.unknown == unknown)


def read_equation(
    texts: str | Sequence[str], sides: Array, parameters: Mapping[str, complex]
) -> Equation:
    written = [
        expanded(text, parameters) for text in ([texts] if isinstance(texts, str) else texts)
    ]
    texts = [text for text, _ in written]
    unknowns = _unknowns(texts, parameters)
    numbers = {name: value for name, value in parameters.items() if name not in unknowns}
    words = Vocabulary(unknowns, "xy"[: len(sides)], numbers)
    relations = [words.relation(text, "u_t = u_xx") for text in texts]
    for term in (term for relation in relations for term in relation.terms):
        if term.order > (highest := HIGHEST_ORDER[len(sides)]):
            raise InputError(
                f"the term {quoted(term.text)} is of order {term.order}, but psx goes up to order "
                f"{highest} on {'an interval' if len(sides) == 1 else 'a rectangle'}."
            )
    rows = [_row(relation, k, sides) for k, relation in enumerate(_matched(relations, unknowns))]
    inner = [words.formula(text) for _, brackets in written for text in brackets]
    return Equation(
        words, tuple(rows), sides, tuple(words.linear(f, f.tree, f.text) for f in inner)
    )


def read_energy(text: str | None, equation: Equation) -> tuple[Square, ...]:
    """The integrand of the squared norm, as a sum of squares. The default is that of L²."""
    words = equation.words
    text = text or " + ".join(f"abs({name})^2" for name in words.unknowns)
    formula, squares = words.formula(text), []
    remedy = "Write a sum of squares, as in abs(u_x)^2 + 2*abs(u)^2."
    try:
        for atom, factor in words.shares(formula, formula.tree, lambda n: bool(_squared(n))):
            if not (atom and (inner := _squared(atom))):
                raise NonlinearError(formula.of(factor).text)
            linear = words.linear(formula, inner, text)
            weight = Field(formula.of(factor), words.parameters)
            if linear.rest or weight.uses("t") or any(term.timed for term in linear.terms):
                raise NonlinearError(formula.of(atom).text)
            squares.append(Square(weight, linear.terms))
    except NonlinearError as error:
        raise InputError(f"{quoted(error.term)} is no square of the unknowns. {remedy}") from None
    for square in squares:
        weights = square.weight(*inner_points(equation.sides))
        if np.iscomplexobj(weights) or weights.min() < 0:
            raise InputError(
                f"the weight {quoted(square.weight.formula.text)} is negative or complex. {remedy}"
            )
        for term in square.terms:
            if any(k > equation.order(term.unknown, axis) for axis, k in enumerate(term.orders)):
                raise InputError(
                    f"{quoted(term.text)} is a higher derivative than the equation has. {remedy}"
                )
    squares = [square for square in squares if not square.weight.is_zero]
    for k, name in enumerate(words.unknowns):
        if not any(term.unknown == k for square in squares for term in square.terms):
            raise InputError(f"the energy leaves out {name}, so it is no norm. Add abs({name})^2.")
    return tuple(squares)


def inner_points(sides: Array) -> tuple[Array, ...]:
    """Points all over the inside of the domain, at no simple fraction of it."""
    count = 1000 if len(sides) == 1 else 40
    fractions = (np.arange(count) + 2**-1.5) / count
    return np.ix_(*(low + (high - low) * fractions for low, high in sides))


def _unknowns(texts: list[str], parameters: Mapping[str, complex]) -> tuple[str, ...]:
    names = (name for text in texts for name in NAME.findall(text) if name not in parameters)
    timed = [each for each in map(DERIVATIVE.fullmatch, names) if each and "t" in each[2]]
    unknowns = tuple(dict.fromkeys(each[1] for each in timed))
    for each in timed:
        if each[2].count("t") > 1:
            raise InputError(_as_system(texts, each))
        if each[1] in RESERVED:
            raise InputError(f"{each[0]} makes {each[1]} an unknown. Give that another name.")
    if not unknowns:
        raise InputError(
            f"{quoted('; '.join(texts))} has no time derivative. Write it as in u_t = u_xx."
        )
    if len(unknowns) != len(texts):
        raise InputError(
            f"there are {len(texts)} equation(s) for {len(unknowns)} unknown(s) with a time "
            f"derivative ({', '.join(unknowns)}). Give one for each, and eliminate any other."
        )
    if len(unknowns) > MOST_UNKNOWNS:
        raise InputError(f"there are {len(unknowns)} unknowns; the limit is {MOST_UNKNOWNS}.")
    return unknowns


def _as_system(texts: list[str], derivative: re.Match[str]) -> str:
    """The refusal of u_tt, with the same equations for u and its velocity."""
    name, taken = derivative[1], re.findall(r"[^\W\d_]+", " ".join(texts))
    velocity = next(each for each in (*"vwpqrs", name + "dot") if each not in taken)

    def lowered(match: re.Match[str]) -> str:
        return f"{velocity}_{match[1].replace('t', '', 1)}".rstrip("_")

    rest = [re.sub(rf"\b{re.escape(name)}_([xy]*t[xyt]*)\b", lowered, text) for text in texts]
    return (
        f"{derivative[0]} is of higher than first order in t. Type the system instead, "
        f"equation: [{', '.join([f'{name}_t = {velocity}', *rest])}], and give 'initial' for both "
        f"{name} and {velocity}."
    )


def _matched(relations: list[Linear], unknowns: tuple[str, ...]) -> list[Linear]:
    """The equations in the order of the unknowns whose time derivatives they hold."""
    holds = np.zeros((len(unknowns), len(relations)))
    for k, relation in enumerate(relations):
        for term in relation.terms:
            holds[term.unknown, k] += term.timed * (1000 + term.order)
    _, order = scipy.optimize.linear_sum_assignment(holds, maximize=True)
    for unknown, k in enumerate(order):
        if not holds[unknown, k]:
            raise InputError(
                f"{quoted(relations[k].text)} is left without a time derivative of "
                f"{unknowns[unknown]}. Each equation needs one of its own, that is not times 0."
            )
    return [relations[k] for k in order]


def _row(relation: Linear, unknown: int, sides: Array) -> Row:
    own = (term for term in relation.terms if term.timed and term.unknown == unknown)
    leading = max(own, key=lambda term: term.order)
    values = leading.coefficient(*inner_points(sides))
    if not values.all() or (np.isrealobj(values) and values.min() < 0 < values.max()):
        raise InputError(
            f"the coefficient of {quoted(leading.text)} passes through 0 inside the domain, where "
            "the equation then says nothing of time. Keep it of one sign."
        )
    # With this sign, the mass matrix is positive.
    divisor = leading.coefficient if leading.order // 2 % 2 else -leading.coefficient

    def divided(field: Field) -> Field:
        return field if divisor.is_one else field.joined(ast.Div(), divisor)

    def scaled(term: Term) -> Term:
        if term is leading:
            unit = divisor.of(ONE)
            return replace(term, coefficient=-unit if term.order // 2 % 2 else unit)
        return replace(
            term, coefficient=divided(-term.coefficient if term.timed else term.coefficient)
        )

    return Row(
        tuple(scaled(term) for term in relation.terms if term.timed),
        tuple(scaled(term) for term in relation.terms if not term.timed),
        tuple(map(divided, relation.rest)),
    )


def _squared(node: ast.expr) -> ast.expr | None:
    """What is inside abs(...)^2 or (...)^2."""
    match node:
        case ast.BinOp(left=base, op=ast.Pow(), right=ast.Constant(value=2.0)):
            is_abs = isinstance(base, ast.Call) and ast.unparse(base.func) == "_abs"
            return base.args[0] if isinstance(base, ast.Call) and is_abs else base
    return None
