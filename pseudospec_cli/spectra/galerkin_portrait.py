"""The portrait of f''/b + f' on (0, a) with f = 0 at both ends, by Galerkin's method."""

import math

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.spectra.matrix_portrait import MatrixPortrait
from pseudospec_cli.spectra.portrait import View

MAX_DEGREE = 600


class GalerkinPortrait(MatrixPortrait):
    """Polynomials converge faster than any power, once they resolve the boundary layer.

    The eigenvalues are given, because rounding would scatter those of the matrix.
    """

    def __init__(self, view: View, a: float, b: float, eigenvalues: Array) -> None:
        self.a, self.b, self.parabola = a, b, b
        self.needed = 160 + round(4 * math.sqrt(a * b))
        degree = np.arange(min(self.needed, MAX_DEGREE))
        at_a = np.sqrt((2 * degree + 1) / a)  # the orthonormal Legendre polynomials at x = a
        derivative = 2 * np.triu(np.outer(at_a, at_a) * ((degree[:, None] + degree) % 2))
        basis = scipy.linalg.null_space([at_a, at_a * (-1) ** degree])
        slopes = derivative @ basis
        self._coefficients = at_a[:, None] * basis
        matrix = basis.T @ slopes - slopes.T @ slopes / b
        super().__init__(view, matrix, False, eigenvalues, self._on_grid)

    def _on_grid(self, state: Array) -> Array:
        x = self.grid.points[0]
        return np.polynomial.legendre.legval(2 * x / self.a - 1, self._coefficients @ state)

    def warnings(self) -> list[str]:
        re, im = self.axes
        # A pseudomode at z is made of e^{kx} with k²/b + k = z.
        waves = np.sqrt(self.b**2 / 4 + self.b * (re + 1j * im[:, None])).imag
        resolved = np.abs(waves).max() * self.a / 2 < 0.85 * self.size
        if resolved and self.needed <= MAX_DEGREE + 100:
            return super().warnings()
        remedy = "Lower a or b" if resolved else "Use a smaller --window"
        return [
            f"polynomials of degree {self.size + 1} do not resolve all of this portrait. {remedy}."
        ]
