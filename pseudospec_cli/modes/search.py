"""Find one subspace that holds given states and their futures, for a length of time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array, column_norms
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.modes.compression import Compression, Profile
from pseudospec_cli.modes.problem import SLOW, Problem
from pseudospec_cli.modes.snapshots import arnoldi, poles, snapshots
from pseudospec_cli.modes.subspace import Subspace, compress

MAX_MODES = 1500  # in one window
WINDOW = 60  # modes for each direction of the data, past which a new window is the cheaper
MAX_ENTRIES = 300_000_000  # of all the bases together
DATA_SHARE = 0.1  # of an aim, spent on compressing the data
SKETCH = 4  # random combinations that stand for a family in a trial run
DECADES = 1e9  # the ‖A‖t from which snapshots lose the slow states among the fast


class Found(NamedTuple):
    """`start` holds the coordinates of the states that the subspace was grown from."""

    compression: Compression
    profile: Profile
    start: Array


def most_modes(problem: Problem) -> int:
    n = problem.system.size
    return int(min(n, problem.options.N or MAX_MODES, max(MAX_ENTRIES // (3 * n), 30)))


def subspace(problem: Problem, room: int, norm: Norm | None = None) -> Subspace:
    """By default orthonormal in the norm of the growth, so that H grows no faster than A."""
    norm, system = norm or problem.growth.norm or problem.norm, problem.system
    empty = np.empty((system.size, 0), system.dtype)
    return Subspace(empty, room, norm if norm.order == 2 else Norm())


def data_states(problem: Problem, aim: float) -> Array:
    """Orthogonal columns that span the data, each as long as a unit datum may reach along it."""
    space, threshold = subspace(problem, most_modes(problem)), max(DATA_SHARE * aim, 20 * EPS)
    if (norm := problem.growth.norm or problem.norm) is not space.norm:
        threshold /= max(norm.over(space.norm, problem.system.size), 1)
    count = problem.data.count
    basis, coordinates = compress(problem.sample, count, space, threshold, problem.norm)
    if not basis.size:  # any one direction will do
        return np.eye(problem.system.size, 1)
    return basis * np.abs(coordinates).max(axis=1)


def search(problem: Problem, states: Array, length: float, budget: float, whole: bool) -> Found:
    """Stop once a trial run errs by less than `budget`; or early, unless the `whole` is wanted."""
    system, count = problem.system, states.shape[1]
    length = length or 1 / (system.speed or 1)
    is_family = count > 1 and system.speed * length < DECADES
    # Products serve a slow A. But Arnoldi's method would spend as many modes on the faintest
    # direction of related data as on the strongest.
    sizes = column_norms(states)
    is_related = is_family and count > SKETCH and sizes.min() < 1e-3 * sizes.max()
    is_solved = is_related or (system.can_solve and system.speed * length > SLOW)
    solves = poles(problem, length, is_family or whole, budget) if is_solved and problem.end else {}
    room = most_modes(problem) if whole or (is_family and solves) else WINDOW * count
    room = min(room, most_modes(problem)) if problem.end else count
    space = subspace(problem, room, _tailored_norm(problem, states, length))
    space.extend(states)
    compression, start = Compression(problem, space), space.coordinates(states)
    trial = start
    if count > SKETCH and problem.options.epsilon is None:
        trial = start @ np.random.default_rng(0).normal(0, SKETCH**-0.5, (count, SKETCH))
    growing: Iterator[None] = arnoldi(space, [*solves.values()] or [system.rate])
    if is_family and solves:
        growing = snapshots(space, problem, states, solves, budget / length)
    for _ in growing:
        if (profile := compression.profile(trial, length)).errors[-1] <= budget:
            break
    return Found(compression, profile, np.pad(start, ((0, space.size - len(start)), (0, 0))))


def _tailored_norm(problem: Problem, states: Array, length: float) -> Norm | None:
    """For amounts that grow only in a 1-norm: a 2-norm in which they hardly grow either.

    If Aᵀw ≤ γw and Ax ≤ σx for positive w and x, then A ≤ (γ + σ)/2 in the norm Σ w |u|² / x. With
    x the amounts to expect, no compression is then unstable, and short-lived states count in full.
    """
    growth, system = problem.growth, problem.system
    norm = growth.norm or problem.norm
    if not (problem.signs.positive and norm.order == 1 and system.can_solve and problem.end):
        return None
    sizes = np.abs(states).sum(axis=1, keepdims=True)
    sizes += 1e-4 * sizes.mean()  # or rounding where there is nothing would rule the fit
    amounts = system.inverse(max(growth.gamma, 0) + 1 / length)(sizes)[:, 0]
    if not amounts.min() > 0:
        return None
    return Norm(np.sqrt(norm.scales / amounts * np.sum(norm.scales * amounts)))
