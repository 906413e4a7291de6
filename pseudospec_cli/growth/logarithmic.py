"""Logarithmic norms: rates γ at which no solution can grow faster, in a norm chosen for A."""

import math

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.balls import slack
from pseudospec_cli.core.linear import (
    Matrix,
    dense_abscissa,
    gershgorin_abscissa,
    is_dense,
    is_positive,
    norm_bound,
    resolvent,
)

FREE = 1.0  # the γ times the last time that is not worth lowering
HOPELESS = 700.0  # and that at which e^{γt} overflows
SWEEPS = 50  # products with A that weight its discs, where it is not factorised


def euclidean_rate(matrix: Matrix, end: float, thorough: bool, can_solve: bool = True) -> float:
    """γ with A + A* ≤ 2γ. Unless `thorough`, only Gershgorin's plain discs are tried."""
    n = matrix.shape[0]
    rounding = slack(n if is_dense(matrix) else matrix.nnz // n) * norm_bound(matrix)
    rate = gershgorin_abscissa(matrix) + rounding
    if n <= 100 or (thorough and (is_dense(matrix) or n <= 300)):
        return min(rate, dense_abscissa(matrix) + rounding)
    if not thorough or rate * end <= FREE:
        return rate
    if not can_solve:
        return gershgorin_abscissa(matrix, SWEEPS) + slack(n) * norm_bound(matrix)
    return min(rate, energy_rate(matrix, scipy.sparse.eye_array(n), end, rate))


def energy_rate(form: Matrix, energy: Matrix, end: float, known: float = math.inf) -> float:
    """γ with S + S* ≤ 2γX, for X u' = S u; by bisection on the signs of pivots."""
    hermitian = (form + form.conj().T) / 2
    rounding = slack(16) * abs(hermitian).sum(axis=1)
    hermitian = hermitian + (np.diag if is_dense(form) else scipy.sparse.diags_array)(rounding)

    def holds(rate: float) -> bool:
        return is_positive(rate * energy - hermitian)

    low, high = 0.1 / end, min(known, HOPELESS / end)
    if holds(low):
        return low
    if high < known and not holds(high):
        return known
    while (high - low) * end > max(FREE, 0.05 * high * end):
        middle = max(math.sqrt(low * high), low + (high - low) / 8)
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def column_rate(matrix: Matrix, end: float, can_solve: bool) -> tuple[float, Array | float]:
    """γ and weights w ≥ 1 with ‖e^{tA}‖ ≤ e^{γt} in the norm Σ w_i |u_i|.

    K has Re a_ii on its diagonal and |a_ij| off it, and Kᵀw ≤ γw is the proof. If any w serves a
    γ, then (γ − Kᵀ)⁻¹ 1 does.
    """
    n, own = matrix.shape[0], matrix.diagonal()
    diagonal = np.diag if is_dense(matrix) else scipy.sparse.diags_array
    links = abs(matrix - diagonal(own)).T
    rounding = slack(n if is_dense(matrix) else np.diff(links.tocsr().indptr).max())

    def rate(weights: Array) -> float:
        gains = (1 + rounding) * (links @ weights) / weights
        return float((gains + own.real + rounding * np.abs(own.real)).max())

    plain = rate(np.ones(n))
    # Inflated, so that the weights leave room for the rounding of their own check.
    inflated = (1 + 8 * rounding) * links + diagonal(own.real + 8 * rounding * np.abs(own.real))
    for exponent in (1, 3, 10, 30):
        if plain * end <= exponent + FREE or not can_solve:
            break
        try:
            weights = resolvent(inflated, exponent / end)(np.ones(n))
        except np.linalg.LinAlgError:
            continue
        if 0 < weights.min() <= weights.max() < math.inf and rate(weights) < plain:
            return rate(weights), weights / weights.min()
    return plain, 1.0
