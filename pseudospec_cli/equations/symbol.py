"""What an equation does to short waves: whether it runs forward, and what its ends need."""

from contextlib import suppress
from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.equations.equation import Equation, inner_points
from pseudospec_cli.equations.terms import Term
from pseudospec_cli.errors import InputError, quoted

SHORT = 1e8  # waves to the length of the domain, at which the highest derivatives rule


def require_forward(equation: Equation) -> None:
    """Refuse an equation under which ever shorter waves grow ever faster."""
    if (place := _unstable_place(equation)) is None:
        return
    terms = sorted((term for row in equation.rows for term in row.terms), key=lambda t: -t.order)
    cure = (term for term in terms if _unstable_place(equation, term) is None)
    term = next(cure, terms[0])
    where = ", ".join(f"{axis} = {x:.3g}" for axis, x in zip("xy", place, strict=False))
    raise InputError(
        f"the term {quoted(term.text)} makes the equation run backward"
        f"{f' near {where}' if term.coefficient.uses('xy') else ''}: short waves grow without "
        "limit, so there is no solution. Check its sign."
    )


def conditions_needed(
    equation: Equation, axis: int, end: int, inset: float, place: float
) -> int | None:
    """One for each layer that a large λ allows at this end. None if a coefficient is singular."""
    return None if (found := layers(equation, axis, end, inset, place)) is None else len(found)


def regular_unknowns(equation: Equation, axis: int, end: int) -> set[int]:
    """Those for which this end is r = 0 of u_rr + a u_r/r, with a ≥ 1 and no term in u/r².

    The solutions there are like 1 and r^(1 − a) or log r, so only a level one is finite.
    """
    r = (1 - 2 * end) * np.ptp(equation.sides[axis]) * np.array([1e-6, 1e-7])
    point = list(equation.sides @ [0.53, 0.47])
    point[axis], found = equation.sides[axis, end] + r, set()
    for row in equation.rows:
        for k in {term.unknown for term in row.terms if equation.order(term.unknown, axis) == 2}:
            factors = np.zeros((3, 2), complex)
            with suppress(InputError), np.errstate(all="ignore"):
                for term in (term for term in row.terms if term.unknown == k):
                    factors[term.orders[axis]] += term.coefficient(*point)
                value, a, diffusion = factors * [r**2, r, r**0] / factors[2, 1]
                changes = [value[1], a[0] - a[1], diffusion[0] - 1]
                found |= {k} if np.abs(changes).max() < 1e-3 and a[1].real > 0.999 else set()
    return found


def layers(
    equation: Equation, axis: int, end: int, inset: float, place: float, rate: float | None = None
) -> Array | None:
    """|ξ| times the length, for the solutions e^{rate·t + ξx} that decay away from an end.

    The point lies at the share `place` of the side, and inward by `inset` of the length.
    """
    low, high = equation.sides[axis]
    point = equation.sides @ [1 - place, place]
    point[axis] = high - inset * (high - low) if end else low + inset * (high - low)
    count, middle = len(equation.rows), equation.sides @ [0.5317, 0.4683]
    mass, stiffness = np.zeros((2, count, count, 5), complex)
    for k, row in enumerate(equation.rows):
        for term in (*row.mass, *row.terms):
            if term.order != term.orders[axis]:
                continue
            try:
                value = term.coefficient(*point)
            except InputError:
                return None
            if abs(value) > 1e-14 * abs(term.coefficient(*middle)):
                target = mass if term.timed else stiffness
                target[k, term.unknown, term.order] += value / (high - low) ** term.order
    rate = rate or 1e3 * (np.abs(stiffness).max() or 1.0)
    roots = polynomial.polyroots(_determinant(mass - stiffness / rate))
    return np.abs(roots[roots.real > 0 if end else roots.real < 0])


def _determinant(matrix: Array) -> Array:
    """That of a matrix of polynomials. Terms that cancel leave no rounding error behind."""

    @cache
    def minor(columns: tuple[int, ...]) -> Array:
        if not columns:
            return np.ones((2, 1), complex)
        total = np.zeros((2, 4 * len(columns) + 1), complex)
        for k, column in enumerate(columns):
            if (entry := matrix[-len(columns), column]).any():
                value, size = minor(columns[:k] + columns[k + 1 :])
                total += (-1) ** k * np.convolve(entry, value), np.convolve(np.abs(entry), size)
        return total

    value, size = minor(tuple(range(len(matrix))))
    return polynomial.polytrim(np.where(np.abs(value) > 1e-13 * size.real, value, 0))


def _unstable_place(equation: Equation, without: Term | None = None) -> list[float] | None:
    points = [each.ravel() for each in np.broadcast_arrays(*inner_points(equation.sides))]
    if not any(term.coefficient.uses("xy") for term in equation.terms):
        points = [each[:1] for each in points]
    angles = np.pi * np.arange(2 if len(points) == 1 else 16) / (1 if len(points) == 1 else 8)
    directions = np.array([np.cos(angles), np.sin(angles)])[: len(points)].round(15)
    waves = SHORT * directions / np.diff(equation.sides)
    slow, fast = (rates(equation, points, scale * waves, without) for scale in (1, 100))
    unstable = np.flatnonzero(((slow > 0) & (fast > 3 * slow)).any(axis=1))
    return [each[unstable[len(unstable) // 2]] for each in points] if unstable.size else None


def wave_factor(term: Term, waves: Array) -> Array:
    """What the derivatives of a term make of e^{i wave·x}, for waves[axis, ...]."""
    powers = [k**n for k, n in zip(waves, term.orders, strict=True)]
    return 1j**term.order * np.prod(powers, axis=0)


def rates(
    equation: Equation, points: list[Array], waves: Array, without: Term | None = None
) -> Array:
    """The rate [point, wave] at which e^{i wave·x} grows, less what rounding may explain."""
    count = len(equation.rows)
    mass, stiffness = np.zeros((2, len(points[0]), waves.shape[-1], count, count), complex)
    sizes = np.zeros(mass.shape[:2])
    for k, row in enumerate(equation.rows):
        for term in (*row.mass, *row.terms):
            if term is not without:
                values = term.coefficient(*points)[:, None] * wave_factor(term, waves)
                (mass if term.timed else stiffness)[:, :, k, term.unknown] += values
                sizes += 0 if term.timed else np.abs(values.real)
    try:
        roots = np.linalg.eigvals(np.linalg.solve(mass, stiffness))
    except np.linalg.LinAlgError:
        raise InputError(
            "the time derivatives are not independent, so they cannot be solved for. "
            "Eliminate an unknown."
        ) from None
    if count == 1 and len(equation.rows[0].mass) == 1:
        return roots[..., 0].real - 1e-13 * sizes / np.abs(mass[..., 0, 0])
    return (roots.real - 1e-7 * np.abs(roots)).max(axis=-1) - 1e-14 * np.abs(roots).max(axis=-1)
