"""Boundary conditions: read, completed by the defaults, and counted."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pseudospec_cli.equations.equation import Equation
from pseudospec_cli.equations.symbol import conditions_needed
from pseudospec_cli.equations.terms import Linear, Term
from pseudospec_cli.errors import InputError, quoted, suggest

Texts = str | Sequence[str]
SIDES = {"left": (0, 0), "right": (0, 1), "bottom": (1, 0), "top": (1, 1)}  # the axis and its end


@dataclass(frozen=True)
class Condition:
    """On one end of an axis, the terms and the rest of `relation` sum to 0."""

    axis: int
    end: int
    relation: Linear


@dataclass(frozen=True)
class Boundary:
    conditions: tuple[Condition, ...]
    periodic: tuple[bool, ...]  # for each axis

    def on(self, axis: int, end: int) -> list[Condition]:
        return [each for each in self.conditions if (each.axis, each.end) == (axis, end)]


def read_boundary(given: Texts | Mapping[str, Texts] | None, equation: Equation) -> Boundary:
    names = list(SIDES)[: 2 * len(equation.sides)]
    if not isinstance(given, Mapping):
        given = {} if given is None else dict.fromkeys(names, given)
    for name in given:
        if name not in names:
            raise InputError(f"this domain has no side {quoted(name)}. {suggest(name, names)}")
    texts = {name: _listed(each) for name, each in given.items()}
    periodic = tuple(_is_periodic(texts, names[k : k + 2]) for k in range(0, len(names), 2))
    conditions = []
    for name in names:
        axis, end = SIDES[name]
        if periodic[axis]:
            continue
        counts = _counts(equation, axis, end)
        written = texts[name] if name in texts else _defaults(equation, axis, counts[0], name)
        relations = [_relation(text, equation, axis) for text in written]
        _require_count(relations, counts, equation, name)
        conditions += [Condition(axis, end, relation) for relation in relations]
    return Boundary(tuple(conditions), periodic)


def _listed(texts: Texts) -> list[str]:
    """One text for each condition. u = u_x = 0 is two, and "none" is none."""
    conditions = []
    for text in [texts] if isinstance(texts, str) else texts:
        *lefts, right = re.split(r"(?<![<>=!~])=(?!=)", str(text))
        conditions += [f"{left.strip()} = {right.strip()}" for left in lefts] or [right.strip()]
    return [text for text in conditions if text.lower() != "none"]


def _is_periodic(texts: dict[str, list[str]], pair: list[str]) -> bool:
    written = [text for name in pair for text in texts.get(name, [])]
    others = [text for text in written if text.lower() != "periodic"]
    if others and len(others) < len(written):
        raise InputError(
            f"periodic joins the {pair[0]} to the {pair[1]}, which leaves no room for "
            f"{quoted(others[0])}. Remove one of them."
        )
    return len(others) < len(written)


def _counts(equation: Equation, axis: int, end: int) -> list[int]:
    """The numbers of conditions that will do. They are two where the order drops at the end."""
    found = (conditions_needed(equation, axis, end, inset) for inset in (0.0, 1e-4))
    return [count for count in found if count is not None]


def _defaults(equation: Equation, axis: int, count: int, side: str) -> list[str]:
    """Each unknown vanishes, and for the fourth order its slope too, as far as they are needed."""
    names, slope = equation.unknowns, "_" + "xy"[axis]
    orders = [equation.order(k, axis) for k in range(len(names))]
    ranked = sorted(
        (-(order - 2 * depth), depth, k)
        for k, order in enumerate(orders)
        for depth in range((order + 1) // 2)
    )
    if 0 < count < len(ranked) and ranked[count - 1][0] == ranked[count][0]:
        raise InputError(
            f"the {side} needs {count} condition(s), and psx cannot tell which unknown they hold "
            f"for. Give them, as in boundary: {{{side}: {names[0]} = 0}}."
        )
    return [f"{names[k]}{slope * depth} = 0" for _, depth, k in ranked[:count]]


def _relation(text: str, equation: Equation, axis: int) -> Linear:
    first = equation.unknowns[0]
    relation = equation.words.relation(text, f"{first} = 0 or {first}_x = 0")
    if not relation.terms:
        raise InputError(f"the condition {quoted(text)} holds no unknown. Write it as {first} = 0.")
    for term in relation.terms:
        problem = None
        if term.timed:
            problem = "is a time derivative. Replace it by the right side of the equation."
        elif term.orders[axis] > max(equation.order(term.unknown, axis), 1):
            problem = "is a higher derivative than the equation has. Lower its order."
        elif term.order != term.orders[axis]:
            problem = (
                f"differentiates along the side. Use {'xy'[axis]}-derivatives here, and give each "
                "side its own condition, as in {left: u_x = 0, bottom: u_y = 0}."
            )
        if problem:
            raise InputError(f"in the condition {quoted(text)}, {quoted(term.text)} {problem}")
    if len(equation.sides) > 1 and len({term.unknown for term in relation.terms}) > 1:
        raise InputError(
            f"the condition {quoted(text)} couples unknowns, which psx allows on an interval only."
        )
    return replace(relation, text=text)


def _require_count(
    relations: list[Linear], counts: list[int], equation: Equation, side: str
) -> None:
    # v = 0 follows from u = 0 if u_t = v, and so says nothing new.
    fixed = {each.terms[0].unknown for each in relations if _fixes(each.terms)}
    implied = {
        row.terms[0].unknown
        for k, row in enumerate(equation.rows)
        if k in fixed and _fixes(row.mass) and _fixes(row.terms) and row.terms[0].unknown != k
    }
    spare = len(implied & fixed)
    shown = ", ".join(quoted(relation.text) for relation in relations)
    if min(counts) <= len(relations) <= max(counts) + spare:
        _require_independent(relations, equation, side, shown)
        return
    top = max(equation.terms, key=lambda term: term.orders[SIDES[side][0]])
    if not max(counts) and top.order:
        raise InputError(
            f"the term {quoted(top.text)} carries nothing in through the {side}: it is an outflow, "
            f"and takes no condition. Remove {shown} there, and name only the inflow's side."
        )
    raise InputError(
        f"the {side} has {len(relations)} condition(s){f' ({shown})' if shown else ''}, but with "
        f"the term {quoted(top.text)} it needs {counts[0]}. "
        f"{'Add' if len(relations) < counts[0] else 'Remove'} {abs(len(relations) - counts[0])}."
    )


def _fixes(terms: Sequence[Term]) -> bool:
    return len(terms) == 1 and not terms[0].order


def _require_independent(
    relations: list[Linear], equation: Equation, side: str, shown: str
) -> None:
    axis, end = SIDES[side]
    point = equation.sides @ [0.53, 0.47]
    point[axis] = equation.sides[axis, end]
    rows = np.zeros((len(relations), len(equation.rows), 5), complex)
    for row, relation in zip(rows, relations, strict=True):
        for term in relation.terms:
            row[term.unknown, term.order] = term.coefficient(*point)
        row /= np.abs(row).max() or 1
    if relations and np.linalg.matrix_rank(rows.reshape(len(rows), -1)) < len(rows):
        raise InputError(
            f"on the {side}, the conditions {shown} repeat one another, or say nothing of the "
            f"unknowns. Give {len(rows)} that differ."
        )
