"""The search for the highest value of ‖e^{tA}‖ between samples."""

import numpy as np
import scipy

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.linear import norm_bound
from pseudospec_cli.spectra.flow import LARGE, TINY, Flow
from pseudospec_cli.spectra.spectrum import Spectrum


def _slack(flow: Flow) -> float:
    """What an interval may still hide when it is left to the climb."""
    return 1e-3 if flow.size <= LARGE else 3e-2


def refine(flow: Flow, known: Spectrum, times: Array, norms: Array) -> tuple[Array, Array, bool]:
    """Split the intervals that could hide a higher value, and say whether none is left."""
    n = flow.size
    batch = 2000 if n <= TINY else 200 if n <= LARGE else 16
    budget = len(times) + 10 * batch
    for _ in range(400):
        ceilings = _ceilings(known, times, norms)
        ends = np.maximum(norms[:-1], norms[1:])
        left = np.flatnonzero(ceilings > np.maximum(norms.max(), (1 + _slack(flow)) * ends))
        if not len(left) or len(times) > budget:
            break
        left = np.sort(left[np.argsort(-ceilings[left], kind="stable")[:batch]])
        # For a large matrix, more columns in a product cost little beside another round.
        cuts = np.array([0.5] if n <= LARGE else [0.25, 0.5, 0.75])
        inner = (times[left, None] + np.diff(times)[left, None] * cuts).ravel()
        places = np.repeat(left + 1, len(cuts))
        times, norms = np.insert(times, places, inner), np.insert(norms, places, flow.norms(inner))
    return times, norms, bool((ceilings <= (1 + 2 * _slack(flow)) * norms.max()).all())


def _ceilings(known: Spectrum, times: Array, norms: Array) -> Array:
    """How high the norm can rise in each interval.

    Of e^{tA} = Σ e^{λt} P, a term leaves its chord by at most ‖P‖ |λ δ|²/8 in a time δ. Where
    the P cancel that says nothing, and terms that the samples follow are taken to be smooth.
    """
    values = known.values
    starts, widths = times[:-1], np.diff(times)
    ends = np.maximum(norms[:-1], norms[1:])
    with np.errstate(over="ignore", invalid="ignore"):
        projectors = np.full(len(values), 1e300) if known.projectors is None else known.projectors
        decay = np.exp(np.outer(starts, np.minimum(values.real, 0)))
        sizes = projectors * np.maximum(decay, 1e-300)
        bends = np.minimum(np.outer(widths, np.abs(values)) ** 2 / 8, 2)
        proved = np.minimum(sizes.sum(axis=1), ends + (sizes * bends).sum(axis=1))
        sizes = np.minimum(projectors, norms.max() / EPS) * decay
        turns = np.outer(widths, np.abs(values.imag)) * (sizes > 1e-6 * ends[:, None])
        smooth = np.maximum(np.minimum(turns, 1).max(axis=1), widths / times[1:])
        smooth[0] = 0  # the first interval is no longer than 1/‖A‖
        likely = ends * (1 + smooth**2 / 2) + 2 * (sizes * (turns > 1)).sum(axis=1)
    return np.fmin(proved, likely)


def summit(flow: Flow, times: Array, norms: Array) -> tuple[float, float]:
    """Climb beside the highest samples. Of equal peaks, the first is given."""
    padded = np.r_[0, norms, 0]
    is_top = (norms >= padded[:-2]) & (norms >= padded[2:])
    tops = np.flatnonzero(is_top & (norms >= (1 - 2 * _slack(flow)) * norms.max()))
    near = np.clip(tops + np.c_[[-1, 0, 1]], 0, len(times) - 1)
    heights = np.fmax(_vertices(times[near], norms[near]), norms[tops])
    highest = np.argsort(-heights)[: 8 if flow.size <= LARGE else 2]
    found = [_climb(flow, *times[near[:, k]]) for k in sorted({0, *highest})]
    return next(each for each in found if each[0] >= (1 - 1e-10) * max(found)[0])


def _climb(flow: Flow, before: float, middle: float, after: float) -> tuple[float, float]:
    matrix, start = flow.matrix, None
    seen: dict[float, tuple[float, float]] = {}

    def at(time: float) -> tuple[float, float]:
        """The norm, and a number with the sign of its derivative."""
        nonlocal start
        if time not in seen:
            value, start, image = flow.optimal(time, start)
            seen[time] = value, np.vdot(image, matrix @ image).real / (value**2 or 1)
        return seen[time]

    before, precise = max(before, 1e-9 * after), flow.size <= LARGE
    if EPS * norm_bound(matrix) * after < 1e-8 and at(before)[1] > 0 > at(after)[1]:
        rtol = 1e-13 if precise else 1e-6
        time = scipy.optimize.brentq(lambda t: at(t)[1], before, after, xtol=1e-300, rtol=rtol)
    else:  # in a stiff matrix, rounding swamps the derivative
        options = {"xatol": (1e-9 if precise else 1e-4) * after}
        time = scipy.optimize.minimize_scalar(
            lambda t: -at(t)[0], bounds=(before, after), options=options
        ).x
    time = time if at(time)[0] >= (1 - 1e-10) * at(middle)[0] else middle
    return at(time)[0], float(time)


def _vertices(x: Array, y: Array) -> Array:
    """The height of the parabola through each column's three points."""
    with np.errstate(all="ignore"):
        slopes = np.diff(y, axis=0) / np.diff(x, axis=0)
        bend = (slopes[1] - slopes[0]) / (x[2] - x[0])
        return y[1] - (slopes[0] + bend * (x[1] - x[0])) ** 2 / (4 * bend)
