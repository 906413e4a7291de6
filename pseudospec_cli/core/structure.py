"""What the pattern, the scales and the signs of a matrix say before any solving."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.linear import Matrix, is_dense

SUMS_TO_ZERO = 4 * EPS  # relative to the sizes of the terms


@dataclass(frozen=True)
class Signs:
    """`positive`: data that are nowhere negative stay so. `conserving`: their total stays too.

    `real`: real data stay real, whatever the modes are.
    """

    positive: bool = False
    conserving: bool = False
    real: bool = False

    def of(self, data: Array) -> tuple[Array, Array]:
        """Which data stay positive, and their totals, which are complex if the data are."""
        count = data.shape[1]
        is_real = self.positive and not np.iscomplexobj(data)
        positive = data.min(axis=0) >= 0 if is_real else np.zeros(count, bool)
        return positive, data.sum(axis=0) if self.conserving else np.zeros(count, data.dtype)

    def clipped(self, u: Array, positive: Array) -> Array:
        """u[time, point, datum], overwritten so that these data are nowhere negative."""
        if positive.any() and not np.iscomplexobj(u):
            np.maximum(u, 0 if positive.all() else np.where(positive, 0, -np.inf), out=u)
        return u

    def conserved(self, u: Array, totals: Array) -> Array:
        """u, overwritten to have these totals. Each entry moves in proportion to its size."""
        sizes = np.abs(u)
        u += sizes * ((totals - u.sum(axis=1)) / np.maximum(sizes.sum(axis=1), 1e-300))[:, None]
        return u


def is_metzler(matrix: Matrix) -> bool:
    """Whether A is real, with no negative entry off its diagonal."""
    if np.iscomplexobj(matrix):
        return False
    entries = matrix if is_dense(matrix) else matrix.data
    return np.count_nonzero(entries < 0) == np.count_nonzero(matrix.diagonal() < 0)


def sums_to_zero(matrix: Matrix, axis: int) -> Array:
    """Whether each column (axis 0) or row does, as far as rounding lets it."""
    terms = np.sqrt((matrix != 0).sum(axis=axis))
    return np.abs(matrix.sum(axis=axis)) <= SUMS_TO_ZERO * terms * abs(matrix).sum(axis=axis)


def column_leak(matrix: Matrix) -> float:
    """The largest sum of a column, where the sums nearly cancel. The leading bits add exactly."""
    rest = scipy.sparse.csr_array(matrix, copy=True)
    leading, unit = rest.copy(), np.exp2(np.frexp(abs(rest).max())[1] - 40.0)
    leading.data = np.rint(rest.data / unit) * unit
    return float(np.abs(leading.sum(axis=0) + (rest - leading).sum(axis=0)).max())


def reachable(matrix: Matrix, seeds: Array) -> Array:
    """The states that those marked in `seeds` can feed, directly or not."""
    if seeds.all():
        return np.arange(len(seeds))
    feeds, source = _links(matrix).T, scipy.sparse.csr_array(seeds[None])
    graph = scipy.sparse.vstack([feeds, source], format="csr")
    graph.resize(len(seeds) + 1, len(seeds) + 1)
    return np.sort(scipy.sparse.csgraph.breadth_first_order(graph, len(seeds))[0][1:])


def components(matrix: Matrix, connection: str) -> list[Array]:
    """The sets of states that are linked at all ("weak"), or each to each ("strong")."""
    if matrix.diagonal(1).all() and matrix.diagonal(-1).all():
        return [np.arange(matrix.shape[0])]
    labels = scipy.sparse.csgraph.connected_components(_links(matrix), connection=connection)[1]
    order, ends = np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels)).tolist()
    return [order[start:end] for start, end in pairwise([0, *ends])]


def _links(matrix: Matrix) -> Matrix:
    return scipy.sparse.csr_array(matrix != 0)


def balancing(matrix: Matrix, rate: float) -> Array:
    """Powers of two d, at most 1, for which each row of D⁻¹AD is about as large as its column.

    Couplings slower than `rate`, or than a state's own decay, are not worth evening out.
    """
    largest = max(abs(matrix).max(), 1e-300)
    if is_dense(matrix):
        floors = np.diag(np.maximum(np.abs(matrix.diagonal()), min(rate, largest)))
        sizes = np.maximum(np.abs(matrix), floors)
        scales = scipy.linalg.lapack.dgebal(sizes, scale=1, permute=0)[3]
        return scales / scales.max()
    squares = abs(matrix / largest).power(2)
    own = squares.diagonal()
    squares = squares - scipy.sparse.diags_array(own)
    floors, scales, transposed = (
        own + min(rate / largest, 1) ** 2 + 1e-300,
        np.ones(len(own)),
        squares.T,
    )
    for _ in range(100):
        rows, columns = (
            squares @ scales / scales + floors,
            transposed @ (1 / scales) * scales + floors,
        )
        # Half of Osborne's step, since all states take theirs at once. These scales are d².
        steps = (rows / columns) ** 0.25
        if np.abs(np.log(steps)).max() < 0.1:
            break
        scales = np.clip(scales * steps, 1e-100, 1e100)
    return np.exp2(np.round(np.log2(scales / scales.max()) / 2))


def similar(matrix: Matrix, scales: Array) -> Matrix:
    """D⁻¹AD."""
    if is_dense(matrix):
        return matrix / scales[:, None] * scales
    return (
        scipy.sparse.diags_array(1 / scales) @ matrix @ scipy.sparse.diags_array(scales)
    ).tocsr()
