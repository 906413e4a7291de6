"""The portrait of an equation, from ever finer discretisations of it."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.system import System
from pseudospec_cli.errors import SolveError
from pseudospec_cli.spectra.finding import UNBOUNDED, ZERO, Finding, Optimum, hedged
from pseudospec_cli.spectra.matrix_portrait import MatrixPortrait
from pseudospec_cli.spectra.portrait import Portrait, View
from pseudospec_cli.spectra.reduced_portrait import reduced_portrait
from pseudospec_cli.spectra.window import NEAR

MAX_SIZE = 1300
PATIENCE = 250  # the size from which a figure must converge visibly to be refined further
SETTLED = 1e-6  # a change that small leaves the finer value with all the digits that are shown
LISTED = 1e-5  # the drift up to which an eigenvalue belongs to the equation
ARTEFACTS = "unknown: artefacts of the discretisation reach the axis, and would decide it"
PLACES = {"max_growth_time": "max_growth", "resolvent_peak_frequency": "resolvent_peak"}


class Discretisation(Protocol):
    @property
    def system(self) -> System: ...

    def values(self, coefficients: Array) -> Array: ...


Similar = Callable[[], Portrait | None]


def equation_portrait(view: View, spaces: Iterator[Discretisation], similar: Similar) -> Portrait:
    def level(space: Discretisation) -> MatrixPortrait:
        def values(coefficients: Array) -> Array:
            parts = space.values(coefficients[:, None]).reshape(
                -1, view.grid.size if view.grid else 1
            )
            tops = np.abs(parts).max(axis=1, keepdims=True)
            parts = parts * (tops > 1e-13 * tops.max())  # an unknown that is mere rounding
            return parts if len(parts) > 1 else parts[0]

        return reduced_portrait(replace(view, points=24), space.system, values)

    affordable = itertools.takewhile(
        lambda p: p[0] < 2 or p[1].system.size <= MAX_SIZE, enumerate(spaces)
    )
    return RefinedPortrait(view, (level(space) for _, space in affordable), similar)


class RefinedPortrait(Portrait):
    """Each figure is refined by itself, until it agrees with that of the level before.

    Where the eigenvalues are too sensitive, those of a `similar` operator serve, if there is one.
    """

    unit, default_points = "functions", 80

    def __init__(
        self, view: View, levels: Iterator[MatrixPortrait], similar: Similar = lambda: None
    ) -> None:
        super().__init__(view)
        self._similar = similar
        self._rest, self._levels = levels, list[MatrixPortrait]()
        self._sources: dict[str, MatrixPortrait] = {}

    @property
    def eigenvalues(self) -> Array:
        """Only those that have converged."""
        if self._stand_in:
            return self._stand_in.eigenvalues
        values, kept = self._listed
        return values[kept]

    @cached_property
    def _stand_in(self) -> Portrait | None:
        other = self._similar() if self._abscissa.doubtful else None
        return other if other and not other.find("spectral_abscissa").doubtful else None

    @property
    def framed(self) -> Array:
        """Those up to the first that has not converged, if that leaves any."""
        values, kept = self._listed
        leading = values[np.logical_and.accumulate(kept)]
        return next(
            each for each in (leading, values[kept], values) if len(each) > 2 or each is values
        )

    @cached_property
    def _listed(self) -> tuple[Array, Array]:
        """From the level that confirms the most, since rounding grows with refinement."""
        lists = []
        for coarse, fine in self._pairs():
            if fine.size >= self._source("spectral_abscissa").size:
                lists.append((fine.eigenvalues, kept := _drifts(coarse, fine) <= LISTED))
                if kept[: NEAR // 2].all() or kept.sum() > 2 * NEAR or fine.size > PATIENCE:
                    break
        return max(reversed(lists), key=lambda each: each[1].sum())

    @cached_property
    def numerical_range(self) -> Array:
        size = self._source("numerical_abscissa").size
        return next(coarse for coarse, fine in self._pairs() if fine.size >= size).numerical_range

    @property
    def floor(self) -> float:
        return self._picture[0].floor

    @property
    def growth(self) -> tuple[Array, Array]:
        return self._shown("max_growth").growth

    @property
    def disturbance(self) -> Optimum:
        return self._shown("max_growth").disturbance

    @property
    def gain(self) -> tuple[Array, Array]:
        return self._source("resolvent_peak").gain

    @property
    def resonance(self) -> Optimum:
        return self._source("resolvent_peak").resonance

    def norms(self, times: Array) -> Array:
        _, norms, change = self._converged(lambda level: level.norms(times), SETTLED, 1e-9)
        if change > 1e-3:
            raise SolveError(
                f"the norm of exp(tA) does not converge: the last refinement changed it by "
                f"{change:.0e} of its size. Check that the energy suits the equation."
            )
        return norms

    def gains(self, frequencies: Array) -> Array:
        _, gains, change = self._converged(lambda level: level.gains(frequencies), SETTLED)
        if change > 1e-3:
            raise SolveError(
                f"the gain does not converge: the last refinement changed it by {change:.0e} of "
                "its size. Use lower frequencies."
            )
        return gains

    def sigma_at(self, z: Array) -> Array:
        return self._picture[0].sigma_at(z)

    def pseudomode(self, z: complex) -> tuple[float, Array]:
        level, _, change = self._converged(lambda level: level.pseudomode(z)[0], 1e-5)
        if change > 1e-2:
            self.doubts.append(f"the pseudomode at {z:g} has not converged. Choose a nearer point.")
        return level.pseudomode(z)

    def gallery(self, z: Array) -> tuple[Array, Array, Array]:
        return self._picture[0].gallery(z)

    def cost(self) -> str:
        return "an equation in two dimensions" if len(self.grid.axes) > 1 else ""

    def notes(self) -> list[str]:
        return [
            f"refined up to {self._levels[-1].size} {self.unit}. Only eigenvalues that have "
            f"converged are listed: {len(self.eigenvalues)} of them."
        ]

    def warnings(self) -> list[str]:
        level, change = self._picture
        text = (
            f"{level.size} {self.unit} do not resolve all of this window: the last refinement "
            f"changed sigma_min by up to {change:.0e} of its size. Use a smaller --window."
        )
        if any(found.note == ARTEFACTS for found in self._found.values()):
            return ["the figures show artefacts of the discretisation. Add diffusion or damping."]
        return super().warnings() + [text] * bool(change > 0.05)

    def _find(self, name: str, eps: float) -> Finding:
        if name == "spectral_abscissa":
            return self._stand_in.find(name) if self._stand_in else self._abscissa
        if name == "pseudospectral_radius":
            return UNBOUNDED
        if name in PLACES:
            if (peak := self.find(PLACES[name])).value is None:
                return peak
            place = self._source(PLACES[name]).find(name)
            return hedged(place.value, peak.note) if peak.doubtful else place
        first = 0
        is_free = name in ("kreiss_constant", "max_growth") and self.omega <= 0  # of the spectrum
        if name != "numerical_abscissa" and not is_free:
            # A level too coarse for the leading eigenvalue can be wrong twice in the same way.
            first = min(self._source("spectral_abscissa").size, PATIENCE)
            if self._has_artefacts(self._source("spectral_abscissa")):
                self._sources[name] = self._levels[1]
                return hedged(None, ARTEFACTS)
        level, _, change = self._converged(
            lambda level: level.find(name, eps).value, SETTLED, eps, first
        )
        self._sources[name] = level
        if first and self._has_artefacts(level):
            return hedged(None, ARTEFACTS)
        return _qualified(level.find(name, eps), change)

    def _has_artefacts(self, level: MatrixPortrait) -> bool:
        """Whether eigenvalues that the equation lacks keep this level from being stable."""
        alpha = self._abscissa
        if alpha.value is None or (alpha.doubtful and alpha.value < -1e3 * level.floor):
            return level.alpha > -1e3 * level.floor
        return level.spectrum.is_unstable and alpha.value <= level.floor

    @cached_property
    def _abscissa(self) -> Finding:
        last = math.inf
        for coarse, fine in self._pairs():
            values, drifts = fine.eigenvalues, _drifts(coarse, fine)
            # Of eigenvalues on one vertical line, as those of a wave are, any will do.
            leading = values.real >= fine.alpha - 1e-9 * np.abs(values) - fine.floor
            change = drifts[leading].min()
            if change <= SETTLED or (fine.size > PATIENCE and change > last / 2):
                break
            last = change
        self._sources["spectral_abscissa"] = fine
        if change <= 200 * LISTED / leading.sum():
            value = values[leading][drifts[leading].argmin()].real
            return _qualified(ZERO if abs(value) <= fine.floor else Finding(float(value)), change)
        if not (kept := values[drifts <= LISTED]).size:
            return hedged(None, "no eigenvalue converges: there is none, or all are too sensitive")
        doubt = f"a lower bound: eigenvalues as far right as {fine.alpha:.3g} have not converged"
        return hedged(kept[0].real, doubt)

    @cached_property
    def _picture(self) -> tuple[MatrixPortrait, float]:
        """The first level that the next confirms on a sample of the grid, and how well it does."""
        re, im = (np.linspace(axis[0], axis[-1], 7) for axis in self.axes)
        z = (re + 1j * im[:, None]).ravel()
        fine, _, change = self._converged(lambda level: level.sigma_at(z), 2e-3, gap=1e3)
        return self._levels[self._levels.index(fine) - int(change <= 2e-3)], change

    def _converged(
        self,
        figure: Callable[[MatrixPortrait], Any],
        rtol: float,
        scale: float = 0,
        first: int = 0,
        gap: float = 10,
    ) -> tuple[MatrixPortrait, Any, float]:
        """A level of size `first` or more, its figure, and the relative change from the one before.

        Changes are taken relative to `scale` at least, and none counts within `gap` times rounding.
        """
        last, value = math.inf, None
        for coarse, fine in self._pairs():
            if fine.size < first:
                continue
            before, value = figure(coarse) if value is None else value, figure(fine)
            change = _change(before, value, scale, gap * fine.floor)
            if change <= rtol or (fine.size > PATIENCE and change > last / 2):
                break
            last = change
        return fine, value, change

    def _source(self, name: str) -> MatrixPortrait:
        """The level that gave this figure."""
        self.find(name)
        return self._sources[name]

    def _shown(self, name: str) -> MatrixPortrait:
        """A figure such as 'no growth' needs no resolution, but its curve does."""
        return max(self._source(name), self._picture[0], key=lambda level: level.size)

    def _pairs(self) -> Iterator[tuple[MatrixPortrait, MatrixPortrait]]:
        for k in itertools.count(1):
            self._levels += itertools.islice(self._rest, max(k + 1 - len(self._levels), 0))
            if len(self._levels) <= k:
                return
            yield self._levels[k - 1], self._levels[k]


def _drifts(coarse: MatrixPortrait, fine: MatrixPortrait) -> Array:
    """How far each eigenvalue has moved, relative to its size.

    Where eigenvalues crowd, one would be near by chance, so their spacing counts instead.
    """
    values = fine.eigenvalues
    distances = np.abs(values[:, None] - coarse.eigenvalues).min(axis=1)
    spacings = np.sort(np.abs(values[:, None] - values))[:, min(6, len(values) - 1)] / 3
    scales = np.minimum(np.abs(values), spacings) + 1e-300
    return np.where(distances <= fine.floor / 10, 0, distances / scales)


def _change(before: Any, after: Any, scale: float, rounding: float) -> float:
    if before is None or after is None or not np.isfinite([before, after]).all():
        return 0.0 if np.array_equal(before, after) else math.inf
    sizes, distances = np.maximum(np.abs(after), np.abs(before)), np.abs(np.subtract(after, before))
    return float(
        np.where(sizes <= rounding, 0, distances / np.maximum(sizes, scale or 1e-300)).max()
    )


def _qualified(found: Finding, change: float) -> Finding:
    if change <= 10 * SETTLED:
        return found
    doubt = f"not converged: the last refinement changed it by {change:.0e} of its size"
    return hedged(found.value, doubt, found.note * found.doubtful)
