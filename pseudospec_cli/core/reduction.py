"""A small system as a plain matrix: the finite part of the pencil, in its energy norm."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.linear import dense
from pseudospec_cli.core.system import System
from pseudospec_cli.errors import InputError

RANK = 30 * EPS  # times the order: pivots below this, after scaling, count as zero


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
    """Split a regular pencil into its finite part and its constraints; refuse a singular one."""
    mass, matrix = dense(system.mass), dense(system.matrix)
    right, index = _consistent_states(mass, matrix)
    if not index:
        return FinitePart(right, right, [])
    left = _consistent_states(mass.conj().T, matrix.conj().T)[0]
    # On the complementary subspaces, (zE − A)⁻¹ is a polynomial in z.
    fast = _kernel(left.conj().T @ mass, np.abs(left.T) @ np.abs(mass))[0]
    fast_left = _kernel((mass @ right).conj().T, (np.abs(mass) @ np.abs(right)).T)[0].conj().T
    if not left.shape[1] == right.shape[1] == len(mass) - len(fast_left) == len(mass) - len(fast.T):
        raise InputError(
            "rounding leaves open how many constraints the singular E imposes. Rescale the "
            "equations and unknowns, or write the constraints as rows of zeros in E.",
            "mass",
        )
    inverse = -fast @ np.linalg.solve(fast_left @ matrix @ fast, fast_left)
    terms = [inverse if system.input is None else inverse @ dense(system.input)]
    for _ in range(1, index):
        term, sizes = -inverse @ (mass @ terms[-1]), np.abs(inverse) @ np.abs(mass @ terms[-1])
        if (
            np.abs(term) > RANK * len(mass) * sizes.max(initial=0)
        ).any():  # or the input misses this level
            terms.append(term)
    return FinitePart(left, right, terms)


def _consistent_states(mass: Array, matrix: Array) -> tuple[Array, int]:
    """A basis of the states that keep every constraint, and the index.

    Each round finds the equations without a derivative, and eliminates as many unknowns. The
    sizes of the terms behind each entry tell a small entry from one that has cancelled.
    """
    basis, index = np.eye(len(mass)), 0
    mass_sizes, sizes = np.abs(mass), np.abs(matrix)
    while len(mass):
        algebraic, kept = _kernel(mass.conj().T, mass_sizes.T)
        if not algebraic.size:
            break
        # The lightest unknowns go first, or heavy ones would swamp them in the new mass matrix.
        inertia = np.sqrt(np.abs(mass).max(axis=0))
        lightness = 1 / np.maximum(inertia, 1e-3 * inertia[inertia > 0].min(initial=1))
        free, fixed = _kernel(algebraic.conj().T @ matrix, np.abs(algebraic.T) @ sizes, lightness)
        if len(fixed) < algebraic.shape[1]:
            raise InputError(
                "the pencil is singular: zE - A has no inverse for any z, so the equations do not "
                "determine u. Remove an equation that repeats others, or fix the unknown that none "
                "determines, such as a pressure or a ground voltage.",
                "mass",
            )
        mass, matrix, basis = mass[kept] @ free, matrix[kept] @ free, basis @ free
        mass_sizes, sizes = mass_sizes[kept] @ np.abs(free), sizes[kept] @ np.abs(free)
        index += 1
    return basis, index


def _kernel(matrix: Array, sizes: Array, preference: Array | None = None) -> tuple[Array, Array]:
    """A basis of the null space that is the identity on the free columns; and the other columns.

    Unlike an orthonormal basis it mixes no units, which in a circuit span twenty decades.
    Columns with a large `preference` are the first to be fixed.
    """
    rows, columns = np.ones(len(sizes)), np.ones(sizes.shape[1])
    if not sizes.size:
        return np.diag(columns), np.arange(0)
    for _ in range(12):
        scaled = rows[:, None] * sizes * columns
        for scales, tops in ((rows, scaled.max(axis=1)), (columns, scaled.max(axis=0))):
            scales /= np.exp2(np.round(np.log2(np.where(tops > 0, tops, 1)) / 2))
    scaled = rows[:, None] * matrix * columns
    scaled[np.abs(scaled) < RANK] = 0
    upper, order = scipy.linalg.qr(scaled, mode="r", pivoting=True)
    rank = int(np.count_nonzero(np.abs(upper.diagonal()) > RANK * len(columns)))
    if preference is not None and rank == len(scaled):
        weighted = scaled * np.minimum(preference / columns, 1e10 * (preference / columns).min())
        weighted /= np.abs(weighted).max(axis=1)[:, None]
        order = scipy.linalg.qr(weighted, mode="r", pivoting=True)[1]
        upper = scipy.linalg.qr(scaled[:, order], mode="r")[0]
    solved = -scipy.linalg.solve_triangular(upper[:rank, :rank], upper[:rank, rank:])
    solved[np.abs(solved) < RANK * np.abs(solved).max(axis=0, initial=1)] = 0
    basis = np.vstack([solved, np.eye(len(columns) - rank)])[np.argsort(order)]
    return columns[:, None] * basis / columns[order[rank:]], np.sort(order[:rank])
