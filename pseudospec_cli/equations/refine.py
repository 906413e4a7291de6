"""Refine a mesh where the residual is, until the bound meets the tolerance."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.equations import mesh
from pseudospec_cli.equations.approximation import Approximation
from pseudospec_cli.equations.dissipation import Dissipation, prove
from pseudospec_cli.equations.estimate import Estimate
from pseudospec_cli.equations.indicator import Indicator
from pseudospec_cli.equations.proof import Proof
from pseudospec_cli.equations.solver import EquationSolution, Judge, equation_solver
from pseudospec_cli.equations.task import Mesh, Task

log = logging.getLogger(__name__)

ROUNDS = 40
PATIENCE = 3  # rounds without progress
AMBITION = 1e-4  # the most that one round aims to gain
FADING = 2.5  # the power of time by which the true effect of a residual fades
MOST_INPUTS = 16  # for a proof, whose cost grows with their cube
# Splines for a proof and for an estimate, on an interval and on a rectangle.
ROOM = {(1, True): 640, (1, False): 900, (2, True): 9000, (2, False): 6400}


def refined(task: Task) -> EquationSolution:
    """With a proof if there is one that meets the tolerance, and otherwise with an estimate."""
    facts, proved = prove(task.problem, task.signal.end), None
    if not (reason := _obstacle(task, facts)):
        proved = _search(task, facts)
        if proved and proved.ok.all():
            return proved
        reason = "the growth or the data keep a proof from reaching the tolerance"
    estimated = _search(task, None, reason)
    assert estimated
    if proved and not estimated.ok.all() and proved.accuracy.max() < 10 * estimated.accuracy.max():
        return proved
    return estimated


def _obstacle(task: Task, facts: Dissipation | None) -> str:
    inputs = task.inputs
    if not facts:
        return "a proof needs a scalar equation of at most second order with smooth coefficients"
    if not inputs.smooth:
        return "the boundary values are not smooth in t"
    if inputs.count > MOST_INPUTS:
        return "the forcing has too many independent shapes for a proof"
    if task.axes > 1 and inputs.on_boundary and not facts.sides:
        return "a proof for these boundary values needs real coefficients"
    if facts.smooths and task.axes == 1:
        return ""
    projection = task.projection(task.first)
    misfits = projection.misfit(projection.coefficients), projection.free_misfit
    bound, free = map(projection.sampling.norms, misfits)
    quarrels = bound > 10 * (free + task.tolerance * projection.size)
    return "the data are rough" if task.has_breaks or quarrels.any() else ""


class _Round(NamedTuple):
    """An approximation with its indicator: each cell's share of the error, later and at t = 0."""

    approximation: Approximation
    is_weak: bool
    shares: list[Array]
    misfits: list[Array]
    damped: list[Array]

    def excess(self, guess: float) -> list[Array]:
        return [
            np.maximum(guess * a, 3 * b) for a, b in zip(self.shares, self.misfits, strict=True)
        ]


def _search(task: Task, facts: Dissipation | None, reason: str = "") -> EquationSolution | None:
    """The indicator steers. `guess` is the ratio of the bound to it, as last seen.

    Where the indicator stalls, as at a jump that nothing smooths, an estimate may still fall.
    """
    splines, tolerance, guess, goal = task.first, task.tolerance, 1.0 if facts else 0.02, 1e-4
    best, least, lowest, idle, is_full = None, math.inf, math.inf, 0, False
    marked: Sequence[mesh.Marked | None] = [None] * task.axes
    for turn in range(ROUNDS):
        if not (now := _round(task, splines, facts, goal)):
            break
        level = _total(now.excess(guess)) / guess
        is_slow = turn > 2 and level > lowest / 5
        lowest, idle = min(lowest, level), 0 if level < 0.7 * lowest else idle + 1
        is_last, is_stalled = is_full or turn == ROUNDS - 1, idle >= PATIENCE
        # Rounds on a rectangle are dear, but the first ones have too few modes to judge by.
        is_stalled |= task.axes > 1 and turn > 2 and 3 * lowest < min(level, 0.1)
        if facts and (is_last or is_stalled) and guess * level > 30 * tolerance + 1e-11:
            break
        is_ready = guess * level <= tolerance and (task.axes == 1 or goal < tolerance)
        if is_ready or is_last or is_stalled or (not facts and lowest < min(level, 0.01)):
            solution = _judged(task, now, facts, reason)
            accuracy, rounding = solution.accuracy.max(), solution.relative(solution.rounding).max()
            log.debug("the bound is %.1e, of which rounding is %.1e", accuracy, rounding)
            if accuracy <= tolerance:
                return solution
            is_noise = rounding > max(tolerance, accuracy / 4)
            gain = 0.9 if accuracy < 100 * tolerance else 0.7
            is_last |= is_stalled and (task.axes > 1 or not accuracy < gain * least)
            is_last |= is_noise or not task.floor < accuracy < math.inf
            if not best or accuracy < least:
                is_floor = is_noise or (accuracy < 1e-9 and not is_full)
                solver = replace(solution.solver, stop=Stop.ROUNDING if is_floor else Stop.MESH)
                best, least = replace(solution, solver=solver), accuracy
            if is_last:
                break
            guess = accuracy / max(_total(now.shares), 1e-6 * accuracy)

        shares = now.excess(guess)
        aim = max(tolerance / 4, AMBITION * _total(shares))
        excess = (each / aim * math.sqrt(sum(map(len, shares))) for each in shares)
        before, marked = marked, (fresh := list(map(mesh.Marked, splines, excess, now.damped)))
        splines, is_full = _remeshed(task, fresh, before, is_slow, ROOM[task.axes, bool(facts)])
        goal = (aim / 8 if aim > 10 * tolerance else tolerance / 30) / max(guess, 1)
    return best


def _round(task: Task, splines: Mesh, facts: Dissipation | None, goal: float) -> _Round | None:
    """None if rounding alone, times the growth that is proved, exceeds the tolerance."""
    projection = task.projection(splines)
    approximation = task.approximation(projection, goal, facts)
    scales = task.scales(approximation, projection, task.times)[1]
    growth = facts.growth if facts else approximation.growth
    if (
        facts
        and (1e-13 * growth(task.times[:, None]) * projection.size > task.tolerance * scales).any()
    ):
        return None
    indicator = Indicator(approximation, projection, task.signal, task.times, scales, growth)
    shares, is_weak = indicator.shares(0.0 if facts else FADING), False
    if facts and facts.smooths and _total(weak := indicator.shares(0.5)) < 0.3 * _total(shares):
        shares, is_weak = weak, True
    fits_start = not (task.wanted.all() or (task.has_breaks and task.wanted.any()))
    misfits = indicator.misfits() if fits_start else [0 * each for each in shares]
    sizes = [each.size for each in splines]
    log.debug("%s splines, %d modes: about %.1e", sizes, approximation.size, _total(shares))
    return _Round(approximation, is_weak, shares, misfits, indicator.damped)


def _judged(task: Task, found: _Round, facts: Dissipation | None, reason: str) -> EquationSolution:
    judge: Judge
    if facts:
        judge = Proof(found.approximation, facts, found.is_weak)
    else:
        judge = Estimate(found.approximation, task.finer(found.approximation), reason)
    return equation_solver(judge, task.tolerance).apply(task.sample, task.wanted)


def _remeshed(
    task: Task,
    marked: list[mesh.Marked],
    before: Sequence[mesh.Marked | None],
    is_slow: bool,
    room: int,
) -> tuple[Mesh, bool]:
    """The next mesh, and whether both it and this one fill the room."""
    splines, most = [each.splines for each in marked], room / len(task.problem.equation.rows)
    counts = [
        np.maximum(m.counts(is_slow), task.least(k, m.splines.edges)) for k, m in enumerate(marked)
    ]
    pins = [each.pins(earlier) for each, earlier in zip(marked, before, strict=True)]
    is_cut = False
    for _ in range(60):
        new = tuple(map(mesh.remeshed, splines, counts, pins))
        if math.prod(each.size for each in new) <= most:
            break
        counts, pins = [0.93 * each for each in counts], [1.3 * each for each in pins]
        is_cut = True
    return new, is_cut and math.prod(each.size for each in splines) > 0.85 * most


def _total(shares: list[Array]) -> float:
    return float(np.linalg.norm(np.concatenate(shares)))
