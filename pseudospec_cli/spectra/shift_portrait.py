"""The portrait of d/dx on (0, a) with f(a) = 0, in closed form.

Its pseudospectra are half planes, which no matrix reproduces away from the real axis.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.spectra.portrait import CONTRACTION, UNBOUNDED, Finding, Portrait, View


class ShiftPortrait(Portrait):
    def __init__(self, view: View, a: float) -> None:
        super().__init__(view)
        self.a = a

    @property
    def eigenvalues(self) -> Array:
        return np.empty(0, complex)

    @property
    def omega(self) -> float:
        return 0.0

    @property
    def numerical_range(self) -> Array:
        return 1e9j / self.a * np.array([-1, 0, 1])  # the left half plane

    @property
    def growth(self) -> tuple[Array, Array]:
        times = self.a * np.linspace(0, 1.25, 1001)
        return times, self.norms(times)

    def norms(self, times: Array) -> Array:
        return 1.0 * (times < self.a)

    def sigma_min(self, re: Array, im: Array) -> Array:
        return np.tile([math.exp(self._log_sigma(x)) for x in re], (len(im), 1))

    def spectral_abscissa(self) -> Finding:
        return Finding(-math.inf, "the spectrum is empty")

    def abscissa(self, eps: float) -> Finding:
        ends = -1000 / self.a, 2 * eps
        return Finding(_root(lambda x: self._log_sigma(x) - math.log(eps), *ends))

    def radius(self, eps: float) -> Finding:
        return UNBOUNDED

    def transient(self) -> tuple[Finding, Finding, Finding]:
        return CONTRACTION

    def _log_sigma(self, x: float) -> float:
        """The least ‖(x − A) f‖ / ‖f‖ is taken at f = sin k(a − y), where k cot ka = −x.

        Left of x = −1/a, k is imaginary.
        """
        slope = -x * self.a
        if slope < 1:
            k = _root(lambda k: math.cos(k) - slope * np.sinc(k / math.pi), 0, 3.2)
            return math.log(math.hypot(x, k / self.a))
        k = _root(lambda k: k / math.tanh(k) - slope, 1e-100, slope + 1)
        return math.log(-2 * k / math.expm1(-2 * k) / self.a) - k


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    return scipy.optimize.brentq(function, low, high, xtol=1e-15, maxiter=1000)
