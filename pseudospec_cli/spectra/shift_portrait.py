"""The portrait of d/dx on (0, a) with f(a) = 0, in closed form.

Its pseudospectra are half planes, which no matrix reproduces away from the real axis.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.spectra.finding import NO_GROWTH, UNBOUNDED, Finding, Optimum
from pseudospec_cli.spectra.portrait import Portrait, View


class ShiftPortrait(Portrait):
    def __init__(self, view: View, a: float) -> None:
        super().__init__(view)
        self.a = a

    @property
    def eigenvalues(self) -> Array:
        return np.empty(0, complex)

    @property
    def numerical_range(self) -> Array:
        return 1e9j / self.a * np.array([-1, 0, 1])  # the left half plane

    @property
    def growth(self) -> tuple[Array, Array]:
        times = self.a * np.linspace(0, 1.25, 1001)
        return times, self.norms(times)

    def norms(self, times: Array) -> Array:
        return 1.0 * (times < self.a)

    def gains(self, frequencies: Array) -> Array:
        return np.full(len(frequencies), 2 * self.a / np.pi)

    def sigma_at(self, z: Array) -> Array:
        re, back = np.unique(z.real, return_inverse=True)
        return np.exp([self._least(x)[0] for x in re])[back].reshape(z.shape)

    def pseudomode(self, z: complex) -> tuple[float, Array]:
        log_sigma, k = self._least(z.real)
        rest = 1 - self.grid.points[0] / self.a
        # sin(k · rest), but for a factor that would overflow when k is imaginary.
        shape = (
            np.sin(k.real * rest)
            if k.real
            else np.exp(k.imag * (rest - 1)) * -np.expm1(-2 * k.imag * rest)
        )
        mode = shape * np.exp(1j * z.imag * self.grid.points[0])
        return math.exp(log_sigma), mode / self.grid.norms(mode[:, None])

    @property
    def disturbance(self) -> Optimum:
        """Any datum that vanishes at x = 0 keeps its norm at first."""
        datum = math.sqrt(2 / self.a) * np.sin(np.pi * self.grid.points[0] / self.a)
        return Optimum(0.0, 1.0, datum, datum)

    @property
    def gain(self) -> tuple[Array, Array]:
        frequencies = np.array([0, 100 / self.a])
        return frequencies, self.gains(frequencies)

    @property
    def resonance(self) -> Optimum:
        phase, peak = np.pi / 2 * self.grid.points[0] / self.a, 2 * self.a / np.pi
        size = math.sqrt(2 / self.a)
        return Optimum(0.0, peak, size * np.sin(phase), peak * size * np.cos(phase))

    def _find(self, name: str, eps: float) -> Finding:
        if name == "pseudospectral_abscissa":
            ends = -1000 / self.a, 2 * eps
            return Finding(_root(lambda x: self._least(x)[0] - math.log(eps), *ends))
        return {
            "spectral_abscissa": Finding(-math.inf, "the spectrum is empty"),
            "numerical_abscissa": Finding(0.0),
            "pseudospectral_radius": UNBOUNDED,
            "kreiss_constant": Finding(1.0),
            "max_growth": NO_GROWTH,
            "max_growth_time": Finding(0.0),
            "resolvent_peak": Finding(2 * self.a / math.pi),
            "resolvent_peak_frequency": Finding(0.0, "the gain is the same at every frequency"),
            "stability_radius": Finding(math.pi / 2 / self.a),
        }[name]

    def _least(self, x: float) -> tuple[float, complex]:
        """log σ_min and ka. The least ‖(x − A) f‖ / ‖f‖ is at f = sin k(a − y), with k cot ka = −x.

        Left of x = −1/a, k is imaginary.
        """
        slope = -x * self.a
        if slope < 1:
            k = _root(lambda k: math.cos(k) - slope * np.sinc(k / math.pi), 0, 3.2)
            return math.log(math.hypot(x, k / self.a)), complex(k)
        k = _root(lambda k: k / math.tanh(k) - slope, 1e-100, slope + 1)
        return math.log(-2 * k / math.expm1(-2 * k) / self.a) - k, 1j * k


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    return scipy.optimize.brentq(function, low, high, xtol=1e-15, maxiter=1000)
