"""The few things that a closed form needs, and that NumPy does only for doubles."""

from typing import Any

import numpy as np

from pseudospec_cli.core.arrays import Array


class Arithmetic:
    """Double precision. With `digits`, a subclass does the same on arrays of balls."""

    pi: Any = np.pi
    i: Any = 1j
    blur: Any = 1e-15  # the relative distance within which two points are one
    largest_exponent = 700.0

    def real(self, z: Array) -> Array:
        return z.real

    def imag(self, z: Array) -> Array:
        return z.imag

    def envelope(self, exponents: Array) -> Array:
        """exp, with a floor that keeps a mode from underflowing at every point of a coarse grid."""
        return np.exp(np.maximum(exponents, -600))

    def waves(self, x: Array, sigmas: Array) -> Array:
        """e^{iσx}, indexed [x, s]. Mirroring halves the work, and makes the pairs exact."""
        upper = np.exp(self.i * np.outer(x, sigmas[len(sigmas) // 2 :]))
        return np.hstack([upper[:, :0:-1].conj(), upper])
