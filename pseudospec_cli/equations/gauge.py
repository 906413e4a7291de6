"""An equation without its drift, which has the same eigenvalues and makes them insensitive."""

from pseudospec_cli.equations.boundary import SIDES
from pseudospec_cli.equations.problem import Problem
from pseudospec_cli.equations.terms import Term


def without_drift(problem: Problem) -> tuple[str, dict[str, list[str]]] | None:
    """The equation and conditions for w = u exp(∫g), where u_t = a u_xx + b u_x + c u, g = b/2a.

    None for any other kind of equation. A pole of g at an end raises an InputError.
    """
    (row, *others), boundary = problem.equation.rows, problem.boundary
    is_plain = not (others or problem.has_mass or boundary.fluxes or boundary.periodic[0])
    if not is_plain or len(problem.sides) > 1 or problem.surveys[0].breaks.size:
        return None
    if not {1, 2} <= {term.order for term in row.terms} <= {0, 1, 2}:
        return None
    name, (c, b, a) = problem.equation.unknowns[0], _factors(row.terms)
    g = f"({b}/(2*{a}))"
    for term in row.terms:
        if not term.coefficient(problem.sides[0]).all() and term.order == 2:
            return None
    conditions: dict[str, list[str]] = {"left": [], "right": []}
    for side, texts in conditions.items():
        for each in boundary.on(*SIDES[side]):
            if any(term.order > 1 for term in each.relation.terms):
                return None
            value, slope, _ = _factors(each.relation.terms)
            texts.append(f"{slope}*{name}_x + ({value} - {slope}*{g})*{name} = 0")
    return f"{name}_t = {a}*{name}_xx + ({c} - {b}*{g}/2 - {a}*{g}_x)*{name}", conditions


def _factors(terms: tuple[Term, ...]) -> list[str]:
    texts = {term.order: f"({term.coefficient.formula.text})" for term in terms}
    return [texts.get(order, "0") for order in range(3)]
