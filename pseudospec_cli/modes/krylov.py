"""Block modes for a large system: A on Krylov subspaces that hold the solutions.

One subspace serves all the time if it can. If not, it serves as long as it stays within its share
of the tolerance, and the next window starts from its last state. Windows then lengthen by
themselves after a point mass or a fast transient, and stay short for a wave.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.bound import ErrorBound, Residual
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.core.structure import components
from pseudospec_cli.core.threads import serial
from pseudospec_cli.core.window import Window
from pseudospec_cli.errors import SolveError
from pseudospec_cli.modes.compression import Compression, Profile
from pseudospec_cli.modes.diagonal import Frame
from pseudospec_cli.modes.equilibrium import rest_window
from pseudospec_cli.modes.perturbed import compressed_modes
from pseudospec_cli.modes.problem import Problem, error
from pseudospec_cli.modes.snapshots import SLOW, arnoldi, poles, snapshots
from pseudospec_cli.modes.subspace import Subspace, compress

MAX_MODES = 1500  # in one window
WINDOW = 60  # modes for each direction of the data, past which a new window is the cheaper
MAX_ENTRIES = 300_000_000  # of all the bases together
MAX_WINDOWS = 5000
DATA_SHARE = 0.1  # of the tolerance, spent on compressing the data
TRACES = 1e-11  # the aim in a decay network, which gives three digits of 1e-12 of its total
LEAST_AIM = 100 * EPS
SKETCH = 4  # random combinations that stand for a family in a trial run
LONG = 1e5  # the ‖A‖t over which rounding starts to count
DECADES = 1e9  # the ‖A‖t from which no one subspace can hold fast and slow states together


@dataclass
class Chain:
    """Windows in turn. `rise` is the most that the solutions grew, and `complete` says that they
    reach the last time within their aim.
    """

    windows: list[Window] = field(default_factory=list)
    residuals: list[Residual] = field(default_factory=list)
    rise: float = 1.0
    complete: bool = True

    def add(self, window: Window, residual: Residual) -> None:
        self.windows.append(window)
        self.residuals.append(residual)


def krylov_modes(problem: Problem, patience: int = MAX_WINDOWS) -> Solution:
    """Modes that span the given data and their futures; other data may not be spanned.

    `patience` is the most windows to spend.
    """
    with serial(problem.system.size < 100_000), np.errstate(all="ignore"):
        if problem.forcing or problem.source is not None:
            return _driven(problem)
        growth = problem.growth
        aim = problem.tolerance / 2 / growth.M / math.exp(np.clip(growth.gamma * problem.end, 0, 2))
        if problem.signs.positive and len(components(problem.system.matrix, "strong")) > 1:
            aim = min(aim, TRACES)
        aim, best, stop = max(aim, LEAST_AIM), None, Stop.ROUNDING
        for _ in range(4):
            solution, complete = _attempt(problem, aim, patience)
            gained = best is None or error(solution) < error(best) / 2
            best = min(best or solution, solution, key=error)
            excess = error(solution) / problem.tolerance
            if not complete or problem.options.N or problem.options.epsilon is not None:
                stop = Stop.COUNT if problem.options.N else Stop.CHOICE if complete else Stop.ROOM
                break
            if excess <= 1 or not gained or aim <= LEAST_AIM:
                break
            aim = max(aim / 4 / excess, LEAST_AIM)
    assert best
    if stop is Stop.ROUNDING and growth.M * math.exp(min(growth.gamma * problem.end, 700)) > 1e3:
        stop = Stop.GROWTH
    return problem.concluded(best, stop)


def _attempt(problem: Problem, aim: float, patience: int) -> tuple[Solution, bool]:
    """`aim` is the sum of the errors to allow, in the norm of the growth and relative to ‖u‖."""
    basis, weights = _data(problem, aim)
    if problem.options.epsilon is not None:
        compression, profile = _search(problem, basis, weights, problem.end, aim, whole=True)
        widths = np.sqrt(np.diff(profile.times, prepend=0) / profile.times[-1])
        visits = (profile.states * widths[:, None]).reshape(len(profile.states), -1).conj().T
        frame = Frame(compression.space.basis, compression.inside)
        return compressed_modes(problem, frame, np.nan_to_num(visits, posinf=0, neginf=0)), True
    chain = _follow(problem, basis, weights, aim, 1 if problem.options.N else patience)
    return _solution(problem, chain), chain.complete


def _data(problem: Problem, aim: float) -> tuple[Array, Array]:
    """An orthonormal basis of the data, and how much of each direction a unit datum may hold."""
    space, threshold = _space(problem, _room(problem)), max(DATA_SHARE * aim, 20 * EPS)
    if (norm := problem.growth.norm or problem.norm) is not space.norm:
        threshold /= max(norm.over(space.norm, problem.system.size), 1)
    basis, coordinates = compress(
        problem.sample, problem.data.count, space, threshold, problem.norm
    )
    if not basis.size and problem.source is None:  # any one direction will do
        return space.extend(np.eye(problem.system.size, 1)), np.zeros(1)
    return basis, np.abs(coordinates).max(axis=1)


def _follow(problem: Problem, basis: Array, weights: Array, aim: float, patience: int) -> Chain:
    chain, start, end, system = Chain(), 0.0, problem.end, problem.system
    length, entries, first = end, 0, np.linalg.norm(weights)
    if problem.signs.conserving and patience > 1:  # it may come to rest long before
        length = min(end, LONG / (system.speed or 1))
    if not system.can_solve and patience > 1:
        length = min(end, 3 * SLOW / (system.speed or 1))
    while True:
        count = len(chain.windows)
        size = max(1.0, problem.norm(basis * weights).max())

        def budget(time: Array | float, count: int = count, size: float = size) -> Array:
            """Half of the aim is spread over time, and half over the windows, however short."""
            return aim * size * (np.divide(time, end or 1) + 20 / (20 + count) / (21 + count)) / 2

        length = min(length, end - start)
        compression, profile = _search(
            problem, basis, weights, length, float(budget(length)), patience == 1
        )
        within = profile.times[profile.errors <= budget(profile.times)]
        served = length if profile.errors[-1] <= budget(length) else within.max(initial=0)
        if served < length / 4 and patience > 1 and length * system.speed > 1:
            length /= 4 if start else 100  # the pole was too small for the first instants
            continue
        served, entries = served or length, entries + compression.space.basis.size
        # Short windows at the start may yet lengthen; later ones show how many would be needed.
        needed = count + (end - start) / max(served, 1e-300) * (served < start / 8)
        is_last = served >= end - start
        if not is_last and (
            max(count + 1, needed / 2) >= patience
            or entries > MAX_ENTRIES
            or start + served == start
        ):
            chain.complete, served, is_last = False, end - start, True
        window, residual = compression.window(start, served, profile, float(budget(served)))
        chain.add(window, residual)
        if is_last and not problem.growth.estimated:
            return chain
        moved = window.flow.advance(
            window.flow.exact(_start(compression, weights)), np.array([served])
        )
        if not np.abs(moved.mid).max() < 1e290:
            if chain.complete:
                raise SolveError(
                    f"the solution overflows double precision by t = {start + served:g}. Use earlier "
                    "times, or subtract a multiple of the identity from A."
                )
            return chain
        directions, weights, _ = np.linalg.svd(moved.mid[:, 0], full_matrices=False)
        chain.rise = max(chain.rise, np.linalg.norm(weights) / (first or 1))
        if is_last:
            return chain
        kept = max(np.count_nonzero(weights > DATA_SHARE * budget(0) / len(weights)), 1)
        basis, weights = window.modes @ directions[:, :kept], weights[:kept]
        start += served
        if problem.signs.conserving and (
            rest := rest_window(problem, basis * weights, start, aim / 4)
        ):
            chain.add(*rest)
            return chain
        # The fewer modes this window took, the longer the next may be.
        spare = WINDOW * kept / compression.space.size
        length = served * (1.2 if served < length or spare < 1.2 else min(spare**2, 10))


def _search(
    problem: Problem, basis: Array, weights: Array, length: float, budget: float, whole: bool
) -> tuple[Compression, Profile]:
    """A subspace for this length of time. Unless it must serve the `whole`, it may give up."""
    count, length = len(weights), length or 1 / (problem.system.speed or 1)
    is_family = count > 1 and problem.system.speed * length < DECADES
    solves = poles(problem, length, is_family or whole) if problem.end else {}
    room = (
        _room(problem) if whole or (is_family and solves) else min(WINDOW * count, _room(problem))
    )
    space = _space(problem, room if problem.end else count, basis)
    compression = Compression(problem, space)
    start = _start(compression, weights)
    if count > SKETCH and problem.options.epsilon is None:
        start = start @ np.random.default_rng(0).normal(0, SKETCH**-0.5, (count, SKETCH))
    growing: Iterator[None] = arnoldi(space, [*solves.values()] or [problem.system.rate])
    if is_family and solves:
        growing = snapshots(space, problem, weights, solves, budget / length)
    for _ in growing:
        if (profile := compression.profile(start, length)).errors[-1] <= budget:
            break
    return compression, profile


def _start(compression: Compression, weights: Array) -> Array:
    return np.eye(compression.space.size, len(weights)) * weights


def _driven(problem: Problem) -> Solution:
    """One subspace for the data and for B, grown until the bound itself meets the tolerance."""
    assert problem.source is not None
    aim, length = problem.tolerance / problem.growth.constant, problem.end or 1.0
    basis, _ = _data(problem, aim)
    space = _space(problem, _room(problem), basis)
    space.extend(problem.system.unmassed(problem.source))
    if not space.size:
        space.extend(np.eye(problem.system.size, 1))
    compression, best, stalled = Compression(problem, space), None, 0
    start = np.eye(space.size)
    for _ in arnoldi(space, [*poles(problem, length, True).values()] or [problem.system.rate]):
        profile = compression.profile(start, length)
        window, residual = compression.window(0.0, length, profile, aim / 10)
        solution = _solution(problem, Chain([window], [residual]))
        stalled = 0 if best is None or error(solution) < error(best) / 2 else stalled + 1
        best = min(best or solution, solution, key=error)
        # Another forcing may be rougher than this one, so modes that are kept get a margin.
        if error(best) <= problem.tolerance / (100 if problem.general else 1):
            break
        if stalled > 1 and (error(best) < 1e-4 or problem.meets(best)):
            return problem.concluded(best, Stop.ROUNDING)
    assert best
    full = Stop.COUNT if problem.options.N else Stop.ROOM
    return problem.concluded(
        best, full if space.full and space.size < len(space.basis) else Stop.ROUNDING
    )


def _solution(problem: Problem, chain: Chain) -> Solution:
    growth = problem.growth
    if growth.estimated and problem.end:  # take what growth the subspaces have seen
        gamma, peaks = math.log(chain.rise) / problem.end, [1.0]
        for window, end in zip(
            chain.windows, [*(w.start for w in chain.windows[1:]), problem.end], strict=True
        ):
            ladder = window.flow.ladder
            for level in range(ladder.levels(end - window.start)):
                if np.isfinite(power := ladder.rung(level).mid).all():
                    peaks.append(
                        np.linalg.norm(power, 2) * math.exp(-gamma * math.ldexp(ladder.unit, level))
                    )
        growth = replace(growth, M=2 * max(peaks), gamma=gamma)
    choice: dict[str, float | str] = {"modes": "krylov"}
    if len(chain.windows) > 1:
        choice["windows"] = len(chain.windows)
    errors = replace(ErrorBound.of(growth, *chain.residuals), leak=problem.leak)
    return problem.solution(chain.windows, errors, choice)


def _room(problem: Problem) -> int:
    n = problem.system.size
    return int(min(n, problem.options.N or MAX_MODES, max(MAX_ENTRIES // (3 * n), 30)))


def _space(problem: Problem, room: int, basis: Array | None = None) -> Subspace:
    """Orthonormal in the norm of the growth, so that H grows no faster than A is known to."""
    norm, system = problem.growth.norm or problem.norm, problem.system
    basis = np.empty((system.size, 0)) if basis is None else basis
    return Subspace(
        basis.astype(np.result_type(basis, system.dtype)), room, norm if norm.order == 2 else Norm()
    )
