"""Solutions of a system by ways that use no modes, to measure q against."""

import itertools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.balls import Ball
from pseudospec_cli.core.forcing import Forcing
from pseudospec_cli.core.ladder import PreciseLadder
from pseudospec_cli.core.linear import dense, is_dense
from pseudospec_cli.core.signal import Signal
from pseudospec_cli.core.system import System
from pseudospec_cli.errors import InputError

PRECISE = 128  # the largest order for ball arithmetic, where SciPy's error would exceed ours
SCIPY_REACH = 1e8  # the ‖A‖t past which expm loses a stiff matrix

_seeding = threading.Lock()


def seconds(system: System, count: int, times: Array) -> float:
    """The rough cost of `free_solution`, from operation counts, so the same on any machine."""
    return min(_costs(system, count, times))


def _costs(system: System, count: int, times: Array) -> tuple[float, float]:
    """By dense exponentials, and by `expm_multiply`."""
    n, steps = float(system.size), np.diff(np.unique(times), prepend=0)
    reach = system.speed * times.max()
    products = 8 + np.log2(1 + reach)
    if n <= PRECISE:
        return (n + len(times) * min(count, n)) * products * n * (n + 30) / 4e9, np.inf
    by_dense = (
        len(np.unique(_rounded(steps))) * n**3 * products / 2e10 + len(steps) * n * n * count / 1e10
    )
    entries = n * n if is_dense(system.matrix) else getattr(system.matrix, "nnz", np.inf)
    by_sparse = (2 * reach + 30 * len(steps)) * (2e-5 + 1e-9 * (entries + 4 * n) * count)
    by_dense = by_dense if n <= 5000 and reach < SCIPY_REACH else 1e9 + by_dense
    return by_dense, by_sparse if system.mass is None else np.inf


def _rounded(steps: Array) -> Array:
    """So that the steps of a range count as equal."""
    mantissas, exponents = np.frexp(steps)
    return np.ldexp(np.round(mantissas, 12), exponents)


def free_solution(system: System, start: Array, times: Array) -> Array:
    """u[time, point, datum], by squaring A itself, or by SciPy from each time to the next."""
    _require_invertible(system)
    if system.size <= PRECISE:
        exact = Ball.of(dense(system.matrix))
        if system.mass is not None:
            exact = Ball.of(dense(system.mass)).inverse() @ exact
        with np.errstate(all="ignore"):  # a spacing that shares no rung with the modes
            ladder = PreciseLadder.of_markov(exact, 0.7 * times.max())
            return ladder.advance(Ball.of(start), times).mid.transpose(1, 0, 2)
    by_dense, by_sparse = _costs(system, start.shape[1], times)
    generator = system.unmassed(dense(system.matrix)) if by_dense < by_sparse else system.matrix
    power = lru_cache(4)(lambda step: scipy.linalg.expm(step * generator))
    distinct, order = np.unique(times, return_inverse=True)
    states, steps = [start], np.diff(distinct, prepend=0)
    with _repeatable(), np.errstate(all="ignore"):
        # Always from 0: expm_multiply is silently wrong when `start` is far from it.
        for step, near in zip(steps, _rounded(steps), strict=True):
            if by_dense < by_sparse:
                state = power(near) @ states[-1]
                states.append(state + (step - near) * (generator @ state))
            else:
                states.append(scipy.sparse.linalg.expm_multiply(step * generator, states[-1]))
    return np.array(states[1:])[order]


def driven_solution(system: System, forcing: Forcing, start: Array, times: Array) -> Array:
    """The same under forcing, by SciPy's LSODA between the jumps."""
    _require_invertible(system)
    signal, generator = Signal(forcing, times.max()), system.unmassed(dense(system.matrix))
    source = system.unmassed(np.eye(system.size) if system.input is None else dense(system.input))
    is_complex = any(map(np.iscomplexobj, (generator, source, start, signal.probed)))
    if is_complex:  # LSODA takes real systems only
        generator = np.block([[generator.real, -generator.imag], [generator.imag, generator.real]])
        start = np.vstack([start.real, start.imag])
    edges = np.union1d(np.r_[0, times], signal.marks)

    def rate(t: float, u: Array) -> Array:
        push = source @ signal(np.array([t]))[0]
        return generator @ u + (np.r_[push.real, push.imag] if is_complex else push)

    states = np.array([_stepped(rate, generator, column, edges) for column in start.T])
    u = states[:, np.searchsorted(edges, times)].transpose(1, 2, 0)
    return u[:, : system.size] + 1j * u[:, system.size :] if is_complex else u


def _stepped(
    rate: Callable[[float, Array], Array], jacobian: Array, start: Array, edges: Array
) -> Array:
    states = [start]
    for left, right in itertools.pairwise(edges):
        floor = 1e-15 * max(
            np.abs(states[-1]).max(),
            np.abs(rate((left + right) / 2, 0 * start)).max() * (right - left),
            1e-100,
        )
        if right - left <= 8 * np.spacing(right):  # across a jump
            states.append(states[-1])
            continue
        steps = scipy.integrate.solve_ivp(
            rate,
            (left, right),
            states[-1],
            "LSODA",
            jac=lambda t, u: jacobian,
            rtol=1e-12,
            atol=floor,
        )
        states.append(steps.y[:, -1])
    return np.array(states)


def _require_invertible(system: System) -> None:
    if system.is_constrained:
        raise InputError("a singular E has no reference solution. Leave out q, or give 'exact'.")


@contextmanager
def _repeatable() -> Iterator[None]:
    """SciPy's norm estimator draws from NumPy's global generator, which threads share."""
    with _seeding:
        state = np.random.get_state()
        np.random.seed(0)
        try:
            yield
        finally:
            np.random.set_state(state)
