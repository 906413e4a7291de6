"""Pseudospectra, transient growth, and the numbers that sum them up."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.linear import Matrix, is_dense, norm_bound
from pseudospec_cli.core.threads import SMALL, serial
from pseudospec_cli.progress import track
from pseudospec_cli.spectra import extremes, transient
from pseudospec_cli.spectra.eigen import is_small, numerical_abscissa, numerical_range, spectrum
from pseudospec_cli.spectra.kreiss import kreiss_constant
from pseudospec_cli.spectra.sigma_grid import SCHUR_SIZE, sigma_min
from pseudospec_cli.spectra.window import Window, choose_levels, choose_window

EIGENVALUES = 30  # of a large matrix
LOCAL = "a local maximum: the global test is too costly at this size"
UNSTABLE = "infinite: A is unstable"


class Quantity(NamedTuple):
    quantity: str
    eps: float | None
    value: float | None
    note: str = ""


@dataclass(frozen=True)
class Portrait:
    """The portrait of a matrix. Each part is computed on first use, and None means 'choose'.

    `bounded` is False if the matrix stands for a differential operator, whose far spectrum
    belongs to the discretisation. `exact` gives the true eigenvalues where they are known, and
    `modes` the λ_s in use.
    """

    matrix: Matrix
    bounded: bool = True
    exact: Array | None = None
    modes: Array | None = None
    end: float | None = None
    window: Window | None = None
    points: int | None = None
    eps: Sequence[float] | None = None

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        if self.exact is not None:
            return self.exact, np.zeros(len(self.exact))
        return spectrum(self.matrix, EIGENVALUES)

    @property
    def eigenvalues(self) -> Array:
        return self._spectrum[0]

    @property
    def alpha(self) -> float:
        """The spectral abscissa."""
        return float(self.eigenvalues.real.max(initial=-np.inf))

    @cached_property
    def omega(self) -> float:
        """The numerical abscissa, with rounding noise around zero removed."""
        omega = numerical_abscissa(self.matrix)
        return 0.0 if abs(omega) <= self.floor else omega

    @cached_property
    def floor(self) -> float:
        """The level below which rounding decides σ_min."""
        return 10 * EPS * norm_bound(self.matrix)

    @cached_property
    def numerical_range(self) -> Array:
        """Points of its boundary, anticlockwise from the left; denser on the right."""
        n, real = self.matrix.shape[0], not np.iscomplexobj(self.matrix)
        half = np.linspace(0, 1, 61 if n <= 300 else 21 if n <= 5000 else 7)[1:]
        angles = np.r_[0, np.pi * half if self._whole else 1.5 * half]
        with serial(n < SMALL or not is_dense(self.matrix)):
            upper = numerical_range(self.matrix, angles)
            lower = upper.conj() if real else numerical_range(self.matrix, -angles)
        return np.r_[lower[::-1], upper]

    @cached_property
    def axes(self) -> tuple[Array, Array]:
        """The real and imaginary parts of the grid."""
        window = self.window or choose_window(
            self.eigenvalues, self.modes, self.numerical_range, self._whole, self.end
        )
        n = self.matrix.shape[0]
        points = self.points or (100 if n <= SCHUR_SIZE else 60 if n <= 5000 else 24)
        return np.linspace(*window[:2], points), np.linspace(*window[2:], points)

    @cached_property
    def sigma(self) -> Array:
        """σ_min[im, re]."""
        return sigma_min(self.matrix, *self.axes)

    @cached_property
    def levels(self) -> list[float]:
        """The values of ε, in decreasing order."""
        return sorted(set(self.eps or choose_levels(self.sigma, 100 * self.floor)), reverse=True)

    @cached_property
    def growth(self) -> tuple[Array, Array]:
        """Times, and ‖e^{tA}‖ at each."""
        if self._decay_time:
            return transient.curve(self.matrix, self._decay_time)
        rate = max(self.alpha, norm_bound(self.matrix) / 1000) or 1.0
        return transient.curve(self.matrix, self.end or 10 / rate)

    @property
    def lower_bound(self) -> Array:
        """What the grid of σ_min guarantees of `growth`."""
        sigmas = 1.01 * self.sigma.min(axis=0) + self.floor
        return transient.lower_bound(*self.growth, self.axes[0], sigmas)

    @cached_property
    def quantities(self) -> list[Quantity]:
        with serial(self.matrix.shape[0] < SMALL or not is_small(self.matrix)):
            return [
                Quantity("spectral_abscissa", None, self.alpha, self._alpha_note),
                Quantity("numerical_abscissa", None, self.omega),
                *(self._abscissa(eps) for eps in track(self.levels, "abscissae")),
                *(self._radius(eps) for eps in track(self.levels, "radii")),
                *self._transient(),
            ]

    @property
    def _whole(self) -> bool:
        """Whether all eigenvalues are known and mean something."""
        return self.bounded and is_small(self.matrix)

    @property
    def _alpha_note(self) -> str:
        if not len(self.eigenvalues):
            return "the spectrum is empty"
        if self._alpha_error > 1e-6 * max(abs(self.alpha), self.floor / 1e-6):
            return "ill-conditioned: rounding may have moved this eigenvalue"
        if self.exact is None and not is_small(self.matrix):
            return f"among {len(self.eigenvalues)} eigenvalues near the right edge"
        return ""

    @property
    def _alpha_error(self) -> float:
        return float(self._spectrum[1][:1].sum())

    @cached_property
    def _decay_time(self) -> float | None:
        if self.alpha >= -self.floor:
            return None
        return transient.decay_time(self.matrix, -1 / self.alpha if self.alpha > -math.inf else 0.1)

    def _seeds(self, eps: float, height: Array, grid_height: Array) -> list[complex]:
        """Points of the ε-pseudospectrum that are likely to lead to its extreme."""
        values, errors = self._spectrum
        seeds = []
        if self.exact is None:
            discs = np.minimum(eps * errors / max(self.floor / 10, 1e-300), np.abs(values).max())
            seeds = [values[height.argmax()], values[(height + discs).argmax()]]
        re, im = self.axes
        z = re + 1j * im[:, None]
        if (inside := self.sigma < 0.99 * eps).any():
            seeds.append(z[inside][(grid_height[inside] - 1e-9 * abs(z[inside].imag)).argmax()])
        if self.matrix.shape[0] > 5000:
            return seeds[-1:]
        return list(dict.fromkeys(seeds)) or [spectrum(self.matrix, 1)[0][0]]

    def _abscissa(self, eps: float) -> Quantity:
        if eps < 10 * self.floor:
            return Quantity("pseudospectral_abscissa", eps, None, self._too_small)
        heights = np.broadcast_to(self.axes[0], self.sigma.shape)
        value, is_global = extremes.abscissa(
            self.matrix, eps, self._seeds(eps, self.eigenvalues.real, heights)
        )
        return Quantity("pseudospectral_abscissa", eps, value, "" if is_global else LOCAL)

    def _radius(self, eps: float) -> Quantity:
        name, (re, im) = "pseudospectral_radius", self.axes
        if not self.bounded:
            return Quantity(name, eps, math.inf, "infinite: A is unbounded")
        if not is_small(self.matrix):
            return Quantity(name, eps, None, "too costly at this size")
        if eps < 10 * self.floor:
            return Quantity(name, eps, None, self._too_small)
        seeds = self._seeds(eps, np.abs(self.eigenvalues), np.hypot(re, im[:, None]))
        value, is_global = extremes.radius(self.matrix, eps, seeds)
        return Quantity(name, eps, value, "" if is_global else LOCAL)

    @property
    def _too_small(self) -> str:
        return f"rounding decides it; use eps >= {10 * self.floor:.0e}"

    def _transient(self) -> Iterator[Quantity]:
        names = "kreiss_constant", "max_growth", "max_growth_time"
        values: Sequence[float | None]
        if self.omega <= 0:
            values, notes = (1.0, 1.0, 0.0), ["", "the norm never grows", ""]
        elif self.alpha > self.floor and (self.alpha > self._alpha_error or self._diverges):
            values, notes = [math.inf] * 3, [UNSTABLE] * 3
        elif self._decay_time is None:
            values = None, *transient.peak(self.matrix, *self.growth)
            so_far = f"up to t = {self.growth[0][-1]:.3g} only"
            notes = ["unknown: A is on the edge of stability", so_far, so_far]
        else:
            likely = np.argsort(self._spectrum[1] / self.eigenvalues.real)[:12]
            chosen = self.eigenvalues[np.union1d([0], likely)]
            kreiss, tested = kreiss_constant(self.matrix, chosen, self.omega)
            values = kreiss, *transient.peak(self.matrix, *self.growth)
            rough = "" if is_small(self.matrix) else "to two or three digits"
            notes = ["" if tested else LOCAL, rough, rough]
        return (
            Quantity(name, None, *rest) for name, *rest in zip(names, values, notes, strict=True)
        )

    @property
    def _diverges(self) -> bool:
        """Instability that no rounding explains: the mean of the eigenvalues is the trace's."""
        return bool(self.matrix.diagonal().real.mean() > self.floor)
