"""σ_min(z − A) at many z, to three digits. Values below about eps · ‖A‖ are rounding noise."""

from functools import partial

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array, column_norms, product
from pseudospec_cli.core.linear import Matrix, dense, norm_bound
from pseudospec_cli.core.threads import serial
from pseudospec_cli.spectra.basis import Model
from pseudospec_cli.spectra.level_curve import smallest
from pseudospec_cli.spectra.resolvents import Resolvents
from pseudospec_cli.spectra.tasks import Spread, on_threads

RTOL = 5e-4
ROUND = 4  # points that are solved at before the model is made anew
SAMPLE = 6  # points that it must foretell
DERIVATIVES = 5  # of each singular vector; a solve costs a twentieth of an LU
MAX_VECTORS = 700
CHUNK = 16  # points in one task


def sigma_min(matrix: Matrix, re: Array, im: Array) -> Array:
    """On a grid, indexed [im, re]."""
    return Sigmas(Resolvents(matrix))(re + 1j * im[:, None])


class Sigmas:
    """A dense matrix takes all points together. A large sparse one needs an LU for each.

    The singular vectors at a few points span most of those at the others, so V*AV is a model that
    saves most of the LUs. It is believed only where it has stopped changing, and only once it has
    foretold σ at a sample of points that it had not seen. `modelled` says that it was used, and
    `reduced` gives its resolvent. Only a grid is worth the set-up of `spread`.
    """

    def __init__(self, resolvents: Resolvents, spread: Spread = on_threads) -> None:
        self.resolvents, self.spread, self.modelled = resolvents, spread, False
        self.model, self.reduced = Model(resolvents.matrix), resolvents

    def __call__(self, z: Array) -> Array:
        points, scale = z.ravel(), np.abs(z.imag).max() or 1.0
        heights = np.abs(points.imag) if self.resolvents.real else points.imag  # by symmetry
        keys = points.real + 1j * np.round(heights / scale, 14)
        first, back = np.unique(keys, return_index=True, return_inverse=True)[1:]
        return self._at((points.real + 1j * heights)[first], z.ndim == 2)[back].reshape(z.shape)

    def _at(self, z: Array, is_grid: bool) -> Array:
        n, spread = self.resolvents.size, self.spread if is_grid else on_threads
        with serial():
            if n <= 16:
                parts = np.array_split(z, len(z) // 4096 + 1)
                matrix = dense(self.resolvents.matrix)
                shifted = (part[:, None, None] * np.eye(n) - matrix for part in parts)
                return np.hstack([np.linalg.svd(each, compute_uv=False)[:, -1] for each in shifted])
            if forms := self.resolvents.parts:
                spread = spread if len(forms) == 1 else on_threads
                return np.min([form.sigma_min(z, spread) for form in forms], axis=0)
            sigma = self._by_model(z)
        rest = np.flatnonzero(np.isnan(sigma))
        parts = np.array_split(z[rest], len(rest) // CHUNK + 2) if len(rest) else []
        tasks = [partial(_by_lu, self.resolvents, part) for part in parts]
        sigma[rest] = np.hstack([[], *(spread(tasks) if tasks else ())])
        return sigma

    def _by_model(self, z: Array) -> Array:
        """NaN where the model does not serve."""
        sigma, guess = np.full(len(z), np.nan), self._guess(z)
        settled, distance = np.full(len(z), self.modelled), np.full(len(z), np.inf)
        places = z.real / (np.ptp(z.real) or 1) + 1j * z.imag / (np.ptp(z.imag) or 1)
        floor = 10 * EPS * norm_bound(self.resolvents.matrix)
        limit = min(MAX_VECTORS, self.resolvents.size // 8)
        while np.isnan(sigma).sum() > 3 * SAMPLE:
            doubtful = np.isnan(sigma) & ~settled
            is_test = doubtful.sum() <= 2 * SAMPLE or len(self.model.basis) >= limit
            pool = np.isnan(sigma) & settled if is_test else doubtful
            chosen: list[np.intp] = []
            while len(chosen) < (SAMPLE if is_test else ROUND) and pool.any():
                chosen.append(k := np.where(pool, distance, -1).argmax())  # far from all before
                distance, pool[k] = np.minimum(distance, np.abs(places - places[k])), False
            solve_at = partial(_solve_at, self.resolvents, 1 if is_test else DERIVATIVES)
            found = on_threads([partial(solve_at, point) for point in z[chosen]])
            sigma[chosen] = [value for value, _ in found]
            if is_test and np.allclose(guess[chosen], sigma[chosen], 2 * RTOL, floor):
                self.modelled |= bool(settled.any())
                is_served = np.isnan(sigma) & settled & ~self._haunted(z, guess)
                return np.where(is_served, guess, sigma)
            if len(self.model.basis) >= limit:
                break
            self.model.add(np.hstack([vectors for _, vectors in found]))
            self.reduced = Resolvents(self.model.small)
            last, guess = guess, self._guess(z)
            settled = np.isclose(guess, last, 6 * RTOL, floor)  # the newer is far better
        return sigma

    def _haunted(self, z: Array, guess: Array) -> Array:
        """Where the guess comes from an eigenvalue of the model that A does not have."""
        if not len(self.model.basis):
            return np.zeros(len(z), bool)
        values, vectors = np.linalg.eig(self.model.small)
        is_near = np.abs(z[:, None] - values) < 1.25 * guess[:, None]
        suspects = np.flatnonzero(is_near.any(axis=0))
        modes = product(self.model.basis.rows.T, vectors[:, suspects])
        residuals = column_norms(self.model.matrix @ modes - modes * values[suspects])
        return (is_near[:, suspects] & (residuals > RTOL**0.5 * guess[:, None])).any(axis=1)

    def _guess(self, z: Array) -> Array:
        if not len(self.model.basis):
            return np.full(len(z), np.nan)
        return self.reduced.schur.sigma_min(z, on_threads)


def _by_lu(resolvents: Resolvents, z: Array) -> Array:
    probe = resolvents.probe(RTOL / 5)
    return np.array([probe(point).sigma for point in z])


def _solve_at(resolvents: Resolvents, order: int, z: complex) -> tuple[float, Array]:
    """σ_min, and as columns its two singular vectors and the span of their derivatives in z."""
    try:
        solve = resolvents(z)
    except np.linalg.LinAlgError:
        return 0.0, np.full((resolvents.size, 1), np.nan)
    point = smallest(lambda _: solve, resolvents.size, RTOL)(z)
    rows = np.empty((2, order + 1, resolvents.size), complex)
    with np.errstate(all="ignore"):
        rows[0, 0] = point.vectors[:, 0]
        rows[1, 0] = point.sigma * solve(rows[0, 0], True)
        for adjoint, known in enumerate(rows):
            for k in range(1, order + 1):
                new = solve(known[k - 1], bool(adjoint))
                new = new - (known[:k] @ new.conj()).conj() @ known[:k]
                known[k] = new / np.linalg.norm(new)
    return point.sigma, resolvents.back(rows.reshape(-1, resolvents.size).T)
