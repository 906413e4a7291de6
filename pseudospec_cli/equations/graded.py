"""e^{tH} for the stiff H of a graded mesh, in double precision."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.balls import Rounded
from pseudospec_cli.core.drive import Cells
from pseudospec_cli.core.ladder import TINY, PlainLadder
from pseudospec_cli.core.signal import TERMS


class GradedLadder(PlainLadder):
    """For an H whose columns run from slow to fast.

    Squaring e^{hH} − I in place of e^{hH} keeps the digits of a slow column. So rounding acts like
    a residual of eps ‖H e_s‖ in the s-th mode, which the caller allows for; the rungs have no
    radius of their own. Errors are known to fade at the rate `decay`, or to grow if it is negative.
    """

    def __init__(self, matrix: Array, spacing: float, decay: float = 0.0) -> None:
        super().__init__(matrix, spacing)
        self.decay = decay

    def cells(self, start: Array, edges: Array) -> Iterator[Cells]:
        """Those of a drive with no input: halved towards 0, and until they meet at these edges."""
        units = np.unique(
            np.r_[1, np.round(edges[:-1] / self.unit), np.ceil(edges[-1] / self.unit)]
        )
        left, states = np.zeros(1), start[:, None]
        for level in range(self.levels(units[-1] * self.unit), -1, -1):
            following = np.r_[units, np.inf][np.searchsorted(units, left, "right")]
            split = following - left < 2.0**level
            if (whole := ~split & (left < units[-1])).any():
                none = np.zeros((TERMS, whole.sum(), 1))
                yield Cells(level, left[whole] * self.unit, states[:, whole], none, none[:1])
            if not split.any():
                return
            left, states = np.r_[left[split], left[split] + 2.0 ** (level - 1)], states[:, split]
            states = np.hstack([states, np.tensordot(self.rung(level - 1).mid, states, 1)])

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
