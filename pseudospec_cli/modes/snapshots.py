"""Ways to grow a subspace that holds the solutions. Each pauses whenever it is worth testing."""

import math
from collections.abc import Iterator

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.linear import Map
from pseudospec_cli.modes.problem import SLOW, Problem
from pseudospec_cli.modes.subspace import Subspace
from pseudospec_cli.progress import track

POLE = 40.0  # σ times the length of time that a space is to serve
STIFF_RATIO = 8.0  # between the larger poles, which resolve the first instants of rough data
ROUND = 12  # steps between two tests of a family's subspace
MAX_ROUNDS = 60


def poles(problem: Problem, length: float, stiff: bool) -> dict[float, Map]:
    """(σ − A)⁻¹ for each σ, from the largest down; none if products with A serve, or must."""
    system, base = problem.system, POLE / length
    if system.speed * length <= SLOW or not system.can_solve:
        return {}
    levels = math.floor(math.log(system.speed / base, STIFF_RATIO)) if stiff else 0
    shift = max(problem.growth.gamma, 0)
    # Forcing may be slow as well as fast, and so may need a pole near 0.
    chosen = base * STIFF_RATIO ** np.arange(min(levels, 12), -1 - bool(problem.forcing), -1)
    return {pole: system.inverse(shift + pole) for pole in chosen.tolist()}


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
    system, shift, tested = problem.system, max(problem.growth.gamma, 0), 0

    def residual(vectors: Array) -> Array:
        """A direction matters by what it adds to the residual, and there A magnifies it."""
        return (shift + base) * vectors - system.rate(vectors)

    noise = 4 * EPS * (system.speed + base) / math.sqrt(base)
    for share in (1 / 10, 1 / 1000):  # if the first pass falls short, a second keeps more
        threshold = max(share * allowed * math.sqrt(POLE / base), noise)
        block, active = states.astype(space.basis.dtype, order="F"), stiff + [base] * ROUND
        for _ in track(iter(range(MAX_ROUNDS)), "snapshots"):
            before = space.size
            for pole in list(active):
                snapshot, size = solves[pole](block), space.size
                block -= 2 * pole * snapshot  # the sign does not matter
                # One threshold for all poles: a larger residual may pass if it lasts less long.
                space.add(snapshot, threshold / math.sqrt(2 * base), residual)
                if pole > base and space.size == size:  # nothing is left at that scale
                    active.remove(pole)
            if space.size >= 1.1 * tested or space.full:  # a test costs the cube of the size
                tested = space.size
                yield
            if space.full:
                return
            if space.size == before:
                break
    yield
