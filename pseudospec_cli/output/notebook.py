"""A portrait as Python users meet it."""

from __future__ import annotations

import io
import math
import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pseudospec_cli.core.arrays import Array, as_numbers, as_times
from pseudospec_cli.errors import AccuracyWarning, InputError, suggest
from pseudospec_cli.spectra import portrait as spectra

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Portrait:
    """What `portrait` returns. Each value is computed on first use, and then kept.

    A value that is only local, a bound or unconverged raises an AccuracyWarning that says so, and
    one that cannot be given is NaN.
    """

    def __init__(self, source: spectra.Portrait) -> None:
        self._source = source

    @property
    def spectral_abscissa(self) -> float:
        """The largest real part of an eigenvalue: the growth rate in the long run."""
        return self._value("spectral_abscissa")

    @property
    def numerical_abscissa(self) -> float:
        """The largest growth rate at t = 0."""
        return self._value("numerical_abscissa")

    def pseudospectral_abscissa(self, eps: float) -> float:
        """The largest spectral abscissa after a perturbation of norm eps."""
        return self._value("pseudospectral_abscissa", spectra.checked_level(eps))

    def pseudospectral_radius(self, eps: float) -> float:
        """The largest spectral radius after a perturbation of norm eps."""
        return self._value("pseudospectral_radius", spectra.checked_level(eps))

    @property
    def kreiss_constant(self) -> float:
        return self._value("kreiss_constant")

    @property
    def max_growth(self) -> float:
        """The largest ‖e^{tA}‖. The energy grows by its square."""
        return self._value("max_growth")

    @property
    def max_growth_time(self) -> float:
        return self._value("max_growth_time")

    @property
    def resolvent_peak(self) -> float:
        """The largest ‖C (iωE − A)⁻¹ B‖."""
        return self._value("resolvent_peak")

    @property
    def resolvent_peak_frequency(self) -> float:
        return self._value("resolvent_peak_frequency")

    @property
    def stability_radius(self) -> float:
        """The norm of the least perturbation that makes A unstable."""
        return self._value("stability_radius")

    @property
    def eigenvalues(self) -> Array:
        """From the right. Of an equation, only those that have converged."""
        return self._source.eigenvalues

    @property
    def doubtful(self) -> Array:
        """Marks the eigenvalues that may belong to the grid, or to rounding."""
        return self._source.doubtful

    @property
    def x(self) -> Array:
        """The points at which states are given."""
        return self._source.grid.points[0]

    @property
    def y(self) -> Array | None:
        return (*self._source.grid.points, None)[1]

    @property
    def optimal_initial(self) -> Array:
        """The state of norm 1 that grows most, indexed [point] or [unknown, point]."""
        self._value("max_growth")
        return self._source.disturbance.cause

    @property
    def optimal_response(self) -> Array:
        """What that state becomes."""
        self._value("max_growth")
        return self._source.disturbance.effect

    @property
    def peak_forcing(self) -> Array:
        """The forcing of norm 1 that is amplified most."""
        self._value("resolvent_peak")
        return self._source.resonance.cause

    @property
    def peak_response(self) -> Array:
        self._value("resolvent_peak")
        return self._source.resonance.effect

    @property
    def re(self) -> Array:
        return self._source.axes[0]

    @property
    def im(self) -> Array:
        return self._source.axes[1]

    @property
    def sigma_min(self) -> Array:
        """σ_min(z − A) over the window, indexed [im, re]."""
        self._warn(self._source.warnings())
        return self._source.sigma

    def growth(self, times: ArrayLike) -> Array:
        """‖e^{tA}‖ at each time."""
        return self._source.norms(as_times(times))

    def gain(self, frequencies: ArrayLike) -> Array:
        """‖C (iωE − A)⁻¹ B‖ at each frequency."""
        values = np.atleast_1d(as_numbers(frequencies, "frequencies"))
        if np.iscomplexobj(values) or values.ndim != 1:
            raise InputError("frequencies must be one real number or a list of them.")
        return self._source.gains(values)

    def pseudomode(self, z: complex) -> Array:
        """The state v of norm 1 with the least ‖Av − zv‖."""
        known = len(self._source.doubts)
        mode = self._source.pseudomode(spectra.checked_point(z))[1]
        self._warn(self._source.doubts[known:])
        return mode

    def plot(self, figure: str = "pseudospectra", at: complex | None = None) -> Figure:
        """Draw pseudospectra, growth, disturbance or gain; or with `at`, the pseudomode there."""
        from matplotlib import pyplot

        from pseudospec_cli.output.portrait_figures import figures

        known = figures(self._source, None if at is None else spectra.checked_point(at))
        if (name := figure if at is None else "pseudomode") not in known:
            raise InputError(f"there is no figure '{name}'. {suggest(name, known)}")
        draw, size = known[name]
        draw(drawn := pyplot.figure(figsize=size, layout="constrained"))
        self._warn(self._source.warnings() if name == "pseudospectra" else self._source.doubts)
        return drawn

    def _repr_png_(self) -> bytes:
        from matplotlib import pyplot

        figure, file = self.plot(), io.BytesIO()
        figure.savefig(file, format="png")
        pyplot.close(figure)
        return file.getvalue()

    def _value(self, name: str, eps: float = 0) -> float:
        found = self._source.find(name, eps)
        self._warn([f"{name}: {found.note}."] * found.doubtful, 4)
        return math.nan if found.value is None else float(found.value)

    @staticmethod
    def _warn(texts: list[str], level: int = 3) -> None:
        for text in texts:
            warnings.warn(text, AccuracyWarning, stacklevel=level)
