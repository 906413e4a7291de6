"""The portrait of a differential operator on a given grid, of second order."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.spectra.finding import Finding
from pseudospec_cli.spectra.matrix_portrait import MatrixPortrait
from pseudospec_cli.spectra.portrait import View
from pseudospec_cli.spectra.spectrum import spectrum

COARSER = 0.85  # little enough for a grid that resolves a drift to stay as it is
DOUBTFUL = 1e-2  # the relative error from which an eigenvalue is marked


class GridPortrait(MatrixPortrait):
    """`rescaled(factor)` is the matrix on a grid whose density is that factor of this one's."""

    def __init__(self, view: View, matrix: Matrix, rescaled: Callable[[float], Matrix]) -> None:
        super().__init__(view, matrix, bounded=False)
        self.rescaled = rescaled

    @cached_property
    def doubtful(self) -> Array:
        """From the first that is doubtful on, a match on the other grid could be chance."""
        values = self.eigenvalues
        distances = np.abs(values - values[0])
        moved = self._errors > DOUBTFUL * np.maximum(np.abs(values), np.abs(values[:3]).max() / 10)
        return super().doubtful | (distances >= distances[moved].min(initial=np.inf))

    def notes(self) -> list[str]:
        text = (
            f"this portrait is that of the grid's matrix; {self.doubtful.sum()} of its "
            f"{len(self.doubtful)} eigenvalues are marked as doubtful. Raise density, or use "
            "operator: pde, which refines by itself."
        )
        return super().notes() + [text] * bool(self.doubtful.any())

    def _spectral_abscissa(self) -> Finding:
        found, error = super()._spectral_abscissa(), self._errors[0]
        if found.doubtful or error <= 1e-7 * abs(self.alpha):
            return found
        note = f"the grid moves this eigenvalue by about {error:.0e}"
        return Finding(found.value, note, bool(error > DOUBTFUL * abs(self.alpha)))

    @cached_property
    def _errors(self) -> Array:
        """By Richardson's rule."""
        others = spectrum(self.rescaled(COARSER)).values
        return np.abs(self.eigenvalues[:, None] - others).min(axis=1) / (COARSER**-2 - 1)
