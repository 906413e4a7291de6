"""The rightmost and the outermost point of a pseudospectrum.

Both climb along the boundary to a local maximum. For a small matrix, an eigenvalue problem of
order 2n then finds every place where the line or circle through that maximum meets the
pseudospectrum, and the climb restarts from there. That is the criss-cross test of Burke, Lewis
and Overton for the abscissa, and of Mengi and Overton for the radius; it makes the result global.
"""

import cmath
import math
from collections.abc import Callable, Iterable

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.linear import dense, norm_bound
from pseudospec_cli.spectra.level_curve import LevelCurve, Point
from pseudospec_cli.spectra.resolvents import Resolvents

Seeds = Iterable[tuple[complex, float]]  # points inside, and guesses at how far they are from out

GLOBAL_ABSCISSA = 500  # the largest orders for which the global tests are affordable
GLOBAL_RADIUS = 250
HUGE = 5000  # the order beyond which every sparse LU counts
CANDIDATES = 24  # crossings examined in each test


def rightmost(resolvents: Resolvents, epsilon: float, seeds: Seeds, is_global: bool) -> complex:
    """The point of the ε-pseudospectrum with the largest real part."""
    gaps = (lambda x: vertical_gaps(dense(resolvents.matrix), epsilon, x)) if is_global else None
    return _extreme(resolvents, epsilon, seeds, lambda z: 1, gaps)


def outermost(resolvents: Resolvents, epsilon: float, seeds: Seeds, is_global: bool) -> complex:
    """That with the largest modulus."""
    gaps = (lambda r: _circular_gaps(dense(resolvents.matrix), epsilon, r)) if is_global else None
    return _extreme(resolvents, epsilon, seeds, lambda z: z / abs(z) if z else 1, gaps)


def vertical_gaps(matrix: Array, epsilon: float, x: float) -> Array:
    """Points between the places where ε is a singular value of z − A on the line Re z = x."""
    identity = np.eye(len(matrix))
    shifted = matrix - x * identity
    hamiltonian = np.block(
        [[-shifted.conj().T, epsilon * identity], [-epsilon * identity, shifted]]
    )
    values = np.linalg.eigvals(hamiltonian)
    heights = np.sort(values[np.argsort(np.abs(values.real))[:CANDIDATES]].imag)
    return x + 1j * (heights[1:] + heights[:-1]) / 2


def _circular_gaps(matrix: Array, epsilon: float, r: float) -> Array:
    """The same on the circle |z| = r."""
    identity, zero = np.eye(len(matrix)), np.zeros(matrix.shape)
    alpha, beta = scipy.linalg.eigvals(
        np.block([[matrix, -epsilon * identity], [zero, r * identity]]),
        np.block([[r * identity, zero], [-epsilon * identity, matrix.conj().T]]),
        homogeneous_eigvals=True,
    )
    off_circle = np.abs(np.abs(alpha) - np.abs(beta)) / (np.abs(alpha) + np.abs(beta) + 1e-300)
    angles = np.sort(np.angle(alpha * beta.conj())[np.argsort(off_circle)[:CANDIDATES]])
    return r * np.exp(0.5j * (angles + np.r_[angles[1:], angles[0] + 2 * np.pi]))


def _extreme(
    resolvents: Resolvents,
    epsilon: float,
    seeds: Seeds,
    outward: Callable[[complex], complex],
    gaps: Callable[[float], Array] | None,
) -> complex:
    """The point of largest Re(z / outward(z)) on the boundary."""
    rtol = max(1e-9 if gaps else 1e-4, 10 * EPS * norm_bound(resolvents.matrix) / epsilon)
    probe = resolvents.probe(rtol / (100 if gaps else 10))
    # A last Newton step squares the miss, so the dearest probes can stop earlier.
    curve = LevelCurve(probe, epsilon, min(rtol * (10 if resolvents.size > HUGE else 1), 0.1))

    def height(z: complex) -> float:
        return (z / outward(z)).real

    def climb_from(inside: complex, distance: float = 0) -> complex:
        return _climb(curve, curve.leave(inside, outward(inside), distance), outward)

    best = max((climb_from(*seed) for seed in seeds), key=height)
    while gaps:
        deepest = min((curve.probe(z) for z in gaps(height(best))), key=lambda point: point.sigma)
        if deepest.sigma >= epsilon * (1 - 2 * curve.rtol):
            break
        if height(better := climb_from(deepest.z)) <= height(best):
            break
        best = better
    return best


def _climb(curve: LevelCurve, point: Point, outward: Callable[[complex], complex]) -> complex:
    """Follow the boundary uphill until its normal points outward, by secant steps in arc length."""

    def height(at: Point) -> float:
        return (at.z / outward(at.z)).real

    def tilt(at: Point) -> float:
        return cmath.phase(at.normal / outward(at.z))

    bend = abs(point.slope)  # exact for a disc, and too large otherwise, which is the safe side
    for _ in range(60):
        if not point.slope or tilt(point) ** 2 * abs(point.slope) < curve.rtol * bend / 100:
            break
        length = -tilt(point) / bend
        following = curve.step(point, length)
        if following is None or height(following) < height(point) - 2 * curve.rtol / abs(
            point.slope
        ):
            bend *= 3
            continue
        bend = max((tilt(following) - tilt(point)) / length, bend / 4)
        point = following
    return point.z - (math.log(point.sigma / curve.epsilon) / point.slope if point.slope else 0)
