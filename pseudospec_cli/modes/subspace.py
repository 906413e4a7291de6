"""An orthonormal basis that grows by the directions that matter."""

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import Array, column_norms, spans, triangle
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.linear import Map
from pseudospec_cli.progress import track

SKETCH = 48  # random combinations of the data that are examined at once


class Subspace:
    """At most `room` orthonormal columns."""

    def __init__(self, basis: Array, room: int) -> None:
        self.room, self.size = room, basis.shape[1]
        self._store = np.asfortranarray(basis)

    @property
    def basis(self) -> Array:
        return self._store[:, : self.size]

    @property
    def full(self) -> bool:
        return self.size >= self.room

    def add(self, block: Array, threshold: float, measure: Map = lambda vectors: vectors) -> None:
        """Extend the space until `measure` of what it misses of `block` is below `threshold`.

        The block may be overwritten.
        """
        while not self.full:
            block = self._remainder(block)
            measured = measure(block)
            squares, vectors = np.linalg.eigh(measured.conj().T @ measured)
            # The Gram matrix resolves six digits of singular values; another pass gets the rest.
            resolved = 1e-12 * squares[-1]
            chosen = vectors[:, squares > max(threshold**2, resolved)][:, ::-1]
            grew = chosen.size and self._append(block @ chosen[:, : self.room - self.size])
            if not grew or resolved <= threshold**2:
                return

    def _remainder(self, block: Array) -> Array:
        """Overwrites a block in column order, as the sparse solves give it, to save a copy."""
        if not self.size:
            return block
        gemm = scipy.linalg.get_blas_funcs("gemm", (self.basis, block))
        return gemm(
            -1, self.basis, gemm(1, self.basis, block, trans_a=2), 1, block, overwrite_c=True
        )

    def _append(self, new: Array) -> bool:
        new = self._remainder(scipy.linalg.qr(new, mode="economic", check_finite=False)[0])
        # What a second projection nearly removes was rounding error, and no new direction.
        squares, vectors = np.linalg.eigh(new.conj().T @ new)
        new = new @ (vectors[:, squares > 0.25] / np.sqrt(squares[squares > 0.25]))
        end = self.size + new.shape[1]
        if end > self._store.shape[1] or new.dtype != self._store.dtype:
            larger = np.empty((len(new), min(2 * end, self.room)), new.dtype, "F")
            larger[:, : self.size] = self.basis
            self._store = larger
        self._store[:, self.size : end] = new
        self.size = end
        return bool(new.size)


def compress(data: Data, grid: Grid, threshold: float, room: int) -> tuple[Array, Array]:
    """A basis within `threshold` of each normalised datum, and their coordinates in it.

    The data are read once, a block at a time. The basis is ordered by importance.
    """
    rng = np.random.default_rng(0)
    space, parts = Subspace(np.empty((grid.size, 0)), room), []
    # Shuffled, so that the first block stands for all. A basis that had to be stretched from one
    # corner of a family would carry magnified rounding errors, which a stiff A magnifies again.
    order = rng.permutation(data.count)
    groups = [np.sort(order[span]) for span in spans(data.count, grid.size)]
    for group in track(groups, "compressing"):
        f = data.sample(grid.points, group)
        parts.append(_absorb(space, f / np.maximum(column_norms(f), 1e-300), threshold / 2, rng))
    if not space.size:  # every datum is zero
        return np.eye(grid.size, 1), np.zeros((1, data.count))
    coordinates = np.hstack([np.pad(part, ((0, space.size - len(part)), (0, 0))) for part in parts])
    coordinates = coordinates[:, np.argsort(np.concatenate(groups))]
    directions = scipy.linalg.svd(triangle(coordinates.conj().T).conj().T, full_matrices=False)[0]
    coordinates = directions.conj().T @ coordinates
    tails = np.cumsum(np.abs(coordinates[::-1]) ** 2, axis=0).max(axis=1)
    rank = max(np.count_nonzero(tails > 0.75 * threshold**2), 1)
    return space.basis @ directions[:, :rank], coordinates[:rank]


def _absorb(space: Subspace, rest: Array, threshold: float, rng: np.random.Generator) -> Array:
    """Extend the space to hold the columns of `rest`, and return their coordinates."""
    coordinates, used, count = [np.empty((0, rest.shape[1]))], 0, rest.shape[1]
    while True:
        if space.size > used:
            new, used = space.basis[:, used:], space.size
            coordinates.append(new.conj().T @ rest)
            known = new @ coordinates[-1]
            rest = np.subtract(rest, known, out=known)
        if column_norms(rest).max() > threshold:
            mixed = (
                rest.copy()
                if count <= SKETCH
                else rest @ rng.normal(0, SKETCH**-0.5, (count, SKETCH))
            )
            space.add(mixed, threshold / 2)
        if space.size == used:
            return np.vstack(coordinates)
