"""The numerical range {v*Av : ‖v‖ = 1}, and its right end ω."""

from functools import partial

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import EPS, Array, product
from pseudospec_cli.core.linear import Map, Matrix, dense, is_dense, norm_bound, random_vector
from pseudospec_cli.spectra import eigen
from pseudospec_cli.spectra.lanczos import largest
from pseudospec_cli.spectra.tasks import on_threads


def right_end(matrix: Matrix) -> tuple[float, Array]:
    """ω and its vector, with ω = 0 where rounding in the entries could change its sign.

    An eigensolver errs by eps ‖A‖, which in a stiff matrix can exceed ω. Cholesky's method errs
    only relative to the diagonal, so inverting from just above ω recovers the digits.
    """
    omega, vector = eigen.rightmost_ritz(matrix)
    n, error = matrix.shape[0], 10 * EPS * norm_bound(matrix)
    for _ in range(4 if n <= eigen.DENSE_SIZE else 0):
        if error <= max(1e-8 * abs(omega), 10 * _blur(matrix, vector)):
            break
        shift, hermitian = omega + 10 * error, dense(matrix + matrix.conj().T) / 2
        try:
            factor = scipy.linalg.cho_factor(shift * np.eye(n) - hermitian)
        except np.linalg.LinAlgError:
            break
        top, vector = eigen.rightmost_ritz(scipy.linalg.cho_solve(factor, np.eye(n)))
        omega, error = shift - 1 / top, max(100 * EPS * error, _blur(matrix, vector))
    return 0.0 if abs(omega) <= max(error, _blur(matrix, vector)) else omega, vector


def _blur(matrix: Matrix, vector: Array) -> float:
    return float(10 * EPS * np.abs(vector) @ (abs(matrix) @ np.abs(vector)))


def boundary(matrix: Matrix, whole: bool) -> Array:
    """Points in order: all the way round if `whole`, and otherwise about the right end."""
    n, real = matrix.shape[0], not np.iscomplexobj(matrix)
    half = np.linspace(0, 1, 61 if n <= 100 or (n <= 300 and whole) else 25 if n <= 5000 else 9)
    angles = np.pi * half if whole else 1.5 * half**1.5
    angles = angles if real else np.r_[-angles[:0:-1], angles]
    if whole and is_dense(matrix) and n > 300:
        points = _corners(matrix, angles)
    else:
        points = np.array(on_threads([partial(_touching, matrix, angle) for angle in angles]))
    return np.r_[points[::-1].conj(), points] if real else np.r_[points, points[:whole]]


def _touching(matrix: Matrix, angle: float) -> complex:
    """The point whose outward normal is e^{iθ}."""
    vector = eigen.rightmost_ritz(matrix * np.exp(-1j * angle), rough=True)[1]
    return complex(np.vdot(vector, matrix @ vector))


def _corners(matrix: Array, angles: Array) -> Array:
    """Where successive tangents meet. These need no eigenvectors, so all are found together."""
    turns, shift = np.exp(-1j * angles), norm_bound(matrix)

    def hermitian_parts(active: Array) -> Map:
        def apply(block: Array) -> Array:
            backward = product(matrix.T, turns[active] * block.conj()).conj()
            return (product(matrix, turns[active] * block) + backward) / 2 + shift * block

        return apply

    start = random_vector(len(matrix)).astype(complex)
    supports = largest(hermitian_parts, start, len(angles), 1e-6, steps=40) - shift
    step = angles[1] - angles[0]
    return (
        supports[:-1] + 1j * (supports[1:] - supports[:-1] * np.cos(step)) / np.sin(step)
    ) / turns[:-1]
