"""The portrait of a matrix."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array, column_norms, product
from pseudospec_cli.core.linear import Map, Matrix, dense, is_dense, norm_bound
from pseudospec_cli.core.threads import SMALL, serial
from pseudospec_cli.spectra import eigen, extremes, numerical_range
from pseudospec_cli.spectra.evolution import Evolution, norms_at
from pseudospec_cli.spectra.extremes import HUGE
from pseudospec_cli.spectra.finding import (
    LOCAL,
    NO_GROWTH,
    OVERFLOW,
    UNBOUNDED,
    UNSTABLE,
    ZERO,
    Finding,
    Optimum,
    hedged,
    uncertain,
)
from pseudospec_cli.spectra.flow import conserved_axis
from pseudospec_cli.spectra.gain import Ports
from pseudospec_cli.spectra.kreiss import TESTED_SIZE, kreiss_constant
from pseudospec_cli.spectra.portrait import AT_A_LEVEL, Portrait, View
from pseudospec_cli.spectra.resolvents import Resolvents
from pseudospec_cli.spectra.response import Response
from pseudospec_cli.spectra.sigma_grid import Sigmas
from pseudospec_cli.spectra.spectrum import Axis, Spectrum, of_schur_form, spectrum
from pseudospec_cli.spectra.tasks import on_threads
from pseudospec_cli.spectra.window import NEAR


class MatrixPortrait(Portrait):
    """`bounded` is False if the matrix stands for a differential operator, whose far spectrum
    belongs to the discretisation. `exact` gives the true eigenvalues where they are known. `lift`
    turns a vector into a state as the user knows it. `noise` is the relative error with which the
    matrix was made.

    Each of the NAMES is a method, with a leading underscore.
    """

    def __init__(
        self,
        view: View,
        matrix: Matrix,
        bounded: bool = True,
        exact: Array | None = None,
        lift: Map | None = None,
        ports: Ports | None = None,
        noise: float = 0,
    ) -> None:
        super().__init__(view)
        self.size, self.small = matrix.shape[0], eigen.is_small(matrix)
        is_full = not is_dense(matrix) and (self.size <= 100 or matrix.nnz > self.size**2 / 10)
        self.matrix: Matrix = dense(matrix) if is_full else matrix
        self.bounded, self.exact, self.noise = bounded, exact, noise
        self.whole, self.lift, self.ports = bounded and self.small, lift, ports or Ports()
        self.default_points = 100 if self.size <= 600 else 60 if self.size <= HUGE else 24
        self.resolvents = Resolvents(self.matrix)
        self.sigmas = Sigmas(self.resolvents, view.spread)

    def values(self, state: Array) -> Array:
        """A state, given in the coordinates of the matrix, as the user knows it."""
        if self.lift:
            return self.lift(state)
        return state / math.sqrt(self.view.grid.weight) if self.view.grid else state

    @cached_property
    def floor(self) -> float:
        return 10 * EPS * norm_bound(self.matrix)

    @property
    def doubtful(self) -> Array:
        return self.spectrum.errors > np.maximum(1e-2 * np.abs(self.eigenvalues), self.floor)

    @property
    def eigenvalues(self) -> Array:
        return self.spectrum.values

    @cached_property
    def spectrum(self) -> Spectrum:
        if self.exact is not None:
            return Spectrum(self.exact, np.zeros(len(self.exact)))
        is_shared = self.resolvents.shares_eigenvalues
        found = of_schur_form(self.resolvents.schur) if is_shared else spectrum(self.matrix)
        return replace(found, errors=found.errors + self.noise * np.abs(found.values))

    @cached_property
    def numerical_range(self) -> Array:
        return numerical_range.boundary(self.matrix, self.whole)

    @property
    def growth(self) -> tuple[Array, Array]:
        return self._evolution.transient.shown

    @cached_property
    def disturbance(self) -> Optimum:
        time = self.find("max_growth_time").value or 0.0
        if not time:  # the limit of the best disturbances as t → 0
            return Optimum(0.0, 1.0, *_turned(self.values(self._right_end[1])) * 2)
        times, norms = self.growth
        time = time if time < math.inf else times[norms < 1e150][-1]
        size, initial, response = self._evolution.optimal(time)
        return Optimum(time, size, *_turned(self.values(initial), self.values(response)))

    @property
    def gain(self) -> tuple[Array, Array]:
        return self._response.gain.curve

    @cached_property
    def resonance(self) -> Optimum:
        frequency, size, forcing, response = self._response.resonance()
        ports = self.ports
        cause = ports.forcing or (self.values if ports.input is None else np.asarray)
        effect = ports.response or (self.values if ports.output is None else np.asarray)
        response = np.where(np.isfinite(response), response, 0)
        return Optimum(frequency, size, *_turned(cause(forcing), effect(response)))

    def gains(self, frequencies: Array) -> Array:
        return np.array([self._response.gain.at(frequency)[0] for frequency in frequencies])

    def norms(self, times: Array) -> Array:
        return norms_at(self.matrix, times, max(self.omega, 0))

    def sigma_at(self, z: Array) -> Array:
        return self.sigmas(z)

    def pseudomode(self, z: complex) -> tuple[float, Array]:
        probe = self.resolvents.probe(1e-12)
        mode = point = probe(z)
        for distance in (self.floor or 1e-100) * 100.0 ** np.arange(8):
            if not mode.sigma:  # z is an eigenvalue, or as good as one
                mode = probe(z + distance)
        state = self.resolvents.back(mode.vectors[:, 0])
        return point.sigma, _turned(self.values(state))[0]

    def gallery(self, z: Array) -> tuple[Array, Array, Array]:
        if self.resolvents.has_schur:
            states = self.resolvents.schur.pseudomodes(z)
        elif self.sigmas.modelled:  # the residuals are taken with the matrix itself
            small = self.sigmas.reduced.schur.pseudomodes(z)
            states = product(self.sigmas.model.basis.rows.T, small)
        else:
            return super().gallery(z[:: len(z) // 30 + 1])
        states = states / column_norms(states)
        residuals = column_norms(self.matrix @ states - states * z)
        return z, residuals, np.array([_turned(self.values(each))[0] for each in states.T])

    @cached_property
    def findings(self) -> list[tuple[str, float | None, Finding]]:
        """A large dense matrix's growth shares no work with its resolvent, so both run at once."""

        def of_resolvent() -> None:
            for name, eps in itertools.product(AT_A_LEVEL, self.levels):
                self.find(name, eps)
            self.find("resolvent_peak")

        if self.resolvents.has_schur and self.size > SMALL and self.axes and self.omega > 0:
            on_threads([lambda: self.find("max_growth"), of_resolvent])
        return super().findings

    def cost(self) -> str:
        points = (self.view.points or self.default_points) ** 2
        if self.resolvents.has_schur:
            work = self.size**2 * (points + 4 * self.size) / 1e9
        else:
            work = self.matrix.nnz * max(points, 1000) / 1e7
        return f"a matrix of order {self.size}, at {points} points" if work > 4 else ""

    def notes(self) -> list[str]:
        text = (
            "most of the grid comes from a reduced model, which a sample of points has confirmed."
        )
        return [text] if self.sigmas.modelled else []

    def _find(self, name: str, eps: float) -> Finding:
        with serial(), np.errstate(all="ignore"):
            return getattr(self, f"_{name}")(*[eps] * (name in AT_A_LEVEL))

    def _spectral_abscissa(self) -> Finding:
        error = self.spectrum.errors[0]
        if not self.spectrum.has_edge:
            return hedged(self.alpha, "a lower bound: only part of the right edge was searched")
        if error > max(1e-6 * abs(self.alpha), self.floor):
            return hedged(self.alpha, "ill-conditioned: rounding may have moved this eigenvalue")
        if 0 < abs(self.alpha) <= 10 * error:
            return ZERO
        is_blurred = error > 1e-4 * abs(self.alpha) > 0
        return hedged(
            self.alpha, f"rounding may have moved it by {error:.0e}" if is_blurred else ""
        )

    def _numerical_abscissa(self) -> Finding:
        return Finding(self._right_end[0])

    def _pseudospectral_abscissa(self, eps: float) -> Finding:
        return self._extreme(extremes.rightmost, np.real, eps, extremes.GLOBAL_ABSCISSA)

    def _pseudospectral_radius(self, eps: float) -> Finding:
        if not self.whole:
            return hedged(None, "too costly at this size") if self.bounded else UNBOUNDED
        return self._extreme(extremes.outermost, np.abs, eps, extremes.GLOBAL_RADIUS)

    def _kreiss_constant(self) -> Finding:
        if self.omega < 0 or (not self.omega and self._peak[0] == NO_GROWTH):
            return Finding(1.0)
        if self.spectrum.is_unstable:
            return UNSTABLE
        share = 0.0
        if not (self.spectrum.is_stable or (self.alpha < 0 and self._evolution.transient.decays)):
            if self._peak[0].value == math.inf:  # then so is this, by Kreiss's matrix theorem
                return self._peak[0]
            # Stop short of the axis, where rounding does as much as the rest of the way would.
            share = max(math.sqrt(self._axis.blur / self._axis.gap), 1e-9)
            if share > 1e-2 or self.alpha > self._axis.blur or not len(self._axis.values):
                return hedged(None, "unknown: rounding leaves open whether A is stable")
        value, blur = kreiss_constant(
            self.sigmas, self.eigenvalues, self.omega, share * self._axis.gap
        )
        local = "" if self.size <= TESTED_SIZE else LOCAL
        return hedged(value, local, uncertain(max(share, blur))) if value < 1e250 else OVERFLOW

    def _max_growth(self) -> Finding:
        return self._peak[0]

    def _max_growth_time(self) -> Finding:
        return self._peak[1]

    def _resolvent_peak(self) -> Finding:
        return self._response.peak()[0]

    def _resolvent_peak_frequency(self) -> Finding:
        return self._response.peak()[1]

    def _stability_radius(self) -> Finding:
        return self._response.radius()

    @cached_property
    def _right_end(self) -> tuple[float, Array]:
        omega, vector = numerical_range.right_end(self.matrix)
        blur = 10 * self.noise * column_norms(self.matrix @ vector[:, None])[0]
        return 0.0 if abs(omega) <= blur else omega, vector

    @cached_property
    def _evolution(self) -> Evolution:
        return Evolution(self.sigmas.model, self.spectrum, self.view.end)

    @cached_property
    def _peak(self) -> tuple[Finding, Finding]:
        # In a stiff Markov chain, a slow rate can make the norm grow and be lost in ω.
        is_chain = not self.omega and self.size <= 300 and conserved_axis(self.matrix) is not None
        if self.omega <= 0 and not (is_chain and self._evolution.transient.curve[1].max() > 1.001):
            return NO_GROWTH, Finding(0.0)
        if self.spectrum.is_unstable:
            return UNSTABLE, UNSTABLE
        found, time = self._evolution.peak
        return found, found._replace(value=time)

    @cached_property
    def _response(self) -> Response:
        resonant = self.eigenvalues if self.bounded else self.eigenvalues[: 4 * NEAR]
        return Response(self.sigmas, self.ports, self.spectrum, self._axis, resonant)

    @cached_property
    def _axis(self) -> Axis:
        """An LU keeps the slow rates of a stiff matrix, and rotations do not."""
        axis = self.spectrum.axis(self.floor)
        return replace(axis, blur=self.floor) if self.resolvents.rotates else axis

    def _extreme(
        self, search: Callable[..., complex], height: Callable[..., Array], eps: float, limit: int
    ) -> Finding:
        """Search from the highest eigenvalue. Beyond the global test, from the grid too."""
        if eps < 10 * self.floor:
            return hedged(None, f"rounding decides it; use eps >= {15 * self.floor:.0e}")
        seeds = [(self.eigenvalues[height(self.eigenvalues).argmax()], 0.0)]
        if self.size <= limit:
            return Finding(float(height(search(self.resolvents, eps, seeds, True))))
        re, im = self.axes
        inside, cell = (re + 1j * im[:, None])[self.sigma < 0.99 * eps], re[1] - re[0]
        inside = inside[np.argsort(np.abs(inside.imag), kind="stable")]
        if len(inside) and height(best := inside[height(inside).argmax()]) > height(seeds[0][0]):
            seeds = [*seeds[: self.size <= HUGE], (best, cell / 2)]
            if self.sigmas.modelled and search is extremes.rightmost:  # it leaves little to climb
                top = search(self.sigmas.reduced, eps, seeds[-1:], False)
                if 0 < (distance := top.real - best.real) < 2 * cell:
                    seeds[-1] = top - distance, distance
        top = search(self.resolvents, eps, seeds, False)
        return hedged(float(height(top)), LOCAL, "to about four digits")


def _turned(*states: Array) -> list[Array]:
    """The states in the phase that makes the first one's largest entry positive."""
    largest = states[0].flat[np.abs(states[0]).argmax()]
    turned = [state * (np.conj(largest) / abs(largest) if largest else 1) for state in states]
    is_real = all(np.abs(each.imag).max() <= 1e-12 * np.abs(each).max() for each in turned)
    return [each.real for each in turned] if is_real else turned
