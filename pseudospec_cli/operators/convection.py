"""Pure convection (section 4 of the paper)."""

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.options import Options
from pseudospec_cli.errors import InputError
from pseudospec_cli.modes.closed_form import Family
from pseudospec_cli.operators.interval import IntervalOperator
from pseudospec_cli.spectra.portrait import Portrait, View
from pseudospec_cli.spectra.shift_portrait import ShiftPortrait

NO_SPECTRUM = (
    "the spectrum of the convection operator is empty, so there are no eigenvectors to expand "
    "in. Use method: pseudospectral."
)


class Convection(IntervalOperator):
    """A f = f' on (0, a) with f(a) = 0, whose semigroup is a shift to the left."""

    def __init__(self, a: float = 20.0, density: float | None = None) -> None:
        super().__init__(a, density)

    def validate(self, options: Options) -> None:
        if options.method != "pseudospectral":
            raise InputError(NO_SPECTRUM, "method")
        if options.c is not None and options.c >= self.c_limit:
            raise InputError(
                f"c = {options.c:g} makes exp(-c) underflow. Use 0 <= c < {self.c_limit:g}; "
                "5 to 25 is usual.",
                "c",
            )
        super().validate(options)

    def pseudomodes(self, c: float, n: int) -> Family:
        """u_s = e^{λ_s x} with λ_s = −c/a + 2πis/a. For c = 0 this is Fourier series."""
        sigmas = self.wavenumbers(n)
        rates = -c / self.a + self.arithmetic.i * sigmas

        def values(x: Array) -> Array:
            return np.exp(-c / self.a * x)[:, None] * self.arithmetic.waves(x, sigmas)

        return Family(
            eigenvalues=rates,
            values=values,
            slopes=lambda x: values(x) * rates,
            frequency=np.abs(rates).max(),
            decay=c / self.a,
        )

    def eigenmodes(self, n: int) -> Family:
        raise InputError(NO_SPECTRUM, "method")

    def exact(self, data: Data, x: Array, times: Array) -> Array:
        def shifted(t: float) -> Array:
            inside = (x + t < self.a * (1 - self.arithmetic.blur)) | (t == 0)
            return inside[:, None] * data(np.minimum(x + t, self.a))

        return np.array([shifted(t) for t in times])

    def portrait(self, view: View) -> Portrait:
        return ShiftPortrait(view, self.a)
