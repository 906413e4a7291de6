"""The resolvent of a dense matrix at many points, from one Schur form A = Q T Q*."""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import EPS, Array, column_norms, product
from pseudospec_cli.core.linear import Map, Solve, norm_bound, random_vector
from pseudospec_cli.spectra.lanczos import largest
from pseudospec_cli.spectra.tasks import Spread, on_threads

BATCH = 1 << 19  # entries of the points that are iterated together, but for a large matrix
LEAF = 6  # diagonal blocks that are solved for one at a time
RTOL = 1e-4
BESIDE = 100 * EPS  # of ‖A‖: as near to an eigenvalue as rounding allows


class Schur:
    """T is real for a real A, which halves the work on a grid; it has blocks of order 2 then.

    Single points take the complex form, in the coordinates of `unitary`.
    """

    def __init__(self, matrix: Array) -> None:
        self.form, self._vectors = scipy.linalg.schur(matrix, check_finite=False)

    @property
    def unitary(self) -> Array:
        return self._complex[1]

    @cached_property
    def _complex(self) -> tuple[Array, Array, Array]:
        """The eigenvalues, Q, and −T with a diagonal that each solve overwrites."""
        upper, unitary = self.form, self._vectors
        if not np.iscomplexobj(upper):
            upper, unitary = scipy.linalg.rsf2csf(upper, unitary, check_finite=False)
        return upper.diagonal().copy(), unitary, np.asfortranarray(-upper)

    def resolvent(self, z: complex) -> Solve:
        diagonal, shifted = z - self._complex[0], self._complex[2]
        if not diagonal.all():
            raise np.linalg.LinAlgError(f"{z} is an eigenvalue")

        def solve(right: Array, adjoint: bool = False) -> Array:
            np.fill_diagonal(shifted, diagonal)
            return scipy.linalg.blas.ztrsv(shifted, right, trans=2 * adjoint)

        return solve

    def conditions(self) -> tuple[Array, Array]:
        """The eigenvalues, and the norms ‖P‖ of their projections: σ_min(λ + δ) tends to δ/‖P‖."""
        form, values = self.form, self.form.diagonal().astype(complex)
        pairs = np.flatnonzero(form.diagonal(-1))
        values[pairs] += (
            1j * np.sqrt(abs(form[pairs, pairs + 1])) * abs(form[pairs + 1, pairs]) ** 0.5
        )
        upper, scale = np.delete(np.arange(len(form)), pairs + 1), norm_bound(form)
        tasks = (
            partial(_sigma_min, form / scale, part / scale + BESIDE, 0.0)
            for part in np.array_split(values[upper], 4)
        )
        norms = np.empty(len(form))
        norms[upper] = BESIDE / np.maximum(np.hstack(on_threads([*tasks])), 1e-300)
        values[pairs + 1], norms[pairs + 1] = values[pairs].conj(), norms[pairs]
        return values, np.maximum(norms, 1)

    def sigma_min(self, z: Array, spread: Spread) -> Array:
        """The points that take many steps are those with a large σ, and single precision does."""
        n = len(self.form)
        scale = max(norm_bound(self.form) / np.sqrt(n), np.abs(z).max(), 1e-300)
        sigma, least = np.zeros(len(z)), 1e-2 / np.sqrt(n)  # from which that gives four digits
        for floor in (least, 0.0):
            if (left := np.flatnonzero(sigma <= least)).size:
                count = max(len(left) // max(BATCH // n, 500) + 1, 1 + (len(left) > 500))
                parts = [left[k::count] for k in range(count)]  # of equal difficulty
                form = self.form / scale
                tasks = [partial(_sigma_min, form, z[part] / scale, floor) for part in parts]
                sigma[np.hstack(parts)] = np.hstack(list(spread(tasks)))
        return scale * sigma

    def pseudomodes(self, z: Array) -> Array:
        """A unit vector for each z, close to the best, by inverse iteration."""
        scale = norm_bound(self.form) or 1.0
        block = np.repeat(_noise(len(self.form))[:, None], len(z), axis=1)
        with np.errstate(all="ignore"):
            solver = _Solver(self.form / scale, complex)
            apply = solver.gram(solver.inverses(z / scale + 10 * EPS * (1 + 1j)))
            for _ in range(8):
                image = apply(block)
                image /= column_norms(image)
                block = np.where(np.isfinite(image).all(axis=0), image, block)
        return product(self._vectors, block / column_norms(block))


def _sigma_min(form: Array, z: Array, floor: float) -> Array:
    """With a floor, in single precision, and values below it are left rough."""
    solver = _Solver(form, np.complex64 if floor else complex)
    start, ceiling = _noise(len(form)).astype(solver.dtype), floor**-2 if floor else np.inf
    with np.errstate(all="ignore"):
        inverses = solver.inverses(z)

        def grams(active: Array) -> Map:
            return solver.gram(inverses if len(active) == len(z) else inverses.take(active, 2))

        return largest(grams, start, len(z), RTOL, ceiling) ** -0.5


def _noise(n: int) -> Array:
    return random_vector(n) + 1j * random_vector(n, 1)


class _Solver:
    """Solves with z_j − T for column j of a block.

    The shifts touch only the diagonal, so nearly all the work is shared matrix products.
    """

    def __init__(self, form: Array, dtype: Any) -> None:
        self.form, self.dtype, n = form, np.dtype(dtype), len(form)
        pairs = np.flatnonzero(form.diagonal(-1))
        self.partner = np.arange(n)
        self.partner[pairs], self.partner[pairs + 1] = pairs + 1, pairs
        self.entries = self.dtype if np.iscomplexobj(form) else np.finfo(dtype).dtype
        # Products of smaller entries would be subnormal, which is very slow.
        kept = np.abs(form) > np.sqrt(np.finfo(dtype).tiny) * 1e4
        upper = np.ascontiguousarray(form * kept, self.entries)
        edges = [*np.flatnonzero(self.partner >= np.arange(n)).tolist(), n]
        self.steps = list(_steps(upper.T, edges)), list(_steps(upper, edges[::-1]))

    def inverses(self, z: Array) -> Array:
        """Of the diagonal blocks of z − T: their diagonals, and the rest by columns and by rows."""
        form, partner, rows = self.form, self.partner, np.arange(len(self.form))
        diagonal, links = form.diagonal(), form[rows, partner]
        inverses = np.zeros((3, len(form), len(z)), self.dtype)
        for k in np.flatnonzero(partner >= rows):  # a row at a time stays in the cache
            if (m := partner[k]) == k:
                inverses[0, k] = 1 / (z - diagonal[k])
                continue
            first, second = z - diagonal[k], z - diagonal[m]
            inverse = 1 / (first * second - links[k] * links[m])
            inverses[0, k], inverses[0, m] = second * inverse, first * inverse
            inverses[1, m] = inverses[2, k] = links[k] * inverse
            inverses[1, k] = inverses[2, m] = links[m] * inverse
        return inverses

    def gram(self, inverses: Array) -> Map:
        """Applies (z_j − T)⁻¹(z_j − T)⁻* to column j."""
        own, *crossed = inverses

        def apply(block: Array) -> Array:
            block = np.array(block, order="C")
            flat = block.view(self.entries)
            for steps, cross in zip(self.steps, crossed, strict=True):
                np.conjugate(block, out=block)
                for rows, known, entries, width in steps:
                    if entries.size:
                        np.add(part := flat[rows], entries @ flat[known], out=part)
                    part = block[rows]
                    if width == 2:
                        swapped = cross[rows] * part[::-1]
                        part *= own[rows]
                        part += swapped
                    elif width:
                        part *= own[rows]
            return block

        return apply


def _steps(triangle: Array, edges: list[int]) -> Iterator[tuple[slice, slice, Array, int]]:
    """Substitution through the diagonal blocks between `edges`, in that order.

    A step adds entries @ x[known] to x[rows], and then solves with their block if it has a width.
    """

    def step(start: int, middle: int, end: int, solves: bool) -> tuple[slice, slice, Array, int]:
        known, rows = slice(*sorted((start, middle))), slice(*sorted((middle, end)))
        return rows, known, triangle[rows, known], solves * abs(end - middle)

    if len(edges) <= LEAF + 1:
        yield from (step(edges[0], *ends, True) for ends in pairwise(edges))
        return
    half = len(edges) // 2
    yield from _steps(triangle, edges[: half + 1])
    yield step(edges[0], edges[half], edges[-1], False)
    yield from _steps(triangle, edges[half:])
