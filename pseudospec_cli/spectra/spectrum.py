"""The eigenvalues that a portrait lists: all of a small matrix, and the right edge of a large."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from pseudospec_cli.core.arrays import EPS, Array, column_norms, product
from pseudospec_cli.core.linear import (
    Matrix,
    dense,
    gershgorin_abscissa,
    is_dense,
    norm_bound,
    random_vector,
    resolvent,
)
from pseudospec_cli.errors import SolveError
from pseudospec_cli.spectra import eigen
from pseudospec_cli.spectra.eigen import Eigenpairs
from pseudospec_cli.spectra.schur import Schur

COUNT = 30  # eigenvalues sought at the real axis, and a third of that at each further shift
SHIFTS = 8
DENSE_RESORT = 3500  # the largest order for which a failed search gives way to LAPACK


@dataclass(frozen=True)
class Axis:
    """Eigenvalues within `blur`, their rounding, of the imaginary axis. Others are `gap` away."""

    values: Array
    gap: float
    blur: float


@dataclass(frozen=True)
class Spectrum:
    """Eigenvalues from the right, with an estimate of the error of each.

    `has_edge` says that none further right was missed. `projectors` are the norms of the spectral
    projections, if all are known. `grows_on_average` says that the trace is positive, which no
    sensitivity of single eigenvalues can put in doubt.
    """

    values: Array
    errors: Array
    has_edge: bool = True
    projectors: Array | None = None
    grows_on_average: bool = False

    @property
    def is_stable(self) -> bool:
        """Beyond doubt from rounding, as is `is_unstable`."""
        return bool((self.values[:1].real < -10 * self.errors[:1]).all())

    @property
    def is_unstable(self) -> bool:
        return self.grows_on_average or bool((self.values.real > 10 * self.errors).any())

    def axis(self, floor: float) -> Axis:
        """`floor` is the most that rounding does to σ_min."""
        blurs = np.minimum(10 * self.errors, floor)
        chosen = np.flatnonzero(np.abs(self.values.real) <= blurs)
        chosen = chosen[np.argsort(np.abs(self.values[chosen]), kind="stable")]
        distances = np.abs(self.values - self.values[chosen[:200], None])
        apart = distances[distances > 1e3 * (blurs + blurs[chosen[:200], None])]
        gap = apart.min() if len(apart) else np.abs(self.values).max() or 1
        return Axis(self.values[chosen], float(gap), float(blurs[chosen].max(initial=0)))


def spectrum(matrix: Matrix) -> Spectrum:
    found = _all(matrix) if eigen.is_small(matrix) else _by_blocks(matrix)
    mean = matrix.diagonal().real.mean()
    return replace(found, grows_on_average=bool(mean > 10 * EPS * norm_bound(matrix)))


def of_schur_form(schur: Schur) -> Spectrum:
    """That of the matrix behind the form, which the form matches to eps ‖A‖."""
    (values, projectors), size = schur.conditions(), EPS * scipy.linalg.norm(schur.form.ravel())
    order, grows = eigen.from_the_right(values), bool(values.real.mean() > size)
    with np.errstate(over="ignore"):
        return Spectrum(values[order], size * projectors[order], True, projectors[order], grows)


def _by_blocks(matrix: Matrix) -> Spectrum:
    """A reducible matrix has the eigenvalues of its diagonal blocks."""
    _, labels = scipy.sparse.csgraph.connected_components(matrix != 0, connection="strong")
    sizes = np.bincount(labels)
    alone = matrix.diagonal()[sizes[labels] == 1].astype(complex)
    parts = [Spectrum(alone, EPS * np.abs(alone))]
    for label in np.flatnonzero(sizes > 1):
        states = np.flatnonzero(labels == label)
        block = matrix[states][:, states]
        parts.append(_all(dense(block)) if eigen.is_small(block) else _right_edge(block))
    return _joined(parts, all(part.has_edge for part in parts))


def _all(matrix: Matrix) -> Spectrum:
    similar, logs = _symmetrised(matrix)
    pairs = eigen.eigenpairs(similar, matrix.shape[0])
    with np.errstate(all="ignore"):
        scales = np.exp(logs)[:, None]
        sizes = column_norms(pairs.right * scales) * column_norms(pairs.left / scales)
        projectors = np.fmin(pairs.conditions * sizes, 1e300)
    return Spectrum(pairs.values, _errors(similar, pairs), True, projectors)


def _right_edge(matrix: Matrix) -> Spectrum:
    """Search from shifts on the line Re z = ω, right of which there is no eigenvalue.

    Each search clears a disc. The edge is known once the discs cover all of the numerical range
    that lies right of the best eigenvalue so far.
    """
    similar, real = _symmetrised(matrix)[0], not np.iscomplexobj(matrix)
    line = eigen.above(eigen.numerical_abscissa(similar), similar)
    parts: list[Spectrum] = []
    discs: list[tuple[float, float]] = []
    height: float | None = 0.0
    while height is not None and len(discs) < SHIFTS:
        count = COUNT // 3 if discs else COUNT
        pairs, reach = eigen.nearest(similar, complex(line, height), count)
        if not reach and len(pairs.values) == 0:
            break
        errors = _errors(similar, pairs)
        for values in (pairs.values, pairs.values.conj()) if real else (pairs.values,):
            known = np.hstack([[], *(part.values for part in parts)])
            new = (np.abs(values - known[:, None]) > 1e-7 * np.abs(values - line)).all(axis=0)
            parts.append(Spectrum(values[new], errors[new]))
        discs.append((height, reach))
        alpha = max(part.values.real.max(initial=-np.inf) for part in parts)
        height = None if _is_positive(similar) else _uncovered(similar, alpha, line, discs)
    if height is None:
        return _joined(parts, True)
    if matrix.shape[0] <= DENSE_RESORT:
        return _all(dense(similar))
    # Without a shift, Arnoldi finds an eigenvalue that stands out, at whatever height.
    start = random_vector(matrix.shape[0]).astype(similar.dtype)
    values, vectors = eigen.dominant(similar.dot, start, 2, "LR")
    new = values.real > max((p.values.real.max(initial=-np.inf) for p in parts), default=-np.inf)
    errors = column_norms(similar @ vectors - vectors * values)
    found = _joined([*parts, Spectrum(values[new], errors[new])], False)
    if not len(found.values):
        raise SolveError(
            f"no eigenvalue of this matrix of order {matrix.shape[0]} converged: they are "
            "clustered or too sensitive. Use a coarser or better scaled model."
        )
    return found


def _is_positive(matrix: Matrix) -> bool:
    """Whether e^{tA} has no negative entry. The rightmost eigenvalue is then real (Perron)."""
    entries = matrix.tocoo()
    return not np.iscomplexobj(matrix) and (entries.data[entries.row != entries.col] >= 0).all()


def _uncovered(
    matrix: Matrix, alpha: float, line: float, discs: list[tuple[float, float]]
) -> float | None:
    """The middle of the widest range of heights at which an eigenvalue could exceed alpha."""
    if line - alpha <= 2e-11 * norm_bound(matrix):
        return None
    low, high = heights(matrix, alpha)
    gaps = [(low if np.iscomplexobj(matrix) else 0.0, high)]
    for height, reach in discs:
        half = math.sqrt(max(reach**2 - (line - alpha) ** 2, 0))
        below = [(low, min(high, height - half)) for low, high in gaps]
        gaps = below + [(max(low, height + half), high) for low, high in gaps]
        gaps = [(low, high) for low, high in gaps if low < high]
    return sum(max(gaps, key=lambda gap: gap[1] - gap[0])) / 2 if gaps else None


def heights(matrix: Matrix, x: float) -> tuple[float, float]:
    """Bounds on Im z in the numerical range right of Re z = x, by tilted Gershgorin lines."""
    angles = np.geomspace(0.02, math.pi / 2, 9)

    def extent(sign: int) -> float:
        supports = [gershgorin_abscissa(matrix * np.exp(-sign * 1j * angle)) for angle in angles]
        return sign * ((supports - x * np.cos(angles)) / np.sin(angles)).min()

    high = extent(1)
    return extent(-1) if np.iscomplexobj(matrix) else -high, high


def _joined(parts: list[Spectrum], has_edge: bool) -> Spectrum:
    values, errors = np.hstack([p.values for p in parts]), np.hstack([p.errors for p in parts])
    order = eigen.from_the_right(values)
    return Spectrum(values[order], errors[order], has_edge)


def _errors(matrix: Matrix, pairs: Eigenpairs) -> Array:
    """Entry by entry, so that a triangular or badly scaled matrix raises no false alarm."""
    right = pairs.right
    image = product(matrix, right) if is_dense(matrix) else matrix @ right
    residual = np.abs(image - right * pairs.values) + EPS * (abs(matrix) @ np.abs(right))
    with np.errstate(over="ignore"):
        return pairs.conditions * np.sum(np.abs(pairs.left) * residual, axis=0)


def _symmetrised(matrix: Matrix) -> tuple[Matrix, Array]:
    """D⁻¹AD and log D, for the diagonal D that brings each |a_ij| closest to |a_ji|.

    The non-normality of a drift is mostly such a scaling, as large as e^{ba/2}. It is far too
    large for LAPACK's balancing to find, but can be undone entry by entry.
    """
    n = matrix.shape[0]
    entries, unchanged = scipy.sparse.coo_array(matrix, copy=True), (matrix, np.zeros(n))
    entries.eliminate_zeros()
    i, j, values = entries.row, entries.col, entries.data
    if not 0 < len(values) <= 20 * n or not (mirrored := np.abs(entries.tocsr()[j, i])).all():
        return unchanged
    links = scipy.sparse.csr_array((np.ones(len(i)), (i, j)), matrix.shape)
    imbalance = np.bincount(i, (np.log(np.abs(values)) - np.log(mirrored)) / 2, n)
    logs = resolvent(-scipy.sparse.csgraph.laplacian(links).tocsr(), 1e-12)(imbalance)
    scaled = values * np.exp(np.minimum(logs[j] - logs[i], 300))
    if np.abs(scaled).max() > 2 * np.abs(values).max():
        return unchanged
    similar = scipy.sparse.csr_array((scaled, (i, j)), matrix.shape)
    return similar.toarray() if is_dense(matrix) else similar, logs
