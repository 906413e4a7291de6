"""The forcing g(t), from functions, constants or samples."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pseudospec_cli.core.arrays import Array, as_numbers
from pseudospec_cli.errors import InputError, about


@dataclass(frozen=True)
class Forcing:
    """`sample(t)` gives finite values[time, input, datum].

    `landmarks(end)` lists the times at which it jumps, kinks or peaks. Where they cannot be known,
    it is None, and many more times are probed.
    """

    sample: Callable[[Array], Array]
    landmarks: Callable[[float], Array] | None = None
    last: float = np.inf  # the time up to which it is known

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The number of inputs, and of data."""
        return self.sample(np.zeros(1)).shape[1:]

    def require_until(self, end: float) -> None:
        if end > self.last * (1 + 1e-10):  # times that were made by adding steps fall short
            raise InputError(
                f"the forcing ends at t = {self.last:.12g}, but the times run to {end:.12g}. "
                "Extend it, or use earlier times.",
                "forcing",
            )


def as_forcing(source: Any) -> Forcing:
    """From a function of t, a constant, samples (t, values), or a list with one for each input."""
    with about("forcing"):
        if isinstance(source, Forcing):
            return source
        if callable(source):
            return _from_function(source)
        if isinstance(source, tuple) and len(source) == 2 and np.ndim(source[0]) == 1:
            return _from_samples(*source)
        if isinstance(source, Sequence) or np.ndim(source) == 1:
            return _side_by_side([as_forcing(each) for each in source])
        if (value := as_numbers(source, "forcing")).ndim:
            raise InputError(
                f"forcing is an array of shape {value.shape}. Give samples as a pair (t, values)."
            )
        return Forcing(lambda t: np.full((len(t), 1, 1), value), lambda end: np.empty(0))


def _from_function(function: Callable[[Any], Any]) -> Forcing:
    """It is called with a vector of times if it gives the same as with one time after another."""
    shape, trial = (*np.shape(function(0.0)), 1, 1)[:2], np.zeros(np.size(function(0.0)) + 2)
    try:
        together = np.shape(function(trial))
    except (TypeError, ValueError):
        together = ()

    def sample(t: Array) -> Array:
        if together.count(len(trial)) == 1:
            values = np.moveaxis(np.asarray(function(t)), together.index(len(trial)), 0)
        else:
            values = np.array([function(each) for each in t.tolist()])
        values = as_numbers(values, "forcing", finite=False).reshape(len(t), *shape)
        if (bad := ~np.isfinite(values).all(axis=(1, 2))).any():
            raise InputError(f"forcing is not finite at t = {t[bad][0]:g}. Mend it.", "forcing")
        return values

    return Forcing(sample)


def _from_samples(times: Any, samples: Any) -> Forcing:
    """Straight lines between the samples. A time that is listed twice makes a jump."""
    known, values = as_numbers(times, "the times of the forcing"), as_numbers(samples, "forcing")
    if not 0 < values.ndim <= 3 or len(values) != len(known) or (np.diff(known) < 0).any():
        raise InputError(
            f"forcing has {len(known)} times and values of shape {values.shape}. Give one row of "
            "values for each time, in increasing order of time."
        )
    if known[0] > 0:
        raise InputError(f"the forcing starts at t = {known[0]:g}. Add a row for t = 0.")
    values = values.reshape(*values.shape, 1, 1).reshape((*values.shape, 1, 1)[:3])
    steps = np.diff(known, append=np.inf)[:, None, None]
    slopes = np.diff(values, axis=0, append=values[-1:]) / np.where(steps > 0, steps, np.inf)
    jumps = np.nextafter(known[1:][np.diff(known) == 0], 0)

    def sample(t: Array) -> Array:
        row = np.searchsorted(known, t, side="right") - 1
        return values[row] + slopes[row] * (t - known[row])[:, None, None]

    return Forcing(sample, lambda end: np.r_[known, jumps], known[-1])


def _side_by_side(parts: Sequence[Forcing]) -> Forcing:
    def sample(t: Array) -> Array:
        return np.concatenate(np.broadcast_arrays(*(part.sample(t) for part in parts)), axis=1)

    def landmarks(end: float) -> Array:
        return np.concatenate([part.landmarks(end) for part in parts if part.landmarks])

    if not parts:
        raise InputError("forcing is an empty list. Give one entry for each input.")
    known = all(part.landmarks for part in parts)
    return Forcing(sample, landmarks if known else None, min(part.last for part in parts))
