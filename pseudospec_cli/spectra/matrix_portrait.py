"""The portrait of a matrix."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.linear import Matrix, is_dense, norm_bound
from pseudospec_cli.core.threads import SMALL, serial
from pseudospec_cli.errors import SolveError
from pseudospec_cli.spectra import eigen, extremes, transient
from pseudospec_cli.spectra.exponential import norms_at, within_reach
from pseudospec_cli.spectra.kreiss import kreiss_constant
from pseudospec_cli.spectra.portrait import CONTRACTION, UNBOUNDED, Finding, Portrait, View
from pseudospec_cli.spectra.sigma_grid import SCHUR_SIZE, sigma_min
from pseudospec_cli.spectra.spectrum import Spectrum, spectrum

HUGE = 5000  # the order beyond which every sparse LU counts
LOCAL = "a local maximum: the global test is too costly at this size"


class MatrixPortrait(Portrait):
    """`bounded` is False if the matrix stands for a differential operator, whose far spectrum
    belongs to the discretisation. `exact` gives the true eigenvalues where they are known.
    """

    def __init__(
        self, view: View, matrix: Matrix, bounded: bool = True, exact: Array | None = None
    ) -> None:
        super().__init__(view)
        self.matrix, self.bounded, self.exact = matrix, bounded, exact
        self.size, self.small = matrix.shape[0], eigen.is_small(matrix)
        self.floor, self.whole = 10 * EPS * norm_bound(matrix), bounded and self.small
        self.default_points = 100 if self.size <= SCHUR_SIZE else 60 if self.size <= HUGE else 24

    @property
    def eigenvalues(self) -> Array:
        return self._spectrum.values

    @cached_property
    def omega(self) -> float:
        omega = eigen.numerical_abscissa(self.matrix)
        return 0.0 if abs(omega) <= self.floor else omega

    @cached_property
    def numerical_range(self) -> Array:
        """All of it, or for a stiff matrix the right-hand end."""
        half = np.linspace(0, 1, 61 if self.size <= 300 else 25 if self.size <= HUGE else 11)
        angles = np.pi * half if self.whole else 1.5 * half**1.5
        with serial(self.size < SMALL or not is_dense(self.matrix)):
            upper = eigen.numerical_range(self.matrix, angles)
            real = not np.iscomplexobj(self.matrix)
            lower = upper.conj() if real else eigen.numerical_range(self.matrix, -angles)
        return np.r_[lower[::-1], upper]

    @cached_property
    def growth(self) -> tuple[Array, Array]:
        rate = max(self.alpha, norm_bound(self.matrix) / 1000) or 1.0
        return transient.curve(self.matrix, self._decay_time or self.view.end or 10 / rate)

    def norms(self, times: Array) -> Array:
        if not within_reach(self.matrix, times.max()):
            raise SolveError("the norm of exp(tA) is too costly at this size. Use earlier times.")
        return norms_at(self.matrix, times)

    def sigma_min(self, re: Array, im: Array) -> Array:
        return sigma_min(self.matrix, re, im)

    def spectral_abscissa(self) -> Finding:
        if self._alpha_error > max(1e-6 * abs(self.alpha), self.floor):
            return Finding(self.alpha, "ill-conditioned: rounding may have moved this eigenvalue")
        if 0 < abs(self.alpha) <= self.floor:
            return Finding(self.alpha, "zero to within rounding")
        found = "a lower bound: only part of the right edge of the spectrum was searched"
        return Finding(self.alpha, "" if self._spectrum.has_edge else found)

    def abscissa(self, eps: float) -> Finding:
        return self._extreme(extremes.abscissa, np.real, eps)

    def radius(self, eps: float) -> Finding:
        if not self.whole:
            return Finding(None, "too costly at this size") if self.bounded else UNBOUNDED
        return self._extreme(extremes.radius, np.abs, eps)

    def transient(self) -> tuple[Finding, Finding, Finding]:
        if self.omega <= 0:
            return CONTRACTION
        # The mean of the eigenvalues is that of the diagonal, however sensitive each may be.
        surely = max(self.alpha - self._alpha_error, self.matrix.diagonal().real.mean())
        if surely > self.floor:
            return (Finding(math.inf, "infinite: A is unstable"),) * 3
        with self._threads():
            lasting = self.eigenvalues[self.eigenvalues.real >= 20 * min(self.alpha, -self.floor)]
            frequency = np.abs(lasting.imag).max(initial=0)
            top, time, resolved = transient.peak(self.matrix, *self.growth, frequency)
            if self._decay_time is None:
                note = f"up to t = {self.growth[0][-1]:.3g} only"
                kreiss = Finding(None, "unknown: rounding leaves open whether A is stable")
            else:
                note = "" if self.small else "to two or three digits"
                note = note if resolved else "the highest peak found; the norm oscillates fast"
                value, tested = kreiss_constant(self.matrix, self.eigenvalues, self.omega)
                kreiss = Finding(value, "" if tested else LOCAL)
        return kreiss, Finding(top, note), Finding(time, note)

    @cached_property
    def _spectrum(self) -> Spectrum:
        if self.exact is not None:
            return Spectrum(self.exact, np.zeros(len(self.exact)))
        return spectrum(self.matrix)

    @property
    def _alpha_error(self) -> float:
        return float(self._spectrum.errors[0])

    @cached_property
    def _decay_time(self) -> float | None:
        stable = self.alpha < -self.floor
        return transient.decay_time(self.matrix, -1 / self.alpha) if stable else None

    def _extreme(
        self, search: Callable[..., tuple[float, bool]], height: Callable[..., Array], eps: float
    ) -> Finding:
        """Search from the highest eigenvalue, and from the highest grid point that is inside."""
        if eps < 10 * self.floor:
            return Finding(None, f"rounding decides it; use eps >= {10 * self.floor:.0e}")
        re, im = self.axes
        inside = (re + 1j * im[:, None])[self.sigma < 0.99 * eps]
        inside = inside[np.argsort(np.abs(inside.imag), kind="stable")]
        groups = [inside] if len(inside) and self.size > HUGE else [inside, self.eigenvalues]
        with self._threads():
            seeds = [group[height(group).argmax()] for group in groups if len(group)]
            value, is_global = search(self.matrix, eps, seeds)
        return Finding(value, "" if is_global else LOCAL)

    def _threads(self) -> AbstractContextManager[None]:
        return serial(self.size < SMALL or not self.small)
