"""The expansion in approximate eigenvectors, through which every kind of mode passes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from pseudospec_cli.core.arrays import Array, as_numbers, as_times, product
from pseudospec_cli.core.balls import Ball, Inexact
from pseudospec_cli.core.diagonal import Diagonal
from pseudospec_cli.core.drive import Cells
from pseudospec_cli.core.fits import FITS, Fit
from pseudospec_cli.core.ladder import PreciseLadder
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.signal import Signal
from pseudospec_cli.core.threads import SMALL, serial
from pseudospec_cli.core.window import Window
from pseudospec_cli.errors import InputError, SolveError, suggest


class Leg(NamedTuple):
    """y[coordinate, time, datum] in one window, at those of the wanted times that it serves."""

    window: int
    rows: Array
    y: Inexact


class Entry(NamedTuple):
    """What a window is handed, its fit, and the earlier window's last y, if there is one."""

    data: Array
    coordinates: Inexact
    handed: Inexact | None


class Expansion:
    """Approximate e^{tA} f by G e^{tH} φ, where φ = G \\ f.

    `modes` (G) holds approximate eigenvectors as columns, and `eigenvalues` their λ; or it is a
    square H with AG ≈ GH. The inner product is ⟨f, g⟩ = Σ weight · f ḡ, with one weight or one for
    each point. `fit` is "lstsq" (G \\ f), "normal" (B \\ G*f) or "inverse" (B⁻¹G*f). Data are a
    vector, or one datum a column. Modes in conjugate pairs keep real data real.

    >>> rotation = Expansion([[1, 1], [1j, -1j]], [1j, -1j])
    >>> rotation.evolve([1, 0], [100]).round(6)
    array([[0.862319, 0.506366]])
    >>> Expansion([[1, 0], [0, 1]], [[0, 1], [0, 0]]).evolve([0, 1], [10])
    array([[10.,  1.]])
    """

    windows: Sequence[Window]
    size: int
    norm: Norm
    feedthrough: Sequence[Array] = ()  # u gains Σ feedthrough[k] @ g⁽ᵏ⁾

    def __init__(
        self,
        modes: ArrayLike,
        eigenvalues: ArrayLike,
        weight: ArrayLike = 1.0,
        *,
        fit: str = "lstsq",
    ) -> None:
        columns, weights = as_numbers(modes, "modes"), as_numbers(weight, "weight")
        rates = np.atleast_1d(as_numbers(eigenvalues, "eigenvalues"))
        _validate(columns, rates, weights, fit)
        self.size, self.norm = len(columns), Norm(np.sqrt(weights)[()])
        if rates.ndim == 1:
            self.windows = [Window.diagonal(columns, rates, Fit(fit, self.norm))]
        else:
            self.windows = [Window(columns, PreciseLadder(Ball.of(rates), 0), Fit(fit, self.norm))]

    @classmethod
    def of(
        cls, windows: Sequence[Window], size: int, norm: Norm, feedthrough: Sequence[Array] = ()
    ) -> Expansion:
        """The sum of windows: side by side for states that are uncoupled, or one after another."""
        whole = cls.__new__(cls)
        whole.windows, whole.size, whole.norm, whole.feedthrough = windows, size, norm, feedthrough
        return whole

    def fit(self, data: ArrayLike) -> Array:
        """The coefficients φ, indexed [mode] or [mode, datum]."""
        columns = self._columns(data)
        phi = np.vstack(
            [w.flow.coefficients(w.coordinates(columns[w.states]).mid) for w in self.first]
        )
        return phi if np.ndim(data) == 2 else phi[:, 0]

    def project(self, data: ArrayLike) -> Array:
        """Pf = Gφ, the part of the data that the modes represent (Theorem 1)."""
        return self.evolve(data, 0.0)[0]

    def evolve(self, data: ArrayLike, times: ArrayLike) -> Array:
        """R_t f = G e^{tH} φ, indexed [time, point] or [time, point, datum] (Theorem 3)."""
        times, starts = as_times(times), [e.coordinates for e in self.enter(self._columns(data))]
        u = self.values(self.legs(starts, times), len(times))
        return u if np.ndim(data) == 2 else u[:, :, 0]

    def semigroup(self, time: float) -> Array:
        """R_t as a matrix (Theorem 3)."""
        return self.evolve(np.eye(self.size), time)[0]

    def kernel(self, time: float) -> Array:
        """K_t[x, y], the integral kernel of R_t (Theorem 4)."""
        return self.semigroup(time) / np.square(self.norm.scales)

    @property
    def first(self) -> list[Window]:
        """The windows in which the data are fitted."""
        return [window for window in self.windows if not window.start]

    @property
    def dim(self) -> int:
        return sum(window.modes.shape[1] for window in self.first)

    @cached_property
    def eigenvalues(self) -> Array:
        """Those of H."""
        return np.concatenate([window.flow.values for window in self.first])

    @cached_property
    def modes(self) -> Array:
        """G."""
        blocks = []
        for window in self.first:
            flow, modes = window.flow, window.modes
            modes = flow.unfold(modes) if isinstance(flow, Diagonal) else modes
            blocks.append(np.zeros((self.size, modes.shape[1]), modes.dtype))
            blocks[-1][window.states] = modes
        return np.hstack(blocks)

    @cached_property
    def condition(self) -> float:
        """The condition number of G with unit columns; that of B = G*G is its square."""
        units = (self.triangle(k) for k in range(len(self.first)))
        singular = np.concatenate(
            [
                scipy.linalg.svdvals(u / w.flow.norms(u))
                for u, w in zip(units, self.first, strict=True)
            ]
        )
        with np.errstate(divide="ignore", over="ignore"):
            return float(singular.max() / singular.min())

    # The rest works on coordinates: y, in the real form that `Diagonal` describes.

    def triangle(self, index: int) -> Array:
        """L with ‖L y‖₂ = ‖G y‖ in one window. For the 1-norm, it is the Euclidean one's."""
        known, window = vars(self).setdefault("_triangles", {}), self.windows[index]
        if index not in known:
            norm = replace(self.norm.on(window.states), order=2)
            is_unit = window.fit.way == "orthonormal" and window.fit.norm is self.norm
            known[index] = np.eye(window.modes.shape[1]) if is_unit else norm.factor(window.modes)
        return known[index]

    def enter(self, data: Array) -> Iterator[Entry]:
        """Fit finite data in each window in turn."""
        for index, window in enumerate(self.windows):
            if not window.start:
                entry = Entry(data[window.states], window.coordinates(data[window.states]), None)
            else:
                earlier = self.windows[index - 1]
                with np.errstate(all="ignore"):
                    y = earlier.flow.advance(
                        entry.coordinates, np.array([window.start - earlier.start])
                    )
                    state = product(earlier.modes, y.mid[:, 0])
                    entry = Entry(state, window.coordinates(state), y)
            yield entry

    def ends(self) -> list[float]:
        return [window.start or np.inf for window in self.windows[1:]] + [np.inf]

    def legs(
        self,
        starts: Sequence[Inexact],
        times: Array,
        signal: Signal | None = None,
        visit: Callable[[Cells], None] | None = None,
    ) -> list[Leg]:
        legs = []
        for index, (window, end) in enumerate(zip(self.windows, self.ends(), strict=True)):
            if (rows := np.flatnonzero((window.start <= times) & (times < end))).size:
                with np.errstate(all="ignore"), serial(window.modes.shape[1] < SMALL):
                    if signal:
                        y = window.drive.advance(starts[index], signal, times, visit)
                    else:
                        y = window.flow.advance(starts[index], times[rows] - window.start)
                _require_finite(window, y, times[rows])
                legs.append(Leg(index, rows, y))
        return legs

    def values(self, legs: Sequence[Leg], count: int) -> Array:
        """u[time, point, datum] at `count` times, without the feedthrough."""
        windows = [self.windows[leg.window] for leg in legs]
        dtype = np.result_type(
            *{w.modes.dtype for w in windows}, *{leg.y.mid.dtype for leg in legs}
        )
        dtype = np.result_type(dtype, *{w.modes.dtype for w in self.windows})
        u = np.zeros((count, self.size, legs[0].y.mid.shape[2]), dtype)
        written = np.zeros(count, bool)
        for window, (_, rows, y) in zip(windows, legs, strict=True):
            whole = isinstance(window.states, slice) and not written[rows].any()
            if (
                whole
                and not window.is_precise
                and u.shape[2] > 8
                and dtype == np.result_type(window.modes, y.mid)
            ):
                for row, state in zip(rows, y.mid.transpose(1, 0, 2), strict=True):
                    product(window.modes, state, u[row])  # straight into place
            else:
                flat = y.mid.reshape(len(y.mid), -1)
                part = window.enclosure(y).mid if window.is_precise else product(window.modes, flat)
                place = rows if isinstance(window.states, slice) else np.ix_(rows, window.states)
                u[place] += part.reshape(len(part), len(rows), -1).transpose(1, 0, 2)
            written[rows] = True
        return u

    def observed(self, rows: Matrix | slice) -> Expansion:
        """The expansion of rows @ u, or of a slice of u. It can give `values`, but not fit."""
        if isinstance(rows, slice):
            if all(isinstance(window.states, slice) for window in self.windows):
                windows = [replace(window, modes=window.modes[rows]) for window in self.windows]
                parts = [each[rows] for each in self.feedthrough]
                return Expansion.of(windows, len(windows[0].modes), Norm(), parts)
            rows = scipy.sparse.eye_array(self.size, format="csr")[rows]
        windows = [
            replace(window, modes=rows[:, window.states] @ window.modes, states=slice(None))
            for window in self.windows
        ]
        return Expansion.of(windows, rows.shape[0], Norm(), [rows @ d for d in self.feedthrough])

    def _columns(self, data: ArrayLike) -> Array:
        block = as_numbers(data, "data")
        if block.ndim not in (1, 2) or len(block) != self.size:
            raise InputError(
                f"the data have shape {block.shape}, but the modes have {self.size} points. "
                "Give a vector of that length, or one such datum in each column."
            )
        return block.reshape(self.size, -1)


def _require_finite(window: Window, y: Inexact, times: Array) -> None:
    if (lost := ~(np.abs(y.mid).max(axis=(0, 2), initial=0) < 1e300)).any():
        raise SolveError(
            f"the solution overflows double precision by t = {times[lost].min():g}: the fastest "
            f"mode grows like exp({window.flow.values.real.max():.6g} t). Use earlier times, or "
            "subtract a multiple of the identity from A."
        )


def _validate(modes: Array, rates: Array, weight: Array, fit: str) -> None:
    shape = modes.shape
    if len(shape) != 2 or rates.shape not in (shape[1:], shape[1:] * 2) or not modes.size:
        raise InputError(
            f"modes of shape {shape} do not go with {len(rates)} eigenvalues. "
            "Give one column for each eigenvalue."
        )
    if shape[1] > shape[0]:
        raise InputError(f"{shape[1]} modes exceed the {shape[0]} points. Use fewer modes.")
    if not modes.any(axis=0).all():
        raise InputError("one of the modes is zero at every point. Leave it out.")
    if weight.shape not in ((), shape[:1]) or np.iscomplexobj(weight) or weight.min() <= 0:
        raise InputError("weight must be one positive number, or one for each point.")
    if fit not in FITS:
        raise InputError(f"unknown fit '{fit}'. {suggest(fit, FITS)}")
