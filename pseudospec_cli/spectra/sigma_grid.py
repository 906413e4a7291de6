"""σ_min(z − A) on a grid of z, to three digits."""

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.linear import Matrix, dense, is_dense, random_vector
from pseudospec_cli.core.threads import serial
from pseudospec_cli.progress import track
from pseudospec_cli.spectra.level_curve import smallest

SCHUR_SIZE = 600  # beyond this, a sparse LU for each point beats the shared Schur form
BATCH = 512  # points that are iterated together
LEAF = 8  # rows that are solved for one at a time
CHECK = 4  # Lanczos steps between tests of convergence
RTOL = 2e-5


def sigma_min(matrix: Matrix, re: Array, im: Array) -> Array:
    """σ_min(z − A), indexed [im, re]. Values below about eps · ‖A‖ are rounding noise."""
    rows, back = im, np.arange(len(im))
    if not np.iscomplexobj(matrix):  # symmetric about the real axis
        scale = np.abs(im).max() or 1.0
        first, back = np.unique(np.round(np.abs(im) / scale, 14), True, True)[1:]
        rows = np.abs(im)[first]
    z = (re + 1j * rows[:, None]).ravel()
    with serial(), np.errstate(all="ignore"):
        if is_dense(matrix) or matrix.shape[0] <= SCHUR_SIZE:
            values = _by_schur(dense(matrix), z)
        else:
            probe = smallest(matrix, 5e-4)
            values = np.array([probe(point).sigma for point in track(z, "pseudospectra")])
    return values.reshape(len(rows), -1)[back]


def _by_schur(matrix: Array, z: Array) -> Array:
    if len(matrix) <= 16:
        parts = np.array_split(z, len(z) // 4096 + 1)
        shifted = (part[:, None, None] * np.eye(len(matrix)) - matrix for part in parts)
        return np.concatenate([np.linalg.svd(each, compute_uv=False)[:, -1] for each in shifted])
    upper = np.ascontiguousarray(scipy.linalg.schur(matrix, output="complex")[0])
    parts = np.array_split(z, len(z) // BATCH + 1)
    return np.concatenate([_lanczos(upper, part) for part in track(parts, "pseudospectra")])


def _lanczos(upper: Array, z: Array) -> Array:
    """Lanczos on (z − T)⁻¹(z − T)⁻* for all z at once, retiring each as it converges."""
    n = len(upper)
    flipped = np.ascontiguousarray(upper.conj().T[::-1, ::-1])  # T*, made upper triangular
    inverse = 1 / (z - upper.diagonal()[:, None])
    adjoint = inverse[::-1].conj()
    start = random_vector(n) + 1j * random_vector(n, 1)
    vector = np.repeat(start[:, None] / np.linalg.norm(start), len(z), axis=1)
    previous = np.zeros_like(vector)
    alphas, betas = np.empty((0, len(z))), np.zeros((1, len(z)))
    result, active, estimate = np.zeros(len(z)), np.arange(len(z)), np.zeros(len(z))
    for step in range(1, 2 * n + CHECK):
        image = vector[::-1].copy()
        _solve(flipped, adjoint, image)
        image = image[::-1].copy()
        alphas = np.vstack([alphas, _squares(image)])
        _solve(upper, inverse, image)
        previous *= betas[-1]
        image -= previous
        image -= np.multiply(vector, alphas[-1], out=previous)
        betas = np.vstack([betas, column_norms(image)])
        image *= 1 / np.maximum(betas[-1], 1e-300)
        previous, vector = vector, image
        if step % CHECK and step != 2:
            continue
        last, estimate = estimate, _largest(alphas, betas[1:-1])
        result[active] = estimate**-0.5
        dominant = betas[-1] * betas[-2] < 1e-7 * estimate**2 if step == 2 else False
        going = (estimate - last > RTOL * estimate) & ~np.asarray(dominant)
        if not going.any():
            break
        active, estimate = active[going], estimate[going]
        inverse, adjoint, vector, previous, alphas, betas = (
            np.compress(going, each, axis=1)
            for each in (inverse, adjoint, vector, previous, alphas, betas)
        )
    return result


def _solve(upper: Array, inverse: Array, block: Array) -> None:
    """Overwrite column j of `block` with (z_j − T)⁻¹ of it, given inverse[i, j] = 1/(z_j − T_ii).

    The shifts touch only the diagonal, so nearly all the work is shared matrix products.
    """
    n = len(upper)
    if n <= LEAF:
        block[-1] *= inverse[-1]
        for row in range(n - 2, -1, -1):
            block[row] += upper[row, row + 1 :] @ block[row + 1 :]
            block[row] *= inverse[row]
        return
    half = n // 2
    _solve(upper[half:, half:], inverse[half:], block[half:])
    block[:half] += upper[:half, half:] @ block[half:]
    _solve(upper[:half, :half], inverse[:half], block[:half])


def _squares(block: Array) -> Array:
    parts = block.view(float)
    return np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1)


def _largest(alphas: Array, betas: Array) -> Array:
    """The largest eigenvalue of each tridiagonal matrix; infinite where the solves overflowed."""
    k, finite = len(alphas), np.isfinite(alphas).all(axis=0) & np.isfinite(betas).all(axis=0)
    tridiagonal = np.zeros((alphas.shape[1], k, k))
    tridiagonal[:, range(k), range(k)] = alphas.T
    tridiagonal[:, range(1, k), range(k - 1)] = betas.T
    tridiagonal[~finite] = 0
    return np.where(finite, np.linalg.eigvalsh(tridiagonal)[:, -1], np.inf)
