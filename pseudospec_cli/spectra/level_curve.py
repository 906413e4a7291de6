"""Find and follow a curve on which a singular value of z − A equals ε."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix, Solve, random_vector, resolvent, top_singular


@dataclass(frozen=True)
class Point:
    """A singular value σ of z − A, with d(log σ) = Re(slope · dz).

    `vectors` holds right singular vectors, as columns.
    """

    z: complex
    sigma: float
    slope: complex
    vectors: Array

    @property
    def normal(self) -> complex:
        """The unit vector that points out of the pseudospectrum."""
        return cmath.exp(-1j * cmath.phase(self.slope))


Probe = Callable[[complex], Point]


def smallest(resolvents: Callable[[complex], Solve], size: int, rtol: float) -> Probe:
    """A probe of σ_min by inverse Lanczos.

    It starts from noise, since a neighbour's vector may belong to another singular value.
    Complex noise is far less likely than real to be nearly orthogonal to the vector sought.
    """
    real, imaginary = random_vector(size), 1j * random_vector(size, 1)

    def probe(z: complex) -> Point:
        noise = real + imaginary if z.imag else real
        try:
            solve = resolvents(z)
        except np.linalg.LinAlgError:
            return Point(z, 0.0, 0, noise[:, None])
        with np.errstate(all="ignore"):
            norm, left = top_singular(solve, lambda v: solve(v, True), noise, rtol)
            right = solve(left)
            if abs(np.vdot(left, right)) < 1e-8 * norm:  # then tiny entries decide the slope
                left = solve(right / norm, True) / norm
        if not 0 < norm < 1e290:
            return Point(z, 0.0, 0, noise[:, None])
        return Point(z, 1 / norm, complex(np.vdot(left, right)), right[:, None] / norm)

    return probe


def several(matrix: Matrix, index: int, below: float) -> Probe:
    """A probe of the singular value `index` from the bottom (0 is the least).

    Block inverse iteration gives, with it, the vectors of all singular values under `below`.
    """
    rng, n = np.random.default_rng(0), matrix.shape[0]

    def probe(z: complex) -> Point:
        width = index + 2
        while True:
            try:
                sigmas, left, right = _triplets(matrix, z, rng.standard_normal((n, min(width, n))))
            except np.linalg.LinAlgError:
                return Point(z, 0.0, 0, np.empty((n, 0)))
            if sigmas[-1] > below or width >= min(n, 16):
                break
            width *= 2
        slope = np.vdot(left[:, index], right[:, index]) / sigmas[index]
        return Point(z, sigmas[index], complex(slope), right[:, sigmas <= below])

    return probe


def _triplets(matrix: Matrix, z: complex, right: Array) -> tuple[Array, Array, Array]:
    solve = resolvent(matrix, z)
    with np.errstate(all="ignore"):
        for _ in range(2):
            left = np.linalg.qr(solve(right, True))[0]
            right, sizes, rotation = np.linalg.svd(solve(left), full_matrices=False)
    return 1 / np.maximum(sizes, 1e-300), left @ rotation.conj().T, right


@dataclass(frozen=True)
class LevelCurve:
    """The curve σ = ε, located to a relative accuracy `rtol` in σ."""

    probe: Probe
    epsilon: float
    rtol: float

    def leave(self, inside: complex, direction: complex, scale: float) -> Point:
        """Where a ray from a point inside crosses the curve. `scale` guesses the distance."""
        low, high, distance = 0.0, math.inf, max(scale, 2 * self.epsilon)
        for _ in range(100):
            point = self.probe(inside + distance * direction)
            excess, rate = self._excess(point), (point.slope * direction).real
            low, high = (distance, high) if excess < 0 else (low, distance)
            if abs(excess) <= self.rtol or high - low <= 4e-16 * (abs(inside) + low):
                break
            # Newton's step in log(distance), which is exact beside an isolated eigenvalue.
            newton = distance * math.exp(min(-excess / (rate * distance), 2)) if rate > 0 else 0
            halfway = 4 * low if high == math.inf else (low + high) / 2
            distance = newton if low < newton < high else halfway
        return point

    def step(self, point: Point, length: float) -> Point | None:
        """Move anticlockwise along the curve, or return None if the step is too long for that."""
        z = point.z + 1j * point.normal * length
        for _ in range(5):
            following = self.probe(z)
            if not following.slope:
                return None
            excess = self._excess(following)
            if abs(excess) <= self.rtol:
                turn = abs(cmath.phase(following.normal / point.normal))
                return following if turn < 0.7 else None
            if abs(excess / following.slope) > abs(length) / 2:
                return None
            z -= excess / following.slope
        return None

    def walk(self, point: Point, sense: int, phase: float) -> Iterator[tuple[Point, bool]]:
        """Follow the curve, marking a point each time that ∫|slope| ds has grown by `phase`.

        That integral gains 2π for each eigenvalue that the curve encloses.
        """
        remaining, stride = phase, phase
        while stride > 1e-6:
            advance = min(stride, remaining)
            if (following := self.step(point, sense * advance / abs(point.slope))) is None:
                stride = advance / 2
                continue
            point, remaining, stride = following, remaining - advance, min(1.5 * stride, phase)
            marked = remaining < phase / 20
            remaining += phase * marked
            yield point, marked

    def _excess(self, point: Point) -> float:
        return math.log(max(point.sigma, 1e-300) / self.epsilon)
