"""The Kreiss constant, sup Re z · ‖(z − A)⁻¹‖ over Re z > 0: a lower bound on max ‖e^{tA}‖."""

import math
from functools import partial

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import dense
from pseudospec_cli.core.threads import SMALL
from pseudospec_cli.spectra.extremes import vertical_gaps
from pseudospec_cli.spectra.sigma_grid import Sigmas
from pseudospec_cli.spectra.tasks import on_threads

TESTED_SIZE = 250  # the largest order for which level sets are searched


def kreiss_constant(
    sigmas: Sigmas, eigenvalues: Array, omega: float, least: float
) -> tuple[float, float]:
    """That over Re z ≥ least, of a matrix that is not unstable and has numerical abscissa omega;
    and the share of it that rounding may have changed.

    Local maxima are sought from beside some eigenvalues. The test then finds every z on a
    ladder of vertical lines at which the value would be larger, and the search restarts there.
    """
    resolvents, n = sigmas.resolvents, sigmas.resolvents.size
    probe = resolvents.probe(1e-12 if n <= TESTED_SIZE else 1e-6)
    gap = max(-eigenvalues.real.max(), 2 * least)
    ladder = np.geomspace(gap / 2, max(2 * omega, 4 * gap), 16 if n <= 64 else 6)

    def value(z: complex) -> float:
        return z.real / max(probe(z).sigma, 1e-300)

    def climb(start: complex) -> tuple[float, float, float]:
        def place(at: Array) -> complex:
            return complex(start.real * math.exp(at[0]), start.imag + start.real * at[1])

        def loss(at: Array) -> tuple[float, list[float]]:
            point = probe(place(at))
            gradient = [point.slope.real * point.z.real - 1, -point.slope.imag * start.real]
            return math.log(max(point.sigma, 1e-300) / point.z.real), gradient

        limits = {"maxfun": 60, "gtol": 1e-7, "ftol": 1e-13 if n <= TESTED_SIZE else 1e-6}
        bounds = [(math.log(max(least / start.real, 1e-9)), 20), (None, None)]
        found = scipy.optimize.minimize(loss, [0, 0], jac=True, bounds=bounds, options=limits)
        return math.exp(-found.fun), place(found.x).real, place(found.x).imag

    by_height = eigenvalues[np.argsort(eigenvalues.imag)]
    some = np.r_[eigenvalues[:4], by_height[:: -1 - len(eigenvalues) // 12]]
    starts = [complex(max(-z.real, least), z.imag) for z in some]
    starts += [complex(x, eigenvalues[0].imag) for x in ladder]
    order = np.argsort(sigmas(np.array(starts)) / np.real(starts))
    best, *top = max(climb(starts[k]) for k in order[: 2 if n <= SMALL else 1])
    if n <= TESTED_SIZE:
        matrix = dense(resolvents.matrix)
        gaps = np.hstack(
            on_threads([partial(vertical_gaps, matrix, x / max(best, 1), x) for x in ladder])
        )
        for start in gaps[np.argsort(sigmas(gaps) / gaps.real)[:3]]:
            if value(start) > best:
                best, *top = climb(start)
    if not 1 < best < 1e250:
        return max(best, 1.0), 0.0
    right = probe(z := complex(*top)).vectors[:, 0]
    return best, resolvents.blur(resolvents(z)(right, True), right)
