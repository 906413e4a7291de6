"""Krylov subspaces one after another, where no single one serves all the time.

Each lasts as long as it stays within its share of the aim, and the next starts from its last
state. Windows then lengthen by themselves after a point mass or a fast transient, and stay short
for a wave.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.bound import Residual
from pseudospec_cli.core.structure import components
from pseudospec_cli.core.window import Window
from pseudospec_cli.errors import SolveError
from pseudospec_cli.modes.equilibrium import rest_window
from pseudospec_cli.modes.problem import SLOW, Problem
from pseudospec_cli.modes.search import DATA_SHARE, MAX_ENTRIES, WINDOW, search

LONG = 1e5  # the ‖A‖t over which rounding starts to count


@dataclass
class Chain:
    """`rise` is the most that the solutions grew, and `complete` says that the aim was kept."""

    windows: list[Window] = field(default_factory=list)
    residuals: list[Residual] = field(default_factory=list)
    rise: float = 1.0
    complete: bool = True

    def add(self, window: Window, residual: Residual) -> None:
        self.windows.append(window)
        self.residuals.append(residual)


def follow(problem: Problem, states: Array, aim: float, patience: int) -> Chain:
    """`aim` is the sum of the errors to allow, relative to ‖u‖; `patience` the most windows."""
    chain, start, end, system = Chain(), 0.0, problem.end, problem.system
    norm, speed = problem.growth.norm or problem.norm, system.speed or 1.0
    first = np.linalg.norm(norm(states))
    may_rest = problem.signs.conserving and len(components(system.matrix, "strong")) < system.size
    longest = 3 * SLOW if not system.can_solve else LONG if may_rest else np.inf
    length = longest / speed if patience > 1 else end
    while True:
        count, length = len(chain.windows), min(length, end - start)
        budget = partial(_share, aim * max(1.0, problem.norm(states).max()), end, count)
        compression, profile, y = search(problem, states, length, budget(length), patience == 1)
        within = profile.times[profile.errors <= budget(profile.times)]
        served = length if profile.errors[-1] <= budget(length) else within.max(initial=0)
        if served < length / 4 and patience > 1 and length * speed > 1:
            # The pole was too small for the first instants. From 0, the error goes with the length.
            wanted = max(length * budget(0) / profile.errors[-1], SLOW / speed)
            length = length / 4 if start else min(wanted, length / 4)
            continue
        served = served or length
        if served < end - start and _is_hopeless(chain, start, served, end, patience):
            chain.complete, served = False, end - start
        window, residual = compression.window(start, served, profile, budget(served))
        chain.add(window, residual)
        is_last, start = served >= end - start, start + served
        if is_last and not (problem.growth.estimated and chain.complete):
            return chain

        states = _handed_on(window, y, served, DATA_SHARE * budget(0))
        chain.rise = max(chain.rise, float(np.linalg.norm(norm(states)) / first))
        if is_last:
            return chain
        if may_rest and (rest := rest_window(problem, states, start, aim / 4)):
            chain.add(*rest)
            return chain
        # The fewer modes this window took, the longer the next may be.
        spare = WINDOW * states.shape[1] / compression.space.size
        length = served * (1.2 if served < length or spare < 1.2 else min(spare**4, 100))


def _share(aim: float, end: float, count: int, time: Any) -> Any:
    """Half of the aim is spread over time, and half over the windows, however short they are."""
    return aim * (np.divide(time, end or 1) + 20 / (20 + count) / (21 + count)) / 2


def _is_hopeless(chain: Chain, start: float, served: float, end: float, patience: int) -> bool:
    """Short windows at the start may yet lengthen; later ones show how many would be needed."""
    count, entries = len(chain.windows), sum(window.modes.size for window in chain.windows)
    needed = count + (end - start) / served * (served < start / 8)
    return (
        max(count + 1, needed / 2) >= patience or entries > MAX_ENTRIES or start + served == start
    )


def _handed_on(window: Window, y: Array, time: float, threshold: float) -> Array:
    """The states at the end of a window, without the directions that have faded."""
    moved = window.flow.advance(window.flow.exact(y), np.array([time])).mid[:, 0]
    if not np.abs(moved).max() < 1e290:
        raise SolveError(
            f"the solution overflows double precision by t = {window.start + time:g}. Use earlier "
            "times, or subtract a multiple of the identity from A."
        )
    directions, sizes, _ = np.linalg.svd(moved, full_matrices=False)
    kept = max(np.count_nonzero(sizes > threshold / len(sizes)), 1)
    return window.modes @ (directions[:, :kept] * np.maximum(sizes[:kept], 1e-100))
