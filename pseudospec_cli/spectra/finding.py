"""A number of a portrait, with what a reader must know about it."""

import math
from typing import NamedTuple

from pseudospec_cli.core.arrays import Array


class Finding(NamedTuple):
    """A value, or None if there is none to give, and a note on it.

    `doubtful` marks a note that limits the value, where others only explain it.
    """

    value: float | None
    note: str = ""
    doubtful: bool = False


def hedged(value: float | None, *doubts: str) -> Finding:
    doubt = "; ".join(filter(None, doubts))
    return Finding(None if value is None else float(value), doubt, bool(doubt))


def uncertain(share: float) -> str:
    """The doubt about a value that rounding may have changed by this share of it."""
    if not share < 0.1:
        return "rounding decides it, so it may be wrong by any factor"
    return f"rounding leaves it uncertain by {share:.0e} of its size" if share > 1e-6 else ""


class Optimum(NamedTuple):
    """A `cause` of norm 1 and its `effect` of norm `size`, at a time or a frequency."""

    at: float
    size: float
    cause: Array
    effect: Array


UNBOUNDED = Finding(math.inf, "infinite: A is unbounded")
UNSTABLE = Finding(math.inf, "infinite: A is unstable")
OVERFLOW = Finding(math.inf, "finite, but beyond the range of double precision", True)
ZERO = Finding(0.0, "zero to within rounding")
NO_GROWTH = Finding(1.0, "the norm never grows")
LOCAL = "a local maximum, so a lower bound: the global test is too costly at this size"
