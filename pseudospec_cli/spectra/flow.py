"""e^{tA} at any time, accurate for stiff and badly scaled matrices."""

import math

import numpy as np
import scipy

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.linear import (
    Map,
    Matrix,
    dense,
    is_dense,
    norm_bound,
    random_vector,
    top_singular,
)
from pseudospec_cli.spectra.lanczos import largest

DEGREE = 12  # of Taylor's series, which is then exact to rounding for ‖hA‖ ≤ 1/4
LARGE = 300  # the order beyond which norms are taken sparingly, and to fewer digits
TINY = 24  # the order up to which e^{tA} is formed for each time


class Flow:
    """Holds e^{2^k hA} for k = 0, 1, ..., and applies those that the binary digits of t/h name.

    Plain squaring, as in SciPy's `expm`, rounds a slow rate away: 1 − hk is 1 when h suits a fast
    one. So diagonal entries near 1 are carried as their distance from 1. All else is products,
    which no scaling of the states disturbs. A sparse matrix stays sparse, so it should fall into
    small parts. `stretch` changes h, and with it every rounding error.
    """

    def __init__(self, matrix: Matrix, stretch: float = 1.0) -> None:
        self.matrix, self.size = stretch * matrix if stretch != 1 else matrix, matrix.shape[0]
        self.stretch = stretch
        self.step = 2.0 ** math.floor(-math.log2(4 * _norm(self.matrix) or 1))
        self.conserved = conserved_axis(matrix)
        change = _expm1(self.step * self.matrix)
        self._excess = change.diagonal().copy()
        self._powers = [_with_diagonal(change, 1 + self._excess)]

    @property
    def reach(self) -> float:
        """The latest time for which the powers fit in memory."""
        entries = self.size**2 if is_dense(self.matrix) else max(self._powers[-1].nnz, 1)
        count = limits.MEMORY_BYTES / 2 / (entries * self.matrix.dtype.itemsize)
        return self.step * 2.0 ** min(count, 900)

    def power(self, k: int) -> Matrix:
        """e^{2^k hA}."""
        while len(self._powers) <= k:
            last = self._powers[-1]
            with np.errstate(all="ignore"):
                others, square = _with_diagonal(last, 0), last @ last
                excess = self._excess * (2 + self._excess) + (others * others.T).sum(axis=1)
                diagonal = np.where(np.abs(excess) < 0.5, 1 + excess, square.diagonal())
                self._excess = np.where(np.abs(excess) < 0.5, excess, diagonal - 1)
                square = _with_diagonal(square, diagonal)
                if self.conserved is not None:  # or rounding in the total doubles with each square
                    square = square * np.expand_dims(1 / square.sum(self.conserved), self.conserved)
            entries = square if is_dense(square) else (square := square.tocsr()).data
            entries[np.abs(entries) < 1e-150] = 0  # products of these are subnormal, and very slow
            self._powers.append(square)
        return self._powers[k]

    def maps(self, times: Array) -> tuple[Map, Map]:
        """Apply e^{t_j A}, and its adjoint, to column j of a block."""
        rest, digits = times / self.stretch / self.step, []
        for k in range(max(math.frexp(rest.max())[1], 0) - 1, -1, -1):
            if (chosen := np.flatnonzero(rest >= 2.0**k)).size:
                rest[chosen] -= 2.0**k
                digits.append((self.power(k), chosen))
        inexact = np.flatnonzero(rest)

        def apply(block: Array, transposed: bool) -> Array:
            def image(matrix: Matrix, part: Array) -> Array:
                matrix = matrix.T if transposed else matrix
                # BLAS is twice as fast with the few long vectors on the left.
                return (part.T @ matrix.T).T if is_dense(matrix) else matrix @ part

            block = block.astype(np.result_type(block, self.matrix.dtype), "F")
            for power, chosen in digits:
                block[:, chosen] = image(power, block[:, chosen])
            term = block[:, inexact]
            for k in range(1, DEGREE + 1) if inexact.size else ():
                term = image(self.matrix, term)
                term *= rest[inexact] * self.step / k
                block[:, inexact] += term
                if np.abs(term).max() < EPS * np.abs(block).max(axis=0).min():
                    break
            return block

        return (lambda block: apply(block, False)), (lambda block: apply(block.conj(), True).conj())

    def norms(self, times: Array) -> Array:
        """‖e^{tA}‖ to five digits or, if LARGE, to three. Infinite where it overflows."""

        def gram(active: Array) -> Map:
            forward, backward = self.maps(times[active])
            return lambda block: backward(forward(block))

        with np.errstate(all="ignore"):
            if self.size > TINY:
                start = random_vector(self.size).astype(self.matrix.dtype)
                return np.sqrt(
                    largest(
                        gram, start, len(times), 2e-6 if self.size <= LARGE else 2e-4, steps=100
                    )
                )
            powers = self._formed(times)
        finite = np.isfinite(powers).all(axis=(1, 2))
        norms = np.full(len(times), np.inf)
        norms[finite] = np.linalg.svd(powers[finite], compute_uv=False)[:, 0]
        return norms

    def optimal(self, time: float, start: Array | None = None) -> tuple[float, Array, Array]:
        """‖e^{tA}‖ to ten digits, the unit vector that attains it, and what that becomes."""
        forward, backward = self.maps(np.array([time], float))
        noise = random_vector(self.size)
        # A warm start must not hide a direction that has since taken the lead.
        start = noise if start is None else start + 1e-3 * noise / np.linalg.norm(noise)
        with np.errstate(all="ignore"):
            if self.size <= TINY and np.isfinite(power := self._formed(np.array([time]))[0]).all():
                _, values, rows = np.linalg.svd(power)
                return float(values[0]), rows[0].conj(), power @ rows[0].conj()
            value, vector = top_singular(
                lambda v: forward(v[:, None])[:, 0],
                lambda v: backward(v[:, None])[:, 0],
                start,
                1e-13 if self.size <= LARGE else 1e-9,
            )
            return value, vector, forward(vector[:, None])[:, 0]

    def _formed(self, times: Array) -> Array:
        n = self.size
        block = self.maps(np.repeat(times.astype(float), n))[0](np.tile(np.eye(n), len(times)))
        return block.reshape(n, len(times), n).swapaxes(0, 1)


def _norm(matrix: Matrix) -> float:
    """About ‖A‖. The cheap bound can be √n times that, and each doubling of it costs a product."""
    if not is_dense(matrix) or len(matrix) <= LARGE:
        return norm_bound(matrix)
    start = random_vector(len(matrix))
    return 1.2 * top_singular(matrix.dot, lambda v: (v.conj() @ matrix).conj(), start, 1e-2)[0]


def _expm1(small: Matrix) -> Matrix:
    """e^X − I by Taylor's series, in five products (Paterson and Stockmeyer)."""
    powers = [small]
    for _ in range(3):
        powers.append(powers[-1] @ small)
    total = None
    for first in range(DEGREE - 3, 0, -4):
        part = sum(power / math.factorial(first + k) for k, power in enumerate(powers))
        total = part if total is None else part + powers[-1] @ total
    return total


def _with_diagonal(matrix: Matrix, diagonal: Array | float) -> Matrix:
    if is_dense(matrix):
        np.fill_diagonal(matrix := matrix.copy(), diagonal)
        return matrix
    entries = scipy.sparse.diags_array(diagonal + 0 * matrix.diagonal())
    return (scipy.sparse.triu(matrix, 1) + scipy.sparse.tril(matrix, -1) + entries).tocsr()


def conserved_axis(matrix: Matrix) -> int | None:
    """The axis along which a Markov generator sums to zero; None for any other matrix."""
    if np.iscomplexobj(matrix) or _with_diagonal(matrix, 0).min() < 0:
        return None
    for axis in (0, 1):
        if (np.abs(matrix.sum(axis)) <= 2 * EPS * abs(matrix).sum(axis)).all():
            return axis
    return None


def in_parts(matrix: Matrix, largest_part: int) -> Matrix | None:
    """The matrix in the form that suits a Flow, or None if it has a part that is too large."""
    if is_dense(matrix):
        return matrix
    labels = scipy.sparse.csgraph.connected_components(matrix != 0, directed=False)[1]
    sizes = np.bincount(labels).astype(float)
    if sizes.max() > largest_part:
        return None
    return matrix if (sizes**3).sum() < len(labels) ** 3 / 300 else dense(matrix)
