"""Find M and γ with ‖e^{tA}‖ ≤ M e^{γt}."""

import math

import numpy as np
import scipy

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.bound import Growth
from pseudospec_cli.core.linear import Matrix, dense, gershgorin_abscissa, norm_bound
from pseudospec_cli.errors import InputError
from pseudospec_cli.spectra.eigen import is_small, numerical_abscissa
from pseudospec_cli.spectra.exponential import sample_dense_norms, sample_norms, within_reach

AFFORDABLE = math.log(10)  # a proved bound is worth this factor over a sampled one
OFF_BEAT = math.exp(1 / 64)  # so that samples do not keep time with a round period
SAMPLING_MARGIN = 1.2  # for peaks between the samples
BADLY_SCALED = 100.0  # the spread of a balancing, and the M, from which weights can pay


def find_growth(matrix: Matrix, end: float, m: float | None, gamma: float | None) -> Growth:
    """Constants for t ≤ end, completing whichever of M and γ the user gave.

    M = 1 with γ = the numerical abscissa is a theorem, and is used while it costs little. Under
    transient growth it is useless, and the norm is sampled instead.
    """
    if m is not None and gamma is not None:
        return _checked(matrix, Growth(m, gamma), end)
    omega = gershgorin_abscissa(matrix)
    if omega * end > AFFORDABLE or gamma is not None or matrix.shape[0] <= 300:
        omega = numerical_abscissa(matrix) + 4 * EPS * norm_bound(matrix)
    if gamma is not None and gamma >= omega:
        return Growth(1.0, gamma)
    proved = Growth(m or 1.0, omega)
    last = OFF_BEAT * end
    if not end or (gamma is None and omega * end <= AFFORDABLE) or not within_reach(matrix, last):
        return proved

    times, norms = sample_norms(matrix, last, _steps(matrix))
    if not np.isfinite(norms).all():
        return proved
    logs = _logs(norms)
    if gamma is not None:
        rate = gamma
    elif m is not None:
        rate = float(((logs[1:] - math.log(max(m / SAMPLING_MARGIN, 1))) / times[1:]).max())
    else:
        rate = _best_rate(times, logs)
    size = _size(times, logs, rate)
    if gamma is None and (omega - rate) * end <= math.log(size) + AFFORDABLE:
        return proved
    return Growth(m or size, rate, estimated=True, horizon=end)


def find_weights(matrix: Matrix, growth: Growth) -> Array | None:
    """Weights w with ‖e^{tA} r‖ ≤ M e^{γt} ‖w r‖ for every r, if a small A is badly scaled.

    Growth that comes from mixed units magnifies only some entries of r, and rounding errors
    in the modes are small in just those.
    """
    if not (growth.estimated and growth.M >= BADLY_SCALED and is_small(matrix)):
        return None
    square = dense(matrix)
    with np.errstate(invalid="ignore"):  # SciPy casts the scales to integers that it does not use
        _, (scales, _) = scipy.linalg.matrix_balance(square, permute=False, separate=True)
    scales = scales / scales.max()
    if not 1e-100 < scales.min() <= 1 / BADLY_SCALED:
        return None
    last = OFF_BEAT * growth.horizon
    times, norms = sample_dense_norms(square, last, _steps(matrix), scales=scales)
    return _size(times, _logs(norms), growth.gamma) / growth.M / scales


def _steps(matrix: Matrix) -> int:
    return 256 if matrix.shape[0] <= 200 else 32


def _logs(norms: Array) -> Array:
    return np.log(np.maximum(norms, 1e-100))


def _size(times: Array, logs: Array, rate: float) -> float:
    """The least M that keeps M e^{rate · t} above the samples, with a margin."""
    return SAMPLING_MARGIN * math.exp(min((logs - rate * times).max(), 700))


def _best_rate(times: Array, logs: Array) -> float:
    """The slope of the line above the samples of log ‖e^{tA}‖ that is lowest on average."""
    scaled = times / times[-1]
    above = -np.c_[np.ones(len(scaled)), scaled]
    line = scipy.optimize.linprog([1, 0.5], A_ub=above, b_ub=-logs, bounds=(None, None))
    return float(line.x[1] / times[-1])


def _checked(matrix: Matrix, growth: Growth, end: float) -> Growth:
    """Refuse constants that samples of ‖e^{tA}‖ disprove, where samples are cheap."""
    if end and is_small(matrix):
        times, norms = sample_norms(matrix, end, 16)
        excess = np.log(np.maximum(norms, 1e-300) / growth.M) - growth.gamma * times
        if excess[worst := np.argmax(np.where(norms > 1e-100, excess, 0))] > 1e-3:
            raise InputError(
                f"M = {growth.M:g} and gamma = {growth.gamma:g} do not hold: the norm of exp(tA) "
                f"is {norms[worst]:.4g} at t = {times[worst]:.4g}. Raise them, or leave them out.",
                "M",
            )
    return growth
