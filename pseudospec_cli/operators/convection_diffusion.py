"""Convection-diffusion with constant coefficients (section 5 of the paper)."""

import math

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.options import Options
from pseudospec_cli.core.quadrature import Panels, resolve
from pseudospec_cli.errors import InputError
from pseudospec_cli.modes.closed_form import Family
from pseudospec_cli.operators.base import require_positive
from pseudospec_cli.operators.interval import IntervalOperator
from pseudospec_cli.spectra.galerkin_portrait import GalerkinPortrait
from pseudospec_cli.spectra.portrait import Portrait, View

PORTRAIT_EIGENVALUES = 600
REACH = 9  # standard deviations beyond which the kernel is below rounding level


class ConvectionDiffusion(IntervalOperator):
    """A f = f''/b + f' on (0, a) with f(0) = f(a) = 0."""

    def __init__(self, a: float = 20.0, b: float = 20.0, density: float | None = None) -> None:
        super().__init__(a, density)
        require_positive("b", b)
        self.b, self.diffusion = float(b), 1 / b

    @property
    def c_limit(self) -> float:
        return min(self.a * self.b / 2, super().c_limit)

    def validate(self, options: Options) -> None:
        a, b, c = self.a, self.b, options.c
        largest = self.arithmetic.largest_exponent - 10  # with room for sums
        if options.method == "pseudospectral" and c is not None and not 0 < c < self.c_limit:
            raise InputError(
                f"c = {c:g} is out of range for a = {a:g} and b = {b:g}. "
                f"Use 0 < c < {self.c_limit:g} (c must stay below ab/2); 5 to 25 is usual.",
                "c",
            )
        if options.method == "spectral" and a * b / 2 > largest:
            raise InputError(
                f"the spectral expansion needs e^(ba/2) = e^{a * b / 2:g}, which overflows double "
                f"precision. Use b <= {2 * largest / a:g}, or method: pseudospectral.",
                "method",
            )
        if options.cutoff == "linear":
            raise InputError(
                "the linear cut-off has a corner, so it leaves the domain of a second-order "
                "operator. Use cutoff: exponential.",
                "cutoff",
            )
        super().validate(options)

    def pseudomodes(self, c: float, n: int) -> Family:
        """u_σ = e^{kx} − e^{(−b−k)x} and μ_σ = k²/b + k, where k = −c/a + iσ."""
        maths, sigmas = self.arithmetic, self.wavenumbers(n)
        slow = -c / self.a + maths.i * sigmas
        gap = self.b - 2 * c / self.a  # between the two rates of decay

        def values(x: Array) -> Array:
            u, layer = maths.waves(x, sigmas), np.expm1(-gap * x)[:, None]
            wave = (2 + layer) * maths.i * maths.imag(u) - layer * maths.real(u)
            return np.exp(-c / self.a * x)[:, None] * wave

        def slopes(x: Array) -> Array:
            first = np.exp(-c / self.a * x)[:, None] * maths.waves(x, sigmas)
            return slow * first + (self.b + slow) * np.exp(-gap * x)[:, None] * first.conj()

        return Family(
            eigenvalues=slow * slow / self.b + slow,
            values=values,
            slopes=slopes,
            frequency=np.abs(slow).max(),
            decay=self.b,
        )

    def eigenmodes(self, n: int) -> Family:
        """e_n = e^{−bx/2} sin(πnx/a), with duals (2/a) e^{bx/2} sin(πnx/a)."""
        sigmas = self.arithmetic.pi * np.arange(1, n + 1) / self.a

        def sines(x: Array, rate: float) -> Array:
            return self.arithmetic.envelope(rate * x)[:, None] * np.sin(np.outer(x, sigmas))

        return Family(
            eigenvalues=self.eigenvalues(n),
            values=lambda x: sines(x, -self.b / 2),
            dual=lambda x: 2 / self.a * sines(x, self.b / 2),
            frequency=sigmas[-1],
            decay=self.b / 2,
        )

    def eigenvalues(self, count: int) -> Array:
        sigmas = self.arithmetic.pi * np.arange(1, count + 1) / self.a
        return -self.b / 4 - sigmas**2 / self.b + 0 * self.arithmetic.i

    def projector_norms(self, count: int) -> Array:
        """‖P_n‖ = 1 / |⟨e_n, e_n*⟩| = 4π²n² · 2 sinh(ba/2) / (ba (b²a² + 4π²n²)) (Lemma 6)."""
        ba, squares = self.b * self.a, (2 * self.arithmetic.pi * np.arange(1, count + 1)) ** 2
        with np.errstate(over="ignore"):
            return squares / (ba * (ba**2 + squares)) * 2 * np.sinh(ba / 2)

    def exact(self, data: Data, x: Array, times: Array) -> Array:
        panels = resolve(data, self.a)[0]
        return np.array([self._convolve(data, panels, x, t) if t else data(x) for t in times])

    def kernel(self, grid: Grid, time: float) -> Array:
        if time == 0:
            raise InputError("at t = 0 the kernel is a delta function. Use later times.", "times")
        (x,) = grid.points
        return self._kernel(x, x, time)

    def portrait(self, view: View) -> Portrait:
        return GalerkinPortrait(view, self.a, self.b, self.eigenvalues(PORTRAIT_EIGENVALUES))

    def _convolve(self, data: Data, panels: Panels, x: Array, t: float) -> Array:
        """∫ K_t(x, y) f(y) dy, over the y near x + t where the kernel is not negligible."""
        deviation = math.sqrt(2 * t / self.b)
        if deviation < 1e-9 * self.a:  # too narrow for doubles to place nodes in: a pure shift
            return ((x > 0) & (x + t < self.a))[:, None] * data(np.minimum(x + t, self.a))
        cell = 4 * deviation
        cells = np.unique(np.floor((x + t) / cell)[:, None] + np.arange(-3, 5))
        rule = panels.split(cells * cell)
        weighted = rule.weights[:, None] * data(rule.nodes)
        rows = []
        for part in np.array_split(x, math.ceil(len(x) / 16)):
            ends = part[0] + t - REACH * deviation, part[-1] + t + REACH * deviation
            near = slice(*np.searchsorted(rule.nodes, ends))
            rows.append(self._kernel(part, rule.nodes[near], t) @ weighted[near])
        return np.vstack(rows)

    def _kernel(self, x: Array, y: Array, t: float) -> Array:
        """The method of images. Each image is the free kernel times a factor of at most 1."""
        a, b, x = self.a, self.b, x[:, None]
        total = np.zeros((len(x), len(y)))
        if -self.eigenvalues(1)[0].real * t > a * b / 2 + 750:  # all has decayed and underflows
            return total
        images = math.ceil(REACH * math.sqrt(2 * t / b) / (2 * a))
        for shift in a * np.arange(-images, images + 1):
            total += np.exp(-b / t * shift * (shift + x - y))
            total -= np.exp(-b / t * (x + shift) * (y + shift))
        return math.sqrt(b / (4 * math.pi * t)) * np.exp(-b * (y - x - t) ** 2 / (4 * t)) * total
