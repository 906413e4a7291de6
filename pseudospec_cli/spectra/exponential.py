"""The norm of e^{tA}."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import (
    Matrix,
    dense,
    norm_bound,
    random_vector,
    top_singular,
)
from pseudospec_cli.core.threads import SMALL, serial
from pseudospec_cli.growth.stepper import least_steps, stepper
from pseudospec_cli.progress import track
from pseudospec_cli.spectra.eigen import is_small

MAX_STEPS = 256
DENSE_RESORT = 3000  # the largest order for which expm replaces a stepper that cannot keep up


def within_reach(matrix: Matrix, time: float) -> bool:
    """Whether the norm can be computed at this time. The other functions here assume so."""
    return is_small(matrix) or matrix.shape[0] <= DENSE_RESORT or not _is_direct(matrix, time)


def _is_direct(matrix: Matrix, time: float) -> bool:
    """Whether the exponential must be formed, rather than applied by steps."""
    return is_small(matrix) or least_steps(matrix, time) > MAX_STEPS / 4


def sample_norms(matrix: Matrix, end: float, steps: int, start: float = 0) -> tuple[Array, Array]:
    """Times up to `end` and ‖e^{tA}‖ at each, in equal steps. A step from 0 is graded."""
    if not _is_direct(matrix, end):
        steps = min(steps, 12)
        times = start + (end - start) / steps * np.r_[4.0 ** np.arange(-3, 0), 1 : steps + 1]
        return np.r_[0, times], np.r_[1, norms_at(matrix, times)]
    return sample_dense_norms(dense(matrix), end, steps, start)


def sample_dense_norms(
    matrix: Array, end: float, steps: int, start: float = 0, scales: Array | float = 1.0
) -> tuple[Array, Array]:
    """As `sample_norms`, for ‖e^{tA} diag(scales)‖."""
    samples, vector = [(0.0, float(np.max(scales)))], random_vector(len(matrix))
    with np.errstate(all="ignore"), serial(len(vector) < SMALL):
        for time, power in track(_powers(matrix, start, end, steps), "growth"):
            value, vector = _dense_norm(power * scales, vector, 1e-4)
            samples.append((time, value))
    times, norms = np.transpose(samples)
    return times, norms


def norms_at(matrix: Matrix, times: Array) -> Array:
    """‖e^{tA}‖: to ten digits for a small matrix, and to about three for a large one."""
    norm = norm_function(matrix)
    return np.array([norm(time)[0] for time in track(times, "growth")])


def norm_function(matrix: Matrix) -> Callable[[float], tuple[float, float]]:
    """t ↦ ‖e^{tA}‖ and the derivative of its logarithm. Each call starts from the last."""
    vector = random_vector(matrix.shape[0])

    def norm(time: float) -> tuple[float, float]:
        nonlocal vector
        is_direct = _is_direct(matrix, time)
        with np.errstate(all="ignore"), serial(len(vector) < SMALL or not is_direct):
            if is_direct:
                power = scipy.linalg.expm(time * dense(matrix))
                value, vector = _dense_norm(power, vector, 1e-13)
                image = power @ vector
            elif time:
                value, vector, image = _sparse_norm(matrix, time, vector)
            else:
                value, image = 1.0, vector
            image = image / scipy.linalg.norm(image, check_finite=False)
            return value, float(np.vdot(image, matrix @ image).real)

    return norm


def _powers(matrix: Array, start: float, end: float, steps: int) -> Iterator[tuple[float, Array]]:
    """e^{tA} by squaring up to one step, then by steps."""
    halvings = 0 if start else int(np.log2(max(4 * norm_bound(matrix) * end / steps, 1)))
    step = (end - start) / steps / 2**halvings
    factor = scipy.linalg.expm(step * matrix)
    for _ in range(halvings):
        yield step, factor
        step, factor = 2 * step, _flushed(factor @ factor)
    power = scipy.linalg.expm(start * matrix) @ factor if start else factor
    for index in range(1, steps + 1):
        yield start + index * step, power
        power = _flushed(power @ factor)


def _flushed(power: Array) -> Array:
    """Zero the entries whose products would be subnormal, which is very slow."""
    power[np.abs(power) < 1e-150] = 0
    return power


def _dense_norm(power: Array, start: Array, rtol: float) -> tuple[float, Array]:
    if not np.isfinite(power).all():
        return np.inf, start
    if len(power) <= 64:
        _, values, rows = scipy.linalg.svd(power, lapack_driver="gesvd")
        return float(values[0]), rows[0].conj()
    return top_singular(power.dot, lambda v: (v.conj() @ power).conj(), _stirred(start), rtol)


def _sparse_norm(matrix: Matrix, time: float, start: Array) -> tuple[float, Array, Array]:
    """The norm, the leading vector and its image, by Lanczos on a time stepper.

    The number of steps doubles until that image stops changing.
    """
    maps = cache(lambda steps: stepper(matrix, time, steps))
    steps = least_steps(matrix, time)
    while True:
        value, start = top_singular(*maps(steps), _stirred(start), 2e-3)
        image = maps(2 * steps)[0](start)
        change = scipy.linalg.norm(image - maps(steps)[0](start), check_finite=False)
        if steps >= MAX_STEPS or not change > 2e-3 * max(value, 1e-4):
            return value, start, image
        steps *= 2


def _stirred(vector: Array) -> Array:
    """A warm start that cannot hide a direction that has since taken the lead."""
    noise = random_vector(len(vector), seed=1)
    return vector / scipy.linalg.norm(vector) + 0.1 * noise / scipy.linalg.norm(noise)
