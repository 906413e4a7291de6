"""Gauss rules with a proof of their error, for integrands that are analytic in pieces."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import acb, arb, ctx

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.digits.balls import Number

PANELS = 3000


class Rule(NamedTuple):
    nodes: Array
    weights: Array
    error: Number


def gauss(length: Number, size: Callable[[Number], Number], target: Number, depth: int) -> Rule:
    """A rule on (0, length) with an error near `target`, unless `depth` halvings do not reach it.

    `size(z)` bounds the integrand on a real ball, and its analytic continuation on a complex one.
    If that is at most M in the Bernstein ellipse with ρ = 4, then n nodes on a panel of half-width
    h err by at most (64/15) h M ρ^{2−2n} / (ρ² − 1). A panel round a jump or a kink is halved
    until it is too narrow to matter, and is then left out.
    """
    typical = [each for k in (1, 3, 5) if (each := size(length * k / 7)).is_finite()]
    most = max(24, 2 * _needed(max(typical, default=1) / target))  # beyond which halving pays
    level, half, error = [length / 2], length / 2, arb(0)
    smooth: list[tuple[Number, Number, Number]] = []
    for left in range(depth, -1, -1):
        rest, is_last = [], not left or len(smooth) + 2 * len(level) > PANELS
        for middle in level:
            scale = 5 * half * size(acb(arb(middle, half * 17 / 8), arb(0, half * 15 / 8)))
            if scale.is_finite() and (is_last or _needed(scale / target) <= most):
                smooth.append((middle, half, scale))
            elif (whole := 2 * half * size(arb(middle, half))) < target or is_last:
                error += whole
            else:
                rest += [middle - half / 2, middle + half / 2]
        level, half = rest, half / 2
    nodes, weights = [np.empty(0, object)], [np.empty(0, object)]
    target = error if error > target else target  # the smooth parts need be no better
    for middle, half, scale in smooth:
        count = 4 * math.ceil(min(_needed(scale / target), most) / 4)
        local, local_weights = _legendre(count, ctx.prec)
        nodes.append(middle + half * local)
        weights.append(half * local_weights)
        error += scale / arb(16) ** count
    return Rule(np.concatenate(nodes), np.concatenate(weights), error)


def _needed(ratio: Number) -> int:
    """The nodes that make an error smaller by this ratio."""
    return math.ceil(min(float(ratio.upper().log()), 1e9) / math.log(16)) if ratio > 16 else 1


@lru_cache(256)
def _legendre(count: int, bits: int) -> Array:
    return np.array([arb.legendre_p_root(count, k, weight=True) for k in range(count)], object).T
