"""The expansion in approximate eigenvectors, through which every kind of mode passes."""

import copy
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from pseudospec_cli.core.arrays import (
    EPS,
    Array,
    as_numbers,
    as_times,
    column_norms,
    product,
    spans,
    triangle,
)
from pseudospec_cli.core.diagonal import Diagonal
from pseudospec_cli.core.fits import FITS, Fit
from pseudospec_cli.core.threads import SMALL, serial
from pseudospec_cli.errors import InputError, SolveError, suggest


class Expansion:
    """Approximate e^{tA} f by G e^{Λt} φ, where φ = G \\ f.

    `modes` (G) holds approximate eigenvectors as columns, and `eigenvalues` their λ. The inner
    product is ⟨f, g⟩ = Σ weight · f ḡ, with one weight or one for each point. `fit` is "lstsq"
    (G \\ f), "normal" (B \\ G*f) or "inverse" (B⁻¹G*f). Data are a vector, or one datum a column.
    If the modes come in conjugate pairs, real data give real results.

    >>> rotation = Expansion([[1, 1], [1j, -1j]], [1j, -1j])
    >>> rotation.evolve([1, 0], [100]).round(6)
    array([[0.862319, 0.506366]])

    The other arguments serve the mode finders. With `frame`, a matrix of orthonormal columns,
    G is frame @ modes and is never formed. With `dual`, the columns biorthogonal to G,
    φ_n = ⟨f, dual_n⟩ replaces the fit. `damping` penalises large φ.
    """

    def __init__(
        self,
        modes: ArrayLike,
        eigenvalues: ArrayLike,
        weight: ArrayLike = 1.0,
        *,
        fit: str = "lstsq",
        frame: Array | None = None,
        dual: Array | None = None,
        damping: float = EPS / 4,
    ) -> None:
        self.modes = as_numbers(modes, "modes")
        self.eigenvalues = np.atleast_1d(as_numbers(eigenvalues, "eigenvalues")).astype(complex)
        self.weight = as_numbers(weight, "weight")
        self.fit_name, self.frame, self.dual, self.damping = fit, frame, dual, damping
        self._validate()
        self.size = len(self.modes if frame is None else frame)
        self.diagonal = Diagonal.of(self.modes, self.eigenvalues)
        self._basis = self.diagonal.fold(self.modes)
        self._root = np.sqrt(self.weight).reshape(-1, 1)
        self._fit = self._factorise()

    def fit(self, data: ArrayLike) -> Array:
        """The coefficients φ, indexed [mode] or [mode, datum]."""
        phi = self.diagonal.coefficients(self.coordinates(self._columns(data)))
        return phi if np.ndim(data) == 2 else phi[:, 0]

    def project(self, data: ArrayLike) -> Array:
        """Pf = Gφ, the part of the data that the modes represent (Theorem 1)."""
        return self.evolve(data, 0.0)[0]

    def evolve(self, data: ArrayLike, times: ArrayLike) -> Array:
        """R_t f = G e^{Λt} φ, indexed [time, point] or [time, point, datum] (Theorem 3)."""
        u = self.values(self.coordinates(self._columns(data)), as_times(times))
        return u if np.ndim(data) == 2 else u[:, :, 0]

    def semigroup(self, time: float) -> Array:
        """R_t as a matrix (Theorem 3)."""
        return self.evolve(np.eye(self.size), time)[0]

    def kernel(self, time: float) -> Array:
        """K_t[x, y], the integral kernel of R_t (Theorem 4)."""
        return self.semigroup(time) / self.weight

    @cached_property
    def condition(self) -> float:
        """The condition number of G with unit columns; that of B = G*G is its square."""
        singular = scipy.linalg.svdvals(self._triangle / self.diagonal.norms(self._triangle))
        with np.errstate(divide="ignore", over="ignore"):
            return float(singular[0] / singular[-1])

    def lifted(self, basis: Array) -> "Expansion":
        """This expansion on the space whose coordinates it was made in. Needs a frame."""
        lifted = copy.copy(self)
        lifted.frame, lifted.size = basis @ self.frame, len(basis)
        return lifted

    # The rest works on coordinates: φ in the real form that `Diagonal` describes.

    def coordinates(self, data: Array) -> Array:
        """Fit a block of data that is known to be finite and of the right length."""
        if self.frame is None:
            return self._fit(data)
        inside = product(self.frame.conj().T, data)
        with serial(len(inside) < SMALL):
            return np.ascontiguousarray(self._fit(inside))

    def values(self, coordinates: Array, times: Array) -> Array:
        """u[time, point, datum]."""
        is_real = self.diagonal.partner is not None
        dtype = np.result_type(self._outer, coordinates, float if is_real else complex)
        u = np.empty((len(times), self.size, coordinates.shape[1]), dtype)
        for time, out in zip(times, u, strict=True):
            product(self._outer, self._inner(coordinates, time), out)
        return u

    def pieces(self, coordinates: Array, time: float) -> Iterator[Array]:
        """u[point, datum] at one time, a few rows at a time."""
        inner = self._inner(coordinates, time)
        return (product(self._outer[rows], inner) for rows in spans(self.size, inner.shape[1]))

    def norms(self, coordinates: Array, time: float) -> Array:
        """‖u(t)‖ of each datum, without forming u."""
        return column_norms(self._advance(self._triangle, coordinates, time))

    @cached_property
    def _triangle(self) -> Array:
        return triangle(self._root * self._basis)

    @property
    def _outer(self) -> Array:
        return self._basis if self.frame is None else self.frame

    def _inner(self, coordinates: Array, time: float) -> Array:
        return self._advance(None if self.frame is None else self._basis, coordinates, time)

    def _advance(self, rows: Array | None, coordinates: Array, time: float) -> Array:
        """rows @ e^{Λt} @ coordinates. The middle factor joins the smaller of the other two."""
        with np.errstate(all="ignore"):
            factors = np.exp(self.eigenvalues * time)
            if rows is not None and len(rows) < coordinates.shape[1]:
                result = product(self.diagonal.after(rows, factors), coordinates)
            else:
                result = self.diagonal.times(factors, coordinates)
                result = result if rows is None else product(rows, result)
        if not np.abs(result).max(initial=0) < 1e305:
            raise SolveError(
                f"the solution overflows double precision by t = {time:g}: the fastest mode grows "
                f"like exp({self.eigenvalues.real.max():.6g} t). Use earlier times, or subtract "
                "a multiple of the identity from A."
            )
        return result

    def _factorise(self) -> Fit:
        if self.dual is not None:
            rows = (self._root**2 * self.diagonal.fold(self.dual)).conj().T
            return lambda data: product(rows, data)
        basis = self._root * self._basis if self.weight.ndim else self._basis  # one weight cancels
        fit = FITS[self.fit_name](basis, self.damping * self.diagonal.norms(basis))
        return (lambda data: fit(self._root * data)) if self.weight.ndim else fit

    def _columns(self, data: ArrayLike) -> Array:
        block = as_numbers(data, "data")
        if block.ndim not in (1, 2) or len(block) != self.size:
            raise InputError(
                f"the data have shape {block.shape}, but the modes have {self.size} points. "
                "Give a vector of that length, or one such datum in each column."
            )
        return block.reshape(self.size, -1)

    def _validate(self) -> None:
        shape = self.modes.shape
        if len(shape) != 2 or self.eigenvalues.shape != shape[1:] or not self.modes.size:
            raise InputError(
                f"modes of shape {shape} do not go with {self.eigenvalues.size} eigenvalues. "
                "Give one column for each eigenvalue."
            )
        if shape[1] > shape[0] and self.damping <= EPS:
            raise InputError(f"{shape[1]} modes exceed the {shape[0]} points. Use fewer modes.")
        if not self.modes.any(axis=0).all():
            raise InputError("one of the modes is zero at every point. Leave it out.")
        weight = self.weight
        if weight.shape not in ((), shape[:1]) or np.iscomplexobj(weight) or weight.min() <= 0:
            raise InputError("weight must be one positive number, or one for each point.")
        if self.fit_name not in FITS:
            raise InputError(f"unknown fit '{self.fit_name}'. {suggest(self.fit_name, FITS)}")
