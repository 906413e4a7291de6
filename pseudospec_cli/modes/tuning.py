"""Choose c and N for closed-form modes, so that the bound meets a tolerance."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.progress import track

MAX_N = 256
CHEAP_N = 85  # past which an attempt costs more than the whole search for smooth data
RATIO = 1.1  # between neighbouring values of c
SAMPLE = 8  # data that stand in for a large family during the search

Make = Callable[[float, int], Solver]


def tune(
    make: Make, data: Data, times: Array, tolerance: float, largest_c: float, largest_n: int
) -> Solution:
    """The solution by the smallest `make(c, N)` found to meet the tolerance, or else the best.

    `largest_c` is 0 for modes that have no c.
    """
    sample = np.unique(np.linspace(0, data.count - 1, SAMPLE).astype(int))
    while True:
        best = _search(make, data.take(sample), times, tolerance, largest_c, min(largest_n, MAX_N))
        if len(sample) == data.count:
            return best
        everything = best.solver.apply(data, times)
        worst = np.argsort(everything.accuracy)[-SAMPLE // 2 :]
        if everything.ok.all() or not best.ok.all() or np.isin(worst, sample).all():
            return everything
        sample = np.union1d(sample, worst)


def limit(solution: Solution) -> Stop:
    """What keeps closed-form modes from doing better on the worst datum."""
    solver, datum = solution.solver, solution.accuracy.argmax()
    bound, misfit = solution.bound[:, datum].max(), solution.misfit[datum]
    rounding, tolerance = solution.rounding[:, datum], solver.tolerance
    by_rounding = rounding.max() > bound / 10
    by_fit = misfit > max(
        tolerance * solution.size[datum] if tolerance else bound / 3, rounding.min()
    )
    if solver.choice["method"] != "pseudospectral":
        is_spent = by_rounding or not by_fit or solver.expansion.condition > 1e14
        return Stop.DEPENDENT if is_spent else Stop.FEW
    if by_rounding or solver.expansion.condition > 1e15:
        return Stop.CANCELLATION
    if not by_fit:
        return Stop.ROUGH if tolerance else Stop.RETURN
    if solver.expansion.dim > 0.7 * solver.grid.size or misfit > 4 * solution.p[datum]:
        return Stop.GRID
    return Stop.ROUGH if tolerance else Stop.WAVES


def _search(
    make: Make, data: Data, times: Array, tolerance: float, largest_c: float, largest_n: int
) -> Solution:
    # What leaves at x = 0 comes back at x = a, weakened by e^{−c}: start just past that need.
    first_c = min(1 - math.log(tolerance), largest_c)

    @cache
    def attempt(rung: int, n: int) -> Solution:
        c = float(f"{min(first_c * RATIO**rung, largest_c):.3g}")
        return make(c, n).apply(data, times)

    def error(rung: int, n: int) -> float:
        return attempt(rung, n).accuracy.max()

    def best_rung(rung: int, n: int) -> int:
        """Walk along c while that pays; a larger c trades truncation for rounding."""
        for step in (1, -1, -5) if largest_c else ():
            while error(rung, n) > tolerance and error(rung + step, n) < 0.9 * error(rung, n):
                rung += step
        return rung

    def fewest(rung: int, low: int, n: int) -> Solution:
        while n - low > max(1, n / 20) and n <= CHEAP_N:
            middle = (low + n) // 2
            low, n = (low, middle) if error(rung, middle) <= tolerance else (middle, n)
        return attempt(rung, n)

    tried: list[tuple[int, int]] = []
    rung, goal, is_last = 0, 0.0, False
    for n in track(ladder(largest_n), "choosing N"):
        if n < min(goal, largest_n):
            continue
        if not _lacks_modes(attempt(rung, n)):
            rung = best_rung(rung, n)
        if error(rung, n) <= tolerance:
            return fewest(rung, tried[-1][1] if tried else 0, n)
        tried.append((rung, n))
        if is_last or (len(tried) > 2 and _stalled([attempt(*each) for each in tried[-3:]])):
            break
        if n > CHEAP_N / 3 and len(tried) > 1:
            goal = _needed(attempt(*tried[-2]), attempt(rung, n), data, tolerance)
            if is_last := goal > 1.1 * largest_n:
                if error(rung, n) > 0.9 * error(*tried[-2]):
                    break
                goal = CHEAP_N
    # Out of reach. Where rounding has a share, a smaller c may do better.
    rung, n = min(tried, key=lambda each: error(*each))
    if limit(attempt(rung, n)) is not Stop.CANCELLATION:
        return attempt(rung, n)
    rung = best_rung(rung, n)
    n = min((each for _, each in tried if n <= each <= 8 * n), key=lambda each: error(rung, each))
    return attempt(best_rung(rung, n), n)


def _needed(earlier: Solution, latest: Solution, data: Data, tolerance: float) -> float:
    """The least N that could meet the tolerance, as far as that can be told."""
    before, n = (int(each.solver.choice["N"]) for each in (earlier, latest))
    tails, error = _tails(data, latest.x[-1]), latest.accuracy.max()
    # Waves beyond N cannot be fitted. Eigenfunctions have two to a wave, and need no fewer.
    least = float(np.count_nonzero(tails > tolerance))
    if tails[n] > error / 4 or least > MAX_N:
        return least
    # The error comes from the ends. It falls like a power of N, which may yet steepen a little.
    order = math.log(earlier.accuracy.max() / error, n / before)
    return n if order > 0.2 and error * (n / MAX_N) ** (order + 1.5) < tolerance else math.inf


def _tails(data: Data, length: float) -> Array:
    """For each N, the largest share of a datum that lies in shorter waves, away from the ends."""
    x = np.linspace(0, 1, 32 * MAX_N, endpoint=False)
    f, taper = data(x * length), scipy.special.erfc((np.abs(x - 0.5) - 0.42) / 0.015) / 2
    units = taper[:, None] * f / np.maximum(column_norms(f), 1e-300)
    power = np.abs(np.fft.fft(units, axis=0, norm="ortho")) ** 2
    half = len(x) // 2
    return np.sqrt(np.cumsum(power[half:0:-1] + power[half:], axis=0)[::-1].max(axis=1))


def ladder(largest: int) -> list[int]:
    rungs = (round(5 * 1.5**k) for k in range(20))
    return [*(n for n in rungs if 1.2 * n < largest), largest]


def _lacks_modes(solution: Solution) -> bool:
    """Whether too few modes, and not c or rounding, are what limits the accuracy."""
    fit, on_grid = (solution.relative(part[None]).max() for part in (solution.misfit, solution.p))
    rounding = solution.relative(solution.rounding).max()
    only_between_points = 4 * on_grid < fit < 1e-3  # an effect of large c, not of missing waves
    return fit > max(solution.accuracy.max() / 4, rounding) and not only_between_points


def _stalled(recent: list[Solution]) -> bool:
    """Whether more modes have stopped helping, although they fit the data."""
    first, last = recent[0], recent[-1]
    return last.accuracy.max() > 0.8 * first.accuracy.max() and not _lacks_modes(last)
