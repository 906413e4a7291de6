"""What a portrait holds: pseudospectra, growth, gain, and the numbers that sum them up."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Number, Real

import numpy as np

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array, as_numbers
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.errors import InputError
from pseudospec_cli.progress import track
from pseudospec_cli.spectra import transient
from pseudospec_cli.spectra.finding import Finding, Optimum
from pseudospec_cli.spectra.tasks import Spread, on_threads
from pseudospec_cli.spectra.window import Window, choose_levels, choose_window

AT_A_LEVEL = ("pseudospectral_abscissa", "pseudospectral_radius")
NAMES = (
    "spectral_abscissa",
    "numerical_abscissa",
    *AT_A_LEVEL,
    "kreiss_constant",
    "max_growth",
    "max_growth_time",
    "resolvent_peak",
    "resolvent_peak_frequency",
    "stability_radius",
)


@dataclass(frozen=True)
class View:
    """What to show; None leaves the choice to psx.

    `modes` are the λ_s in use up to time `end`. Disturbances and pseudomodes are given on `grid`.
    `spread` runs the bulk of the work.
    """

    window: Window | None = None
    points: int | None = None
    eps: Sequence[float] | None = None
    modes: Array | None = None
    end: float | None = None
    grid: Grid | None = None
    spread: Spread = on_threads

    def __post_init__(self) -> None:
        if self.window is not None:
            sides = as_numbers(self.window, "window")
            is_box = sides.shape == (4,) and np.isrealobj(sides) and np.abs(sides).max() < 1e100
            if not (is_box and (sides[::2] < sides[1::2]).all()):
                raise InputError(
                    f"{sides.tolist()} is no window. Write RE0,RE1,IM0,IM1 with RE0 < RE1 and "
                    "IM0 < IM1."
                )
        if self.points is not None and not (
            isinstance(self.points, Integral) and 2 <= self.points <= limits.PORTRAIT_POINTS
        ):
            raise InputError(
                f"{self.points} points are out of range. Use 2 to {limits.PORTRAIT_POINTS}."
            )
        for level in self.eps or ():
            checked_level(level)


class Portrait(ABC):
    """Each part is computed on first use.

    `whole` says that the spectrum is bounded and all known. `parabola` is the b of a curve
    −σ²/b + iσ to draw. A state is indexed [point], or [unknown, point] if there are several.
    `doubts` collects what is doubtful about single pseudomodes.
    """

    whole = False
    default_points = 100
    parabola: float | None = None

    def __init__(self, view: View) -> None:
        self.view = view
        self.doubts: list[str] = []
        self._found: dict[tuple[str, float], Finding] = {}

    @property
    @abstractmethod
    def eigenvalues(self) -> Array:
        """Those that are known, from the right."""

    @property
    @abstractmethod
    def numerical_range(self) -> Array:
        """Points of its boundary, in order."""

    @property
    @abstractmethod
    def growth(self) -> tuple[Array, Array]:
        """Times that show the transient, and ‖e^{tA}‖ at each."""

    @property
    @abstractmethod
    def disturbance(self) -> Optimum:
        """The initial state that grows most; where growth has no end, by the last time shown."""

    @property
    @abstractmethod
    def gain(self) -> tuple[Array, Array]:
        """Frequencies that show the resonances, and the gain at each."""

    @property
    @abstractmethod
    def resonance(self) -> Optimum:
        """The forcing that is amplified most, and the response to it."""

    @abstractmethod
    def norms(self, times: Array) -> Array:
        """‖e^{tA}‖ at any times."""

    @abstractmethod
    def gains(self, frequencies: Array) -> Array:
        """The gain at any frequencies."""

    @abstractmethod
    def sigma_at(self, z: Array) -> Array:
        """σ_min(z − A), to three digits."""

    @abstractmethod
    def pseudomode(self, z: complex) -> tuple[float, Array]:
        """σ_min(z − A), and the unit v for which ‖Av − zv‖ is that."""

    @abstractmethod
    def _find(self, name: str, eps: float) -> Finding: ...

    def find(self, name: str, eps: float = 0) -> Finding:
        """The quantity with one of the NAMES. Those AT_A_LEVEL need an ε."""
        if (name, eps) not in self._found:
            self._found[name, eps] = self._find(name, eps)
        return self._found[name, eps]

    @cached_property
    def findings(self) -> list[tuple[str, float | None, Finding]]:
        """Each quantity's name, its ε if it has one, and its value."""
        rows = [(n, e) for n in NAMES for e in (self.levels if n in AT_A_LEVEL else [0.0])]
        return [(name, eps or None, self.find(name, eps)) for name, eps in track(rows, "table")]

    @property
    def alpha(self) -> float:
        return float(self.eigenvalues.real.max(initial=-np.inf))

    @property
    def omega(self) -> float:
        return self.find("numerical_abscissa").value or 0.0

    @property
    def floor(self) -> float:
        """The level below which rounding decides σ_min."""
        return 0.0

    @property
    def framed(self) -> Array:
        """The eigenvalues that the window is chosen round."""
        return self.eigenvalues

    @property
    def doubtful(self) -> Array:
        """Marks the eigenvalues that may belong to the discretisation, or to rounding."""
        return np.zeros(len(self.eigenvalues), bool)

    @property
    def grid(self) -> Grid:
        assert self.view.grid
        return self.view.grid

    @cached_property
    def axes(self) -> tuple[Array, Array]:
        """The real and imaginary parts of the grid in the plane."""
        view = self.view
        window = view.window or choose_window(
            self.framed, view.modes, self.numerical_range, self.whole, view.end
        )
        points = view.points or self.default_points
        return np.linspace(*window[:2], points), np.linspace(*window[2:], points)

    @cached_property
    def sigma(self) -> Array:
        """σ_min on that grid."""
        return self.sigma_min(*self.axes)

    def sigma_min(self, re: Array, im: Array) -> Array:
        """Indexed [im, re]."""
        return self.sigma_at(re + 1j * im[:, None])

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
        # The rates that matter may fall between the columns of the grid.
        near = np.geomspace(0.1, 100, self.default_points // 8) / times[-1]
        height = self.eigenvalues[:1].imag.sum()
        sigmas = np.r_[self.sigma.min(axis=0), self.sigma_at(near + 1j * height)]
        return transient.lower_bounds(
            times, norms, np.r_[self.axes[0], near], 1.01 * sigmas + self.floor
        )

    def gallery(self, z: Array) -> tuple[Array, Array, Array]:
        """At or near these points: z, ‖Av − zv‖ and a unit v that makes it about the least."""
        sigmas, modes = zip(*map(self.pseudomode, z), strict=True)
        return z, np.array(sigmas), np.array(modes)

    def cost(self) -> str:
        """What will make the whole portrait slow, if anything."""
        return ""

    def notes(self) -> list[str]:
        """What a user should know about how the picture was made."""
        return []

    def warnings(self) -> list[str]:
        text = f"rounding shapes the contours below eps = {10 * self.floor:.0e}. Use larger levels."
        return [text] * bool(self.levels[-1] < 10 * self.floor) + self.doubts


def checked_level(eps: float) -> float:
    if not (isinstance(eps, Real) and 0 < eps < 1e100):
        raise InputError(f"the level {eps} is out of range. Use a positive eps, such as 1e-2.")
    return float(eps)


def checked_point(z: complex) -> complex:
    if not (isinstance(z, Number) and abs(z) < 1e100):
        raise InputError(f"{z} is no point of the plane. Use a finite number, such as -1+2j.")
    return complex(z)
