"""‖e^{tA}‖ over time: its range, its peak, and what the pseudospectra say about it."""

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.spectra.eigen import is_small
from pseudospec_cli.spectra.exponential import norm_function, sample_norms, within_reach

DECAYED = 0.05


def decay_time(matrix: Matrix, start: float) -> float | None:
    """A time at which the norm is well below 1. By ‖T_{s+t}‖ ≤ ‖T_s‖ ‖T_t‖, its peak is earlier."""
    norm = norm_function(matrix)
    for time in start * 2.0 ** np.arange(30):
        value = norm(time)[0] if within_reach(matrix, time) else np.inf
        if not DECAYED < value < np.inf:
            return float(time) if value <= DECAYED else None
    return None


def curve(matrix: Matrix, end: float, start: float = 0) -> tuple[Array, Array]:
    """Times up to `end` and the norm at each, as many as the size of the matrix affords."""
    n = matrix.shape[0]
    while not within_reach(matrix, end):
        end /= 2
    return sample_norms(matrix, end, 2048 if n <= 64 else 256 if n <= 300 else 48, start)


def peak(matrix: Matrix, times: Array, norms: Array, frequency: float) -> tuple[float, float, bool]:
    """The largest norm, its time, and whether the samples near it resolve `frequency`."""
    precise = matrix.shape[0] <= 300
    found = []
    if np.diff(times).max() * frequency > 1:  # a lightly damped wave peaks in its first swings
        found.append(_summit(matrix, *curve(matrix, min(20 / frequency, times[-1]))))
    for margin in (0.03, 0.001) if precise else ():  # look closer, for fast ripples on the peak
        high = np.flatnonzero(norms >= (1 - margin) * norms.max())
        before, after = max(high[0] - 2, 0), min(high[-1] + 1, len(times) - 1)
        times, norms = curve(matrix, times[after], times[before])
    resolved = bool((times[-1] - times[-2]) * frequency <= 1)
    return *max([*found, _summit(matrix, times, norms)]), resolved


def _summit(matrix: Matrix, times: Array, norms: Array) -> tuple[float, float]:
    """The best zero of the derivative beside the highest samples."""
    norm, precise = norm_function(matrix), matrix.shape[0] <= 300
    padded = np.r_[0, norms, 0]
    summits = np.flatnonzero((norms >= padded[:-2]) & (norms >= padded[2:]))
    found = [(float(norms.max()), float(times[norms.argmax()]))]
    for k in summits[np.argsort(-norms[summits])][: 8 if precise else 1]:
        ends = max(times[max(k - 1, 0)], 1e-6 * times[1]), times[min(k + 1, len(times) - 1)]
        if norm(ends[0])[1] > 0 > norm(ends[1])[1]:
            rtol = 1e-13 if precise else 1e-5 if is_small(matrix) else 1e-2
            time = scipy.optimize.brentq(lambda t: norm(t)[1], *ends, xtol=1e-300, rtol=rtol)
            found.append((norm(time)[0], time))
    return max(found)


def lower_bounds(times: Array, norms: Array, re: Array, sigmas: Array) -> tuple[Array, Array]:
    """Lower bounds on the norm at each time, and on M(t), its maximum until then.

    If σ_min(a + iy − A) ≤ σ, Lemma 2's estimate for that pseudomode gives
    ‖e^{tA}‖ ≥ e^{at} − σ M(t) (e^{at} − 1)/a, and so M(t) ≥ e^{at} / (1 + σ (e^{at} − 1)/a).
    """
    exponents = np.clip(np.outer(times, re), -700, 600)
    with np.errstate(over="ignore", invalid="ignore"):
        drift = sigmas * times[:, None] * scipy.special.exprel(exponents)
        each = np.exp(exponents) - np.maximum.accumulate(norms)[:, None] * drift
    so_far = np.maximum.accumulate((np.exp(exponents) / (1 + drift)).max(axis=1))
    return np.nan_to_num(each, nan=0).max(axis=1, initial=0), so_far
