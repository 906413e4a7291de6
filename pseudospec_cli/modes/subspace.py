"""An orthonormal basis that grows by the directions that matter."""

import math
from collections.abc import Callable

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import Array, spans, triangle
from pseudospec_cli.core.linear import Map
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.threads import by_columns
from pseudospec_cli.progress import track

SKETCH = 48  # random combinations of the data that are examined at once


class Subspace:
    """At most `room` columns, orthonormal in a norm of order 2.

    Columns are only ever added to one another. So a row that is tiny in all of them keeps its
    digits, which a short-lived state needs, and which Householder's QR would not grant.
    """

    def __init__(self, basis: Array, room: int, norm: Norm) -> None:
        self.room, self.size, self.norm = room, basis.shape[1], norm
        self._store = np.asfortranarray(basis)

    @property
    def basis(self) -> Array:
        return self._store[:, : self.size]

    @property
    def full(self) -> bool:
        return self.size >= self.room

    def coordinates(self, block: Array) -> Array:
        return (self.norm.dual(block).conj().T @ self.basis).conj().T

    def extend(self, block: Array) -> Array:
        """Add the columns as Arnoldi does, and return the directions that were new."""
        before = self.size
        if not before and 1 < block.shape[1] <= self.room:  # at once, if they are independent
            units = block / np.maximum(self.norm(block), 1e-300)
            if (new := self._orthonormal(units, 0.01)).shape == block.shape:
                self._store_new(self._orthonormal(new, 0.01))
                return self.basis
        for column in block.T[: self.room - self.size, :, None]:
            for _ in range(2):  # the second pass removes the rounding of the first
                column = self._remainder(column)
                length = self.norm(column)[0]
                column = column / (length or 1)
            if 0.1 < length < np.inf:
                self._store_new(column)
        return self._store[:, before : self.size]

    def add(self, block: Array, threshold: float, measure: Map = lambda vectors: vectors) -> None:
        """Extend the space until `measure` of what it misses of `block` is below `threshold`."""
        while not self.full:
            block = self._remainder(block)
            squares, vectors = self._spectrum(measure(block))
            # The Gram matrix resolves six digits of singular values; another pass gets the rest.
            resolved = 1e-12 * squares[-1]
            chosen = vectors[:, squares > max(threshold**2, resolved)][:, ::-1]
            grew = chosen.size and self._append(block @ chosen[:, : self.room - self.size])
            if not grew or resolved <= threshold**2:
                return

    def misses(self, block: Array, measure: Map) -> float:
        """The size, by `measure`, of what lies outside the space."""
        return math.hypot(*self.norm(measure(self._remainder(block)))) if block.size else 0.0

    def _spectrum(self, block: Array) -> tuple[Array, Array]:
        return np.linalg.eigh(block.conj().T @ self.norm.dual(block))

    def _remainder(self, block: Array) -> Array:
        def outside(part: Array) -> Array:
            inside = (self.coordinates(part).T @ self.basis.T).T  # in column order, as blocks are
            return np.subtract(part, inside, out=inside)

        return by_columns(outside, block, max(block.shape[1] + 1, 32) // 2) if self.size else block

    def _append(self, new: Array) -> bool:
        new = self._orthonormal(new / np.maximum(self.norm(new), 1e-300), 1e-13)
        # What a second projection nearly removes was rounding error, and no new direction.
        self._store_new(new := self._orthonormal(self._remainder(new), 0.25))
        return bool(new.size)

    def _orthonormal(self, block: Array, least: float) -> Array:
        squares, vectors = self._spectrum(block)
        return block @ (vectors[:, squares > least] / np.sqrt(squares[squares > least]))

    def _store_new(self, new: Array) -> None:
        end, dtype = self.size + new.shape[1], np.result_type(new, self._store)
        if end > self._store.shape[1] or dtype != self._store.dtype:
            larger = np.empty((len(new), min(2 * end + 64, self.room)), dtype, "F")
            larger[:, : self.size] = self.basis
            self._store = larger
        self._store[:, self.size : end] = new
        self.size = end


def compress(
    sample: Callable[[Array], Array], count: int, space: Subspace, threshold: float, scale: Norm
) -> tuple[Array, Array]:
    """A basis within `threshold` of each datum, and their coordinates in it.

    The data are read once, a block at a time, and each is made a unit in the norm `scale`. The
    basis is ordered by importance.
    """
    rng, size, parts = np.random.default_rng(0), len(space.basis), []
    # Shuffled, so that the first block stands for all. A basis that had to be stretched from one
    # corner of a family would carry magnified rounding errors, which a stiff A magnifies again.
    order = rng.permutation(count)
    groups = [np.sort(order[span]) for span in spans(count, size)]
    for group in track(groups, "compressing"):
        f = sample(group)
        parts.append(_absorb(space, f / np.maximum(scale(f), 1e-300), threshold / 2, rng))
    if not space.size:  # every datum is zero
        return space.basis, np.zeros((0, count))
    coordinates = np.hstack([np.pad(part, ((0, space.size - len(part)), (0, 0))) for part in parts])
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
            coordinates.append(space.norm.dual(new).conj().T @ rest)
            known = new @ coordinates[-1]
            rest = np.subtract(rest, known, out=known)
        if space.norm(rest).max() > threshold:
            mixed = rest if count <= SKETCH else rest @ rng.normal(0, SKETCH**-0.5, (count, SKETCH))
            space.add(mixed, threshold / 2)
        if space.size == used:
            return np.vstack(coordinates)
