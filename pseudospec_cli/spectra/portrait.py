"""What a portrait of an operator holds: pseudospectra, growth, and the numbers that sum them up."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.progress import track
from pseudospec_cli.spectra import transient
from pseudospec_cli.spectra.window import Window, choose_levels, choose_window


@dataclass(frozen=True)
class View:
    """What to show; None leaves the choice to psx. `modes` are the λ_s in use up to time `end`."""

    window: Window | None = None
    points: int | None = None
    eps: Sequence[float] | None = None
    modes: Array | None = None
    end: float | None = None


class Finding(NamedTuple):
    """A value, or None if there is none to give; and what qualifies it."""

    value: float | None
    note: str = ""


UNBOUNDED = Finding(np.inf, "infinite: A is unbounded")
CONTRACTION = Finding(1.0), Finding(1.0, "the norm never grows"), Finding(0.0)


class Portrait(ABC):
    """Each part is computed on first use.

    `floor` is the level below which rounding decides σ_min. `whole` says that the spectrum is
    bounded and all known. `parabola` is the b of a curve −σ²/b + iσ to draw.
    """

    floor = 0.0
    whole = False
    default_points = 100
    parabola: float | None = None

    def __init__(self, view: View) -> None:
        self.view = view

    @property
    @abstractmethod
    def eigenvalues(self) -> Array:
        """Those that are known, from the right."""

    @property
    @abstractmethod
    def omega(self) -> float:
        """The numerical abscissa."""

    @property
    @abstractmethod
    def numerical_range(self) -> Array:
        """Points of its boundary, in order."""

    @property
    @abstractmethod
    def growth(self) -> tuple[Array, Array]:
        """Times that show the transient, and ‖e^{tA}‖ at each."""

    @abstractmethod
    def norms(self, times: Array) -> Array:
        """‖e^{tA}‖ at any times."""

    @abstractmethod
    def sigma_min(self, re: Array, im: Array) -> Array:
        """σ_min(z − A), indexed [im, re]."""

    @abstractmethod
    def spectral_abscissa(self) -> Finding: ...

    @abstractmethod
    def abscissa(self, eps: float) -> Finding: ...

    @abstractmethod
    def radius(self, eps: float) -> Finding: ...

    @abstractmethod
    def transient(self) -> tuple[Finding, Finding, Finding]:
        """The Kreiss constant, the largest ‖e^{tA}‖, and its time."""

    @property
    def alpha(self) -> float:
        return float(self.eigenvalues.real.max(initial=-np.inf))

    @cached_property
    def axes(self) -> tuple[Array, Array]:
        """The real and imaginary parts of the grid."""
        view = self.view
        window = view.window or choose_window(
            self.eigenvalues, view.modes, self.numerical_range, self.whole, view.end
        )
        points = view.points or self.default_points
        return np.linspace(*window[:2], points), np.linspace(*window[2:], points)

    @cached_property
    def sigma(self) -> Array:
        """σ_min on that grid."""
        return self.sigma_min(*self.axes)

    @cached_property
    def levels(self) -> list[float]:
        """The values of ε, in decreasing order."""
        return sorted(
            set(self.view.eps or choose_levels(self.sigma, 100 * self.floor)), reverse=True
        )

    @cached_property
    def lower_bounds(self) -> tuple[Array, Array]:
        """What the pseudospectra guarantee of the norm at each time, and of its peak until then."""
        times, norms = self.growth
        near = (
            np.geomspace(0.1, 100, 16) / times[-1]
        )  # the rates that matter may fall between columns
        height = self.eigenvalues[:1].imag.sum(keepdims=True)
        sigmas = np.r_[self.sigma.min(axis=0), self.sigma_min(near, height)[0]]
        return transient.lower_bounds(
            times, norms, np.r_[self.axes[0], near], 1.01 * sigmas + self.floor
        )

    @cached_property
    def findings(self) -> list[tuple[str, float | None, Finding]]:
        """Each quantity's name, its ε if it has one, and its value."""
        names = "kreiss_constant", "max_growth", "max_growth_time"
        return [
            ("spectral_abscissa", None, self.spectral_abscissa()),
            ("numerical_abscissa", None, Finding(self.omega)),
            *(
                ("pseudospectral_abscissa", e, self.abscissa(e))
                for e in track(self.levels, "abscissae")
            ),
            *(("pseudospectral_radius", e, self.radius(e)) for e in track(self.levels, "radii")),
            *((name, None, found) for name, found in zip(names, self.transient(), strict=True)),
        ]

    def warnings(self) -> list[str]:
        if self.levels[-1] >= 10 * self.floor:
            return []
        return [
            f"rounding shapes the contours below eps = {10 * self.floor:.0e}. Use larger levels."
        ]
