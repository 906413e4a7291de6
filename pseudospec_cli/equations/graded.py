"""e^{tH} for the stiff H of a graded mesh, in double precision."""

from __future__ import annotations

import math

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.balls import Rounded
from pseudospec_cli.core.ladder import TINY, PlainLadder


class GradedLadder(PlainLadder):
    """For an H whose columns run from slow to fast.

    Squaring e^{hH} − I in place of e^{hH} keeps the digits of a slow column. So rounding acts like
    a residual of eps ‖H e_s‖ in the s-th mode, which the caller allows for; the rungs have no
    radius of their own. Errors are known to fade at the rate `decay`, or to grow if it is negative.
    """

    def __init__(self, matrix: Array, spacing: float, decay: float = 0.0) -> None:
        super().__init__(matrix, spacing)
        self.decay = decay

    def _first(self) -> Rounded:
        step = self.unit / 16 * self.generator.mid
        self._change = step / 8
        for order in range(7, 0, -1):
            self._change = (step + step @ self._change) / order
        for _ in range(3):
            self._double()
        return self._next()

    def _next(self) -> Rounded:
        self._double()
        norm = math.exp(min(-self.decay * math.ldexp(self.unit, len(self._rungs)), 700))
        return Rounded(np.eye(self.size) + self._change, np.zeros(1), norm)

    def _double(self) -> None:
        self._change = 2 * self._change + self._change @ self._change
        self._change[np.abs(self._change) < TINY] = 0
