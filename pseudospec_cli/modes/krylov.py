"""Block modes for a large system: A on Krylov subspaces that hold the solutions."""

import math
from dataclasses import replace

import numpy as np

from pseudospec_cli.core.arrays import EPS
from pseudospec_cli.core.bound import ErrorBound, Growth
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.core.threads import serial
from pseudospec_cli.modes.compression import Compression
from pseudospec_cli.modes.diagonal import Frame
from pseudospec_cli.modes.perturbed import compressed_modes
from pseudospec_cli.modes.problem import Problem, error
from pseudospec_cli.modes.search import data_states, most_modes, search, subspace
from pseudospec_cli.modes.snapshots import arnoldi, poles
from pseudospec_cli.modes.windows import Chain, follow

MAX_WINDOWS = 5000
TRACES = 1e-11  # the aim in a stiff decay network, which gives three digits of 1e-12 of its total
LEAST_AIM = 100 * EPS


def krylov_modes(problem: Problem, patience: int = MAX_WINDOWS) -> Solution:
    """Modes that span the given data and their futures; other data may not be spanned.

    `patience` is the most windows to spend.
    """
    with serial(problem.system.size < 100_000), np.errstate(all="ignore"):
        if problem.source is not None:
            return _driven(problem)
        if problem.options.epsilon is not None:
            return problem.concluded(_perturbed(problem), Stop.CHOICE)
        return _free(problem, 1 if problem.options.N else patience)


def _first_aim(problem: Problem) -> float:
    """The sum of the errors to allow in the norm of the growth, if that growth is not all real."""
    growth = problem.growth
    aim = problem.tolerance / 2 / growth.M / math.exp(np.clip(growth.gamma * problem.end, 0, 2))
    if problem.is_decay:
        aim = min(aim, TRACES * problem.is_stiff)
    return max(aim, LEAST_AIM)


def _free(problem: Problem, patience: int) -> Solution:
    """Lower the aim by as much as the bound misses, while that helps."""
    aim, best, growth = _first_aim(problem), None, problem.growth
    while True:
        chain = follow(problem, data_states(problem, aim), aim, patience)
        solution = _solution(problem, chain)
        gained = best is None or error(solution) < error(best) / 2
        best, excess = (
            min(best or solution, solution, key=error),
            error(solution) / problem.tolerance,
        )
        if problem.options.N or not chain.complete:
            return problem.concluded(best, Stop.COUNT if problem.options.N else Stop.ROOM)
        if excess <= 1 or not gained or aim <= LEAST_AIM or aim / excess < EPS**2:
            is_magnified = math.log(growth.M) + growth.gamma * problem.end > math.log(1e3)
            return problem.concluded(best, Stop.GROWTH if is_magnified else Stop.ROUNDING)
        aim = max(aim / 4 / excess, LEAST_AIM)


def _perturbed(problem: Problem) -> Solution:
    """Diagonal modes for a given ε, in one subspace."""
    aim = _first_aim(problem)
    compression, profile, _ = search(problem, data_states(problem, aim), problem.end, aim, True)
    widths = np.sqrt(np.diff(profile.times, prepend=0) / profile.times[-1])
    visits = (profile.states * widths[:, None]).reshape(len(profile.states), -1).conj().T
    frame = Frame(compression.space.basis, compression.inside)
    return compressed_modes(problem, frame, np.nan_to_num(visits, posinf=0, neginf=0))


def _driven(problem: Problem) -> Solution:
    """One subspace for the data and for B, grown until the bound itself meets the tolerance."""
    assert problem.source is not None
    system, length, space = (
        problem.system,
        problem.end or 1.0,
        subspace(problem, most_modes(problem)),
    )
    aim = problem.tolerance / problem.growth.constant
    space.extend(system.unmassed(problem.source))
    if not space.size or any(
        block(*problem.grid.points).any() for _, block in problem.data.blocks(system.size)
    ):
        space.extend(data_states(problem, aim))
    compression, start, best, stalled = Compression(problem, space), np.eye(space.size), None, 0
    solves = poles(problem, length, True, aim) if problem.is_stiff and system.can_solve else {}
    for _ in arnoldi(space, [*solves.values()] or [system.rate]):
        window, residual = compression.window(
            0.0, length, compression.profile(start, length), aim / 10
        )
        solution = _solution(problem, Chain([window], [residual]))
        stalled = 0 if best is None or error(solution) < error(best) / 2 else stalled + 1
        best = min(best or solution, solution, key=error)
        # Another forcing may be rougher than this one, so modes that are kept get a margin.
        is_done = error(best) <= problem.tolerance / (100 if problem.general else 1)
        if is_done or (stalled > 1 and error(best) < max(1e-4, problem.tolerance)):
            break
    assert best
    if not space.full or space.size == system.size:
        return problem.concluded(best, Stop.ROUNDING)
    return problem.concluded(best, Stop.COUNT if problem.options.N else Stop.ROOM)


def _solution(problem: Problem, chain: Chain) -> Solution:
    growth = _seen_growth(problem, chain) if problem.growth.estimated else problem.growth
    choice: dict[str, float | str] = {"modes": "krylov"}
    if len(chain.windows) > 1:
        choice["windows"] = len(chain.windows)
    errors = replace(ErrorBound.of(growth, *chain.residuals), leak=problem.leak)
    return problem.solution(chain.windows, errors, choice)


def _seen_growth(problem: Problem, chain: Chain) -> Growth:
    """An estimate: γ from the solutions, and M from twice the most that any H magnifies."""
    gamma, peak = math.log(chain.rise) / (problem.end or 1), 1.0
    ends = [*(window.start for window in chain.windows[1:]), problem.end]
    for window, end in zip(chain.windows, ends, strict=True):
        ladder = window.flow.ladder
        for level in range(ladder.levels(end - window.start)):
            if np.isfinite(power := ladder.rung(level).mid).all():
                decay = math.exp(-gamma * math.ldexp(ladder.unit, level))
                peak = max(peak, float(np.linalg.norm(power, 2)) * decay)
    return replace(problem.growth, M=2 * peak, gamma=gamma)
