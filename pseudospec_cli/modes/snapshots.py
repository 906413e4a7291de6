"""Ways to grow a subspace that holds the solutions. Each pauses whenever it is worth testing."""

import math
from collections.abc import Iterator

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.linear import Map
from pseudospec_cli.modes.problem import Problem
from pseudospec_cli.modes.subspace import Subspace
from pseudospec_cli.progress import track

POLE = 40.0  # σ times the length of time that a space is to serve
STIFF_RATIO = 8.0  # between the larger poles, which resolve the first instants of rough data
ROUND = 12  # steps between two tests of a family's subspace
MAX_ROUNDS = 60
LEADERS, WITNESSES = 8, 4  # random combinations that are followed for a family, and that check them


def poles(problem: Problem, length: float, stiff: bool, aim: float) -> dict[float, Map]:
    """(σ − A)⁻¹ for each σ, from the largest down, and accurate enough for the aim."""
    system, base = problem.system, POLE / length
    levels = math.floor(math.log(max(system.speed / base, 1), STIFF_RATIO)) if stiff else 0
    shift = max(problem.growth.gamma, 0)
    # Forcing may be slow as well as fast, and so may need a pole near 0.
    chosen = base * STIFF_RATIO ** np.arange(min(levels, 12), -1 - bool(problem.forcing), -1)
    return {
        pole: system.inverse(shift + pole, max(aim / 300, 10 * EPS)) for pole in chosen.tolist()
    }


def arnoldi(space: Subspace, steps: list[Map]) -> Iterator[None]:
    """Apply the steps in turn, each to the newest vectors."""
    newest, tested = space.basis, 0
    while newest.size and not space.full:
        for step in steps:
            if (following := space.extend(step(newest))).size:
                newest = following
        if not following.size:
            break
        if space.size >= max(1.3 * tested, tested + 10, 20):
            tested = space.size
            yield
    yield


def snapshots(
    space: Subspace, problem: Problem, states: Array, solves: dict[float, Map], allowed: float
) -> Iterator[None]:
    """For a family, that these states span. `allowed` is a steady residual.

    One step f ↦ (σ + A)(σ − A)⁻¹ f advances time by about 2/σ. Only the directions that matter at
    the tolerance are kept, which is what lets a whole family share few modes.
    """
    *stiff, base = solves
    system, shift, tested, spent = problem.system, max(problem.growth.gamma, 0), 0, 0

    def residual(vectors: Array) -> Array:
        """A direction matters by what it adds to the residual, and there A magnifies it."""
        return (shift + base) * vectors - system.rate(vectors)

    def walk(block: Array, leaders: int, share: float) -> Iterator[None]:
        """Until nothing is new, or the columns after the leaders have more than those brought."""
        nonlocal tested, spent
        # One threshold for all poles: a larger residual may pass if it lasts less long.
        noise = 4 * EPS * (system.speed + base)
        threshold = max(share * allowed * math.sqrt(POLE), noise) / math.sqrt(2) / base
        block, active = block.astype(space.basis.dtype, order="F"), stiff + [base] * ROUND
        for _ in track(iter(range(MAX_ROUNDS)), "snapshots"):
            before = space.size
            for pole in list(active):
                snapshot, size = solves[pole](block), space.size
                block -= 2 * pole * snapshot  # the sign does not matter
                space.add(snapshot[:, :leaders], threshold, residual)
                if space.misses(snapshot[:, leaders:], residual) > 10 * threshold:
                    return
                if pole > base and space.size == size:  # nothing is left at that scale
                    active.remove(pole)
            # A test costs the cube of the size, so it waits until the steps have cost as much.
            spent += len(active) * block.size
            is_due = space.size >= 1.1 * tested or spent > 15 * space.size**2 or space.full
            if is_due and space.size > tested:
                tested, spent = space.size, 0
                yield
            if space.full or space.size == before:
                return

    # Shifts of one pulse pass through the same states, so a few of their sums may stand for all.
    count, sample = states.shape[1], LEADERS + WITNESSES
    if count > 1.5 * sample:
        mixing = np.random.default_rng(1).normal(0, LEADERS**-0.5, (count, sample))
        yield from walk(states @ mixing, LEADERS, 1 / 5)
    for share in (1 / 3, 1 / 300):  # if one pass falls short, the next keeps more
        if not space.full:
            yield from walk(states, count, share)
    yield
