"""Find M and γ with ‖e^{tA}‖ ≤ M e^{γt}: the cheapest proof that costs little accuracy."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.balls import Ball
from pseudospec_cli.core.bound import Growth
from pseudospec_cli.core.ladder import PlainLadder, PreciseLadder
from pseudospec_cli.core.linear import Matrix, dense, is_action, is_dense, is_positive, norm_bound
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.structure import balancing, is_metzler, similar, sums_to_zero
from pseudospec_cli.core.system import System
from pseudospec_cli.errors import InputError
from pseudospec_cli.growth.gramian import gramian_growth
from pseudospec_cli.growth.logarithmic import FREE, column_rate, energy_rate, euclidean_rate

GRAMIAN_SIZE = 1500  # the largest order that is worth squaring
GOOD = math.log(300)  # a proof that loses no more than this factor ends the search


def find_growth(system: System, norm: Norm, end: float, quick: bool = False) -> Growth:
    """The best proof up to the time `end`, with no squaring if `quick`. With none, γ is ∞."""
    best = Growth(gamma=math.inf)
    for growth in _proofs(system, norm, end or 1e-100, quick=quick):
        best = min(best, growth, key=lambda each: each.loss(end))
        # Mixed units show in the spread, but cost accuracy only if the data are in the wrong ones.
        if best.loss(end) - math.log(best.spread) / 2 <= GOOD:
            break
    return best


def given_growth(
    system: System, norm: Norm, end: float, m: float | None, gamma: float | None
) -> Growth:
    """The user's constants, completed if one is missing, and refused if they can be disproved."""
    if m is not None and gamma is not None:
        _disprove(system, norm, Growth(m, gamma), end)
        return Growth(m, gamma)
    if gamma is None:
        proofs = (
            each for each in _proofs(system, norm, end or 1e-100) if each.constant <= (m or 1)
        )
        return Growth(m or 1.0, min((each.gamma for each in proofs), default=math.inf))

    def size(growth: Growth) -> float:
        return math.log(growth.constant) + max(growth.gamma - gamma, 0) * end

    best = min(
        _proofs(system, norm, end or 1e-100, gamma), key=size, default=Growth(gamma=math.inf)
    )
    horizon = end if best.gamma > gamma else math.inf
    return Growth(math.exp(size(best)), gamma, horizon=horizon) if size(best) < 700 else best


def guessed_growth(system: System, norm: Norm, end: float) -> Growth:
    """Where to start an estimate: no growth, once mixed units are taken out."""
    scales = balancing(system.matrix, 1 / end) if system.is_plain and end else np.ones(1)
    growth = (
        Growth() if scales.min() > 0.1 else _in_norm(1.0, 0.0, Norm(1 / scales), norm, system.size)
    )
    return replace(growth, estimated=True, horizon=end)


def _proofs(
    system: System, norm: Norm, end: float, wanted: float | None = None, quick: bool = False
) -> Iterator[Growth]:
    """In order of the work that they take."""
    matrix, n = system.matrix, system.size
    if system.is_plain:
        discs = euclidean_rate(matrix, end, False)
        if is_metzler(matrix) and discs * end > FREE:
            yield _by_columns(system, norm, end)
        yield _in_norm(1.0, discs, Norm(), norm, n)
        yield _in_norm(1.0, euclidean_rate(matrix, end, True, system.can_solve), Norm(), norm, n)
        if not is_metzler(matrix):
            yield from _by_springs(matrix, norm, end) if system.can_solve else ()
            yield _by_columns(system, norm, end)
    elif not is_action(matrix):
        yield from _by_energy(system, norm, end)
    if not system.is_plain and n <= GRAMIAN_SIZE:
        matrix = system.unmassed(dense(matrix))
    elif not system.is_plain:
        return
    scales = balancing(matrix, 1 / end)
    scales = scales if scales.min() < 0.1 else np.ones(n)
    balanced, own = similar(matrix, scales), Norm(1 / scales)
    if scales.min() < 1 or not system.is_plain:
        yield _in_norm(1.0, euclidean_rate(balanced, end, True, system.can_solve), own, norm, n)
    if not quick and (n <= GRAMIAN_SIZE or is_dense(matrix)):
        size, gamma = gramian_growth(dense(balanced), end, wanted)
        if math.isfinite(size):
            yield _in_norm(size, gamma, own, norm, n)


def _by_columns(system: System, norm: Norm, end: float) -> Growth:
    matrix = system.matrix
    is_markov = is_metzler(matrix) and sums_to_zero(matrix, 0).all()
    gamma, weights = (0.0, 1.0) if is_markov else column_rate(matrix, end, system.can_solve)
    return _in_norm(1.0, gamma, Norm(weights, order=1), norm, matrix.shape[0])


def _by_springs(matrix: Matrix, norm: Norm, end: float) -> Iterator[Growth]:
    """x'' = −Kx − Cx', written for (x, x'), in its energy x*Kx + |x'|²."""
    half, identity = matrix.shape[0] // 2, scipy.sparse.eye_array
    rows = scipy.sparse.csr_array(matrix[:half])
    if (
        matrix.shape[0] == 2 * half
        and not (rows - identity(half, 2 * half, k=half)).count_nonzero()
    ):
        springs = -scipy.sparse.csr_array(matrix[half:, :half])
        stiffness = (springs + springs.conj().T) / 2 + identity(half) / max(end, 1e-50) ** 2
        energy = scipy.sparse.block_diag([stiffness, identity(half)], format="csr")
        yield from _in_energy(energy @ scipy.sparse.csr_array(matrix), energy, norm, end)


def _by_energy(system: System, norm: Norm, end: float) -> Iterator[Growth]:
    """In the norm of W without a mass matrix, and otherwise in that of E."""
    if (mass := system.mass) is None:
        yield from _in_energy(system.weight @ system.matrix, system.weight, norm, end)
    elif abs(mass - mass.conj().T).max() <= 1e-15 * abs(mass).max():
        yield from _in_energy(system.matrix, mass, norm, end)


def _in_energy(form: Matrix, energy: Matrix, norm: Norm, end: float) -> Iterator[Growth]:
    """For X u' = S u, in the norm √(u*Xu), if X is positive."""
    if norm.gram is not None and not abs(norm.gram - energy).max():
        yield Growth(gamma=energy_rate(form, energy, end))
        return
    if not is_positive(energy) or (gamma := energy_rate(form, energy, end)) == math.inf:
        return
    # A multiple of X must lie above the Gram matrix of the results' norm.
    n, gram = energy.shape[0], norm.gram
    gram = norm.over(Norm(), n) ** 2 * scipy.sparse.eye_array(n) if gram is None else gram
    for multiple in np.abs(gram.diagonal() / energy.diagonal()).max() * 3.0 ** np.arange(1, 16):
        if is_positive(multiple * energy - gram):
            spread = math.sqrt(norm_bound(multiple * energy) / np.abs(gram.diagonal()).min())
            yield Growth(gamma=gamma, norm=Norm(gram=multiple * energy), spread=spread)
            return


def _in_norm(size: float, gamma: float, own: Norm, norm: Norm, n: int) -> Growth:
    """Constants that hold in the norm `own`, for results in `norm`."""
    if norm.gram is None and own.order == norm.order and not np.ptp(own.scales):
        return Growth(size, gamma)
    own = replace(own, scales=own.scales * norm.over(own, n))
    plain = norm if norm.gram is None else Norm(np.sqrt(norm.gram.diagonal().real))
    return Growth(size, gamma, norm=own, spread=max(own.over(plain, n), 1.0))


def _disprove(system: System, norm: Norm, growth: Growth, end: float) -> None:
    """Hold the constants against exponentials whose own error is known, where those are cheap."""
    if not (end and system.is_plain and system.size <= 1200):
        return
    matrix, times = (
        dense(system.matrix),
        end * np.r_[2.0 ** np.arange(-30, -3), np.arange(1, 9) / 8],
    )
    is_small = system.size <= 100
    ladder = PreciseLadder(Ball.of(matrix), end / 8) if is_small else PlainLadder(matrix, end / 8)
    with np.errstate(all="ignore"):
        for time in times[times >= ladder.unit]:
            power = ladder.advance(ladder.exact(np.eye(system.size)), np.array([time]))[:, 0]
            size = _least_norm(power.mid, power.radius, norm.order)
            if size > max(1.001 * growth.M * np.exp(growth.gamma * time), 1e-100):
                raise InputError(
                    f"M = {growth.M:g} and gamma = {growth.gamma:g} do not hold: the norm of "
                    f"exp(tA) is {size:.4g} at t = {time:.4g}. Raise them, or leave them out.",
                    "M",
                )


def _least_norm(mid: Array, radius: Array, order: int) -> float:
    if not np.isfinite(mid).all():
        return 0.0
    error = np.linalg.norm(radius) * (math.sqrt(len(mid)) if order == 1 else 1)
    return float(np.linalg.norm(mid, order) - error)
