"""A small system as a plain matrix: the finite part of the pencil, in its energy norm."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.linear import dense
from pseudospec_cli.core.system import System
from pseudospec_cli.errors import InputError

RANK = 30 * EPS  # times the order: singular values below this, after scaling, count as zero


@dataclass(frozen=True)
class Reduction:
    """y' = matrix @ y + input @ g and u = lift @ y + Σ feedthrough[k] @ g⁽ᵏ⁾, with ‖lift y‖ = ‖y‖₂.

    y = restrict @ u is the part of u that keeps the constraints.
    """

    matrix: Array
    lift: Array
    restrict: Array
    input: Array
    feedthrough: list[Array]


@dataclass(frozen=True)
class FinitePart:
    """u = right @ y solves the system if left* (E u' − A u − B g) = 0, apart from `feedthrough`."""

    left: Array
    right: Array
    feedthrough: list[Array]


def standard_form(system: System) -> Reduction:
    matrix, identity = dense(system.matrix), np.eye(system.size)
    source = identity if system.input is None else dense(system.input)
    lift, restrict, feedthrough = identity, identity, []
    if system.mass is not None:
        part = finite_part(system)
        rows = part.left.conj().T @ dense(system.mass)
        left = np.linalg.solve(rows @ part.right, part.left.conj().T)
        matrix, source = left @ matrix @ part.right, left @ source
        lift, restrict, feedthrough = part.right, left @ dense(system.mass), part.feedthrough
    elif system.weight is None:
        return Reduction(matrix, lift, restrict, source, [])
    if system.weight is None:
        root = np.linalg.qr(lift, mode="r")
    else:
        root = scipy.linalg.cholesky(lift.conj().T @ (system.weight @ lift))
    inverse = scipy.linalg.solve_triangular(root, np.eye(len(root)))
    return Reduction(
        root @ matrix @ inverse, lift @ inverse, root @ restrict, root @ source, feedthrough
    )


def finite_part(system: System) -> FinitePart:
    """Split a regular pencil by the staircase algorithm, and refuse a singular one."""
    mass, matrix = dense(system.mass), dense(system.matrix)
    rows, columns = _equilibrium(mass, matrix)
    mass, matrix = (rows[:, None] * each * columns for each in (mass, matrix))
    right, index = _consistent_states(mass, matrix)
    if not index:
        return FinitePart(np.diag(rows), np.diag(columns), [])
    left = _consistent_states(mass.conj().T, matrix.conj().T)[0]
    if left.shape != right.shape:
        raise InputError(
            "rounding leaves open how many constraints the singular E imposes. Rescale the "
            "equations and unknowns, or write the constraints as rows of zeros in E.",
            "mass",
        )
    # On the complementary subspaces, (zE − A)⁻¹ is a polynomial in z.
    fast, fast_left = _complement(mass.conj().T @ left), _complement(mass @ right).conj().T
    inverse = -fast @ np.linalg.solve(fast_left @ matrix @ fast, fast_left)
    source = np.eye(len(mass)) if system.input is None else dense(system.input)
    terms = [inverse @ (rows[:, None] * source)]
    for _ in range(1, index):
        terms.append(-inverse @ (mass @ terms[-1]))
    noise = RANK * len(mass) * np.abs(terms[0]).max() * np.abs(inverse).max()
    while len(terms) > 1 and np.abs(terms[-1]).max() <= noise:  # the input misses that level
        terms.pop()
    columns = columns[:, None]
    return FinitePart(rows[:, None] * left, columns * right, [columns * term for term in terms])


def _consistent_states(mass: Array, matrix: Array) -> tuple[Array, int]:
    """An orthonormal basis of the states that keep every constraint, and the index."""
    basis, index, zero = np.eye(len(mass)), 0, RANK * len(mass)
    while len(mass):
        directions, sizes, _ = scipy.linalg.svd(mass)
        if (rank := np.count_nonzero(sizes > zero)) == len(mass):
            break
        kept, algebraic = directions[:, :rank].conj().T, directions[:, rank:].conj().T
        scale = np.linalg.norm(np.abs(algebraic) @ np.abs(matrix), axis=1)[:, None]
        _, sizes, states = scipy.linalg.svd(algebraic @ matrix / np.maximum(scale, 1e-300))
        if sizes[-1] <= zero:
            raise InputError(
                "the pencil is singular: zE - A has no inverse for any z, so the equations do not "
                "determine u. Remove an equation that repeats others, or fix the unknown that none "
                "determines, such as a pressure or a ground voltage.",
                "mass",
            )
        free = states[len(sizes) :].conj().T
        mass, matrix, basis, index = (
            kept @ mass @ free,
            kept @ matrix @ free,
            basis @ free,
            index + 1,
        )
    return basis, index


def _complement(columns: Array) -> Array:
    return scipy.linalg.qr(columns)[0][:, columns.shape[1] :]


def _equilibrium(mass: Array, matrix: Array) -> tuple[Array, Array]:
    """Powers of two that bring the rows and columns of E near 1, and its zero ones like A's."""
    rows, columns = np.ones((2, len(mass)))

    def sweep(sizes: Array, goal: float, which_rows: Array, which_columns: Array) -> None:
        for _ in range(12):
            scaled = rows[:, None] * sizes * columns / goal
            for scales, tops, which in (
                (rows, scaled.max(axis=1), which_rows),
                (columns, scaled.max(axis=0), which_columns),
            ):
                scales /= np.sqrt(np.where(which & (tops > 0), tops, 1))

    in_rows, in_columns = mass.any(axis=1), mass.any(axis=0)
    sweep(np.abs(mass), 1.0, in_rows, in_columns)
    rates = np.abs(rows[:, None] * matrix * columns)[np.ix_(in_rows, in_columns)]
    typical = np.median(rates[rates > 0]) if rates.any() else 1.0
    sweep(np.abs(matrix), typical, ~in_rows, ~in_columns)
    return np.exp2(np.round(np.log2(rows))), np.exp2(np.round(np.log2(columns)))
