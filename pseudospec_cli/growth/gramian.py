"""A proof of growth for a matrix that is small enough to be squared.

If X > 0 and (A − γ)* X + X (A − γ) ≤ 0, then u*Xu grows no faster than e^{2γt}, and so
‖e^{tA}‖ ≤ √cond(X) e^{γt}. A Gramian gives such an X. The inequality is then checked on A itself,
so no error in the exponentials behind the Gramian can reach the result.
"""

import math

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.balls import slack
from pseudospec_cli.core.ladder import TINY
from pseudospec_cli.core.linear import is_positive, norm_bound


def gramian_growth(matrix: Array, end: float, wanted: float | None = None) -> tuple[float, float]:
    """M and γ, with γ near `wanted` or else the least that is found. M is infinite if none is."""
    halvings = math.ceil(math.log2(max(2 * norm_bound(matrix) * end, 2)))
    step = math.ldexp(end, -halvings)
    with np.errstate(all="ignore"):
        powers = [_flushed(scipy.linalg.expm(step * matrix))]
        for _ in range(halvings):
            powers.append(_flushed(powers[-1] @ powers[-1]))
        half, whole = (np.log(np.linalg.norm(each) + TINY) for each in powers[-2:])
        late = max(2 * (whole - half) / end, 0.0)  # the rate over the second half of the time
        if math.isfinite(late):
            rates = [late + extra / end for extra in (1, 4, 16)]
            for gamma in [wanted, *rates] if wanted is not None else rates:
                if math.isfinite(size := _certified(matrix, gamma, end, step, powers)):
                    return size, gamma
    return math.inf, 0.0


def _certified(matrix: Array, gamma: float, end: float, step: float, powers: list[Array]) -> float:
    """√cond(X) for X = 1 + ∫ e^{s(A − γ)*} Q e^{s(A − γ)} ds, or infinity if the check fails.

    Q is the positive part of A + A* − 2γ, so X stays near 1 wherever A dissipates by itself.
    """
    identity = np.eye(len(matrix))
    shifted = matrix - gamma * identity
    values, vectors = np.linalg.eigh(shifted + shifted.conj().T)
    term = (vectors * (np.maximum(values, 0) + 0.25 / end)) @ vectors.conj().T
    negligible = (
        40 * end * max(values[-1], 0) + 10
    ) ** -0.5  # what is left stays within Q's margin
    # Over the first step, by Taylor's series; then O(2h) = O(h) + e^{hA*} O(h) e^{hA}.
    gramian = term = step * term
    for order in range(2, 20):
        term = term @ shifted * (step / order)
        term += term.conj().T
        gramian = gramian + term
        if np.abs(term).max() < 1e-3 * step / end / len(matrix):
            break
    for level in range(len(powers) + 12):
        if level < len(powers):
            power = powers[level] * math.exp(-gamma * math.ldexp(step, level))
        else:
            power = _flushed(power @ power)
        if not negligible < np.linalg.norm(power) < 1e100:
            break
        gramian = gramian + power.conj().T @ gramian @ power
    energy = identity + (gramian + gramian.conj().T) / 2
    change, doubt = energy @ shifted, np.abs(energy) @ np.abs(shifted)
    rounding = 2 * slack(len(matrix)) * np.diag((doubt + doubt.T).sum(axis=1))
    if not (np.isfinite(rounding).all() and is_positive(-change - change.conj().T - rounding)):
        return math.inf
    sizes = np.linalg.eigvalsh(energy)
    least = sizes[0] - slack(len(matrix)) * sizes[-1]
    return math.sqrt(sizes[-1] / least) if least > 0 else math.inf


def _flushed(power: Array) -> Array:
    power[np.abs(power) < TINY] = 0
    return power
