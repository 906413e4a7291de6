"""One set of modes G with its H and its fit, for some of the states and some of the time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.balls import Ball, Inexact
from pseudospec_cli.core.diagonal import Diagonal
from pseudospec_cli.core.drive import Drive
from pseudospec_cli.core.fits import Fit
from pseudospec_cli.core.ladder import Ladder

Flow = Diagonal | Ladder  # e^{tH}


@dataclass(frozen=True, eq=False)
class Window:
    """u[states] = modes @ y, where y' = Hy + source @ g from the time `start` on.

    A window that starts after 0 takes over from the one before it, whose last state it fits.
    """

    modes: Array
    flow: Flow
    fit: Fit
    start: float = 0.0
    states: Array | slice = field(default_factory=lambda: slice(None))
    source: Inexact | None = None

    @classmethod
    def diagonal(cls, modes: Array, eigenvalues: Array, fit: Fit, start: float = 0.0) -> Window:
        flow = Diagonal.of(modes, eigenvalues)
        return cls(flow.fold(modes), flow, fit, start)

    def coordinates(self, data: Array) -> Inexact:
        """y at the start, for finite data on this window's states."""
        fitted = self._fit(data)
        return fitted if isinstance(fitted, Inexact) else self.flow.exact(fitted)

    @property
    def is_enclosed(self) -> bool:
        """Whether the modes span everything, so that the radius of y is the whole error."""
        return isinstance(self.fit.rows, Inexact)

    @property
    def is_precise(self) -> bool:
        """Whether it is enclosed entry by entry, beyond double precision."""
        return isinstance(self.fit.rows, Ball)

    def enclosure(self, y: Inexact) -> Inexact:
        """G y for a precise window, whose sum may cancel where the states differ in scale."""
        rows, columns = self.modes.shape
        is_identity = (
            rows == columns == np.count_nonzero(self.modes) == (self.modes.diagonal() == 1).sum()
        )
        assert isinstance(y, Ball)
        return y if is_identity else Ball.of(self.modes) @ y

    @cached_property
    def drive(self) -> Drive:
        assert self.source is not None
        return Drive(self.flow.ladder, self.source)

    @cached_property
    def _fit(self) -> Callable[[Array], Array | Inexact]:
        return self.fit.prepared(self.modes, self.flow.norms)

    def magnitudes(self, coordinates: Array) -> Array:
        """|φ|, the size of each mode's own coefficient."""
        return np.abs(self.flow.coefficients(coordinates))
