"""Boundary conditions: read, completed by the defaults, and counted."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pseudospec_cli.equations.calculus import expanded
from pseudospec_cli.equations.equation import Equation, inner_points
from pseudospec_cli.equations.symbol import conditions_needed, regular_unknowns
from pseudospec_cli.equations.terms import ONE, Linear, Term
from pseudospec_cli.errors import InputError, quoted, suggest

Texts = str | Sequence[str]
SIDES = {"left": (0, 0), "right": (0, 1), "bottom": (1, 0), "top": (1, 1)}  # the axis and its end


@dataclass(frozen=True, eq=False)
class Condition:
    """On one end of an axis, the terms and the rest of `relation` sum to 0.

    Most are met by every mode. One that names a `flux` term is solved for that instead, and the
    result replaces the flux where the equation is integrated by parts.
    """

    axis: int
    end: int
    relation: Linear
    flux: Term | None = None
    is_optional: bool = False  # implied for portraits, but data and forcing need not meet it


@dataclass(frozen=True)
class Boundary:
    conditions: tuple[Condition, ...]
    periodic: tuple[bool, ...]  # for each axis
    optional: tuple[Condition, ...]

    def on(self, axis: int, end: int) -> list[Condition]:
        """Those that the modes meet."""
        return [c for c in self.conditions if (c.axis, c.end) == (axis, end) and not c.flux]

    @property
    def fluxes(self) -> list[Condition]:
        return [each for each in self.conditions if each.flux]


def read_boundary(given: Texts | Mapping[str, Texts] | None, equation: Equation) -> Boundary:
    names = list(SIDES)[: 2 * len(equation.sides)]
    if not isinstance(given, Mapping):
        given = {} if given is None else dict.fromkeys(names, given)
    for name in given:
        if name not in names:
            raise InputError(f"this domain has no side {quoted(name)}. {suggest(name, names)}")
    texts = {name: _listed(each) for name, each in given.items()}
    periodic = tuple(_is_periodic(texts, names[k : k + 2]) for k in range(0, len(names), 2))
    conditions, optional = [], []
    for name in names:
        axis, end = SIDES[name]
        if periodic[axis]:
            continue
        counts, centred = _counts(equation, axis, end), regular_unknowns(equation, axis, end)
        written = (
            texts[name] if name in texts else _defaults(equation, axis, counts[0], name, centred)
        )
        normal = rf"({'' if end else '-'}\1_{'xy'[axis]})"  # u_n is the outward derivative
        outward = rf"\b({'|'.join(equation.unknowns)})_n\b"
        relations = [_relation(re.sub(outward, normal, text), equation) for text in written]
        _require_count(relations, counts, equation, name)
        _require_regular(relations, centred, equation, name)
        slopes = [term.unknown for each in relations for term in each.terms if term.orders[axis]]
        stated = [_condition(each, equation, axis, end, slopes) for each in relations]
        implied = _implied(stated, equation)
        conditions += stated + [each for each in implied if not each.is_optional]
        optional += [each for each in implied if each.is_optional]
    return Boundary(tuple(conditions), periodic, tuple(optional))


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
    counts = []
    for inset in (0.0, 1e-4):
        places = np.linspace(0.013, 0.99, 24 if len(equation.sides) > 1 else 1)
        found = {conditions_needed(equation, axis, end, inset, place) for place in places} - {None}
        if inset and len(found) > 1:
            raise InputError(
                f"the flow enters through a part of the {list(SIDES)[2 * axis + end]} only, but a "
                "condition holds on a whole side. If the solution stays away from it, make it "
                "periodic. Or add diffusion, or choose another rectangle."
            )
        counts += [count for count in found if count is not None]
    return counts


def _defaults(equation: Equation, axis: int, count: int, side: str, centred: set[int]) -> list[str]:
    """Each unknown vanishes, and for the fourth order its slope too, as far as they are needed.

    One that is `centred` on this side is level there instead.
    """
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
    return [f"{names[k]}{slope * (depth or k in centred)} = 0" for _, depth, k in ranked[:count]]


def _relation(text: str, equation: Equation) -> Linear:
    first, words = equation.unknowns[0], equation.words
    if at_point := re.search(rf"\b({'|'.join(equation.unknowns)})(_\w+)?\s*\(", text):
        raise InputError(
            f"the condition {quoted(text)} names a point. Name the side instead, as in "
            f"boundary: {{left: {at_point[0][:-1].strip()} = 0}}."
        )
    plain, _ = expanded(text, words.parameters)
    relation = replace(words.relation(plain, f"{first} = 0 or {first}_x = 0"), text=text)
    if not relation.terms:
        raise InputError(f"the condition {quoted(text)} holds no unknown. Write it as {first} = 0.")
    if len(relation.terms) > 1 or len(equation.sides) == 1:
        return relation
    (term,) = relation.terms
    rest = tuple(each.joined(ast.Div(), term.coefficient) for each in relation.rest)
    return Linear((replace(term, coefficient=term.coefficient.of(ONE)),), rest, text)


def _condition(
    relation: Linear, equation: Equation, axis: int, end: int, slopes: list[int]
) -> Condition:
    """`slopes` lists the unknowns whose derivatives across the side its conditions hold."""
    terms, text = relation.terms, quoted(relation.text)
    along = "yx"[axis] if len(equation.sides) > 1 else ""
    is_coupled = len({term.unknown for term in terms}) > 1
    odd = [t for t in terms if t.timed or t.order > t.orders[axis] or t.coefficient.uses(along)]
    flux, *others = sorted(terms, key=lambda term: -term.orders[axis])
    if (
        (odd or is_coupled)
        and (flux.order, flux.orders[axis], flux.timed) == (1, 1, False)
        and equation.order(flux.unknown, axis) == 2
        and slopes.count(flux.unknown) == 1
        and not any(term.orders[axis] or term.order > 1 for term in others)
        and not any(term.timed and term.order for term in equation.terms)
    ):
        place = list(inner_points(equation.sides))
        place[axis] = equation.sides[axis, end]
        if not flux.coefficient(*place).all():
            raise InputError(
                f"in the condition {text}, {quoted(flux.text)} vanishes on a part of the side. A "
                "side takes one kind of condition: give it a small coefficient there."
            )
        return Condition(axis, end, relation, flux)
    remedy = (
        f"It may stand only beside one first derivative in {'xy'[axis]}, of a diffusing unknown."
    )
    for term in odd:
        if term.timed:
            raise InputError(
                f"in the condition {text}, {quoted(term.text)} is a time derivative. {remedy}"
            )
        raise InputError(
            f"in the condition {text}, {quoted(term.text)} varies or differentiates along the "
            f"side. {remedy} Write u_n for the outward derivative on any side."
        )
    if is_coupled and along:
        raise InputError(f"the condition {text} couples unknowns on a rectangle. {remedy}")
    for term in terms:
        if term.order > max(equation.order(term.unknown, axis), 1):
            raise InputError(
                f"in the condition {text}, {quoted(term.text)} is a higher derivative than the "
                "equation has. Lower its order."
            )
    return Condition(axis, end, relation)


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
        if _are_independent(relations, equation, *SIDES[side]):
            return
        raise InputError(
            f"on the {side}, the conditions {shown} repeat one another, or say nothing of the "
            f"unknowns. Give {len(relations)} that differ."
        )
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


def _require_regular(
    relations: list[Linear], centred: set[int], equation: Equation, side: str
) -> None:
    for relation in relations:
        if _fixes(relation.terms) and (k := relation.terms[0].unknown) in centred:
            raise InputError(
                f"the {side} is the centre of a cylinder or sphere, where no value can be held. "
                f"Write {equation.unknowns[k]}_n = 0 for {quoted(relation.text)} there, or cut a "
                "hole in the domain."
            )


def _implied(given: list[Condition], equation: Equation) -> list[Condition]:
    """Where u_t = v, v meets the conditions of u. Else a discrete wave would gain energy."""
    velocities = {
        k: row.terms[0].unknown
        for k, row in enumerate(equation.rows)
        if _fixes(row.mass) and _fixes(row.terms) and not row.forcing
        if not row.terms[0].coefficient.uses("xy")
    }
    found: list[Condition] = []
    for each in given:
        first, *others = {term.unknown for term in each.relation.terms}
        if first not in velocities or others or each.flux:
            continue
        terms = tuple(replace(term, unknown=velocities[first]) for term in each.relation.terms)
        new = replace(each, relation=Linear(terms, (), each.relation.text))
        relations = [condition.relation for condition in (*given, *found, new)]
        if _are_independent(relations, equation, each.axis, each.end):
            is_needed = _fixes(terms) and not each.relation.rest
            found.append(replace(new, is_optional=not is_needed))
    return found


def _fixes(terms: Sequence[Term]) -> bool:
    return len(terms) == 1 and not terms[0].order


def _are_independent(relations: list[Linear], equation: Equation, axis: int, end: int) -> bool:
    point = equation.sides @ [0.53, 0.47]
    point[axis] = equation.sides[axis, end]
    rows = np.zeros((len(relations), len(equation.rows), 2, 5), complex)
    for row, relation in zip(rows, relations, strict=True):
        for term in relation.terms:
            row[term.unknown, int(term.timed), min(term.orders[axis], 4)] += term.coefficient(
                *point
            )
        row /= np.abs(row).max() or 1
    return not relations or np.linalg.matrix_rank(rows.reshape(len(rows), -1)) == len(rows)
