"""Each cell's share of the error, from samples of the residual. It steers the refinement only."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import Array, spans
from pseudospec_cli.core.signal import Signal
from pseudospec_cli.equations.approximation import Approximation, Samples
from pseudospec_cli.equations.fit import Projection
from pseudospec_cli.equations.sampling import Sampling
from pseudospec_cli.equations.waves import Waves, shortest_waves

STEPS = {1: 128, 2: 16}  # samples in time, on an interval and on a rectangle
MOST_SAMPLES = {1: 2000, 2: 100}
PROBES = 3  # combinations that stand for a family of data


@dataclass(frozen=True)
class Indicator:
    """An error in a cell whose shortest wave decays at the rate d fades like (1 + dτ/k)^−k.

    `scales[time, datum]` is what the error at each of the `times` is relative to.
    """

    approximation: Approximation
    projection: Projection
    signal: Signal
    times: Array
    scales: Array
    growth: Callable[[Array], Array]

    def shares(self, power: float) -> list[Array]:
        """For each axis, the relative error that each of its cells causes, with k = `power`."""
        t, (left, width, _, _) = self.times[:, None, None], self._samples
        near, far = np.maximum(t - (left + width)[:, None], 0), np.maximum(t - left[:, None], 0)
        shares = []
        for damping, misfit, residual in self._cells:
            rate = damping / max(power, 1) + 1e-9 / (self.signal.end or 1)
            early, span = 1 + rate * near, rate * (far - near)
            weights = early ** (1 - power) * np.expm1((1 - power) * np.log1p(span / early))
            weights = self.growth(far) * weights / (rate * (1 - power))
            made = np.einsum("tsc,csp->tc", weights, residual) / np.sqrt(residual.shape[2])
            given = (
                self.growth(t) * (1 + rate[:, None] * t) ** -power * misfit / self.scales[:, None]
            ).max(axis=2)
            shares.append((given + made / self.scales.min(axis=1, keepdims=True)).max(axis=0))
        return [np.fmin(each, 1e100) for each in shares]

    @property
    def damped(self) -> list[Array]:
        return [damping * self.signal.end > 1 for damping, _, _ in self._cells]

    def misfits(self) -> list[Array]:
        """The same for the data at t = 0, leaving aside their quarrel with the boundary."""
        sampling, sizes = self.projection.sampling, self.scales.min(axis=0)
        return [
            (self._norms(sampling, self.projection.free_misfit, axis, False) / sizes).max(axis=1)
            for axis in range(len(sampling.rules))
        ]

    @cached_property
    def _samples(self) -> Samples:
        approximation, count = self.approximation, len(self._shape)
        start = _probes(self.projection.start(approximation)[0], self.scales.min(axis=0))
        steps, most = STEPS[count], MOST_SAMPLES[count]
        return approximation.samples(start, self.signal, steps, self.times, most)

    @cached_property
    def _cells(self) -> list[tuple[Array, Array, Array]]:
        """For each axis: the damping, and the norms of the misfit and the residual, by cell."""
        approximation, projection, (_, _, y, g) = self.approximation, self.projection, self._samples
        sampling, parts = (
            approximation.setting.sampling.sketch,
            [[np.empty((n, 0))] for n in self._shape],
        )
        flat, inputs = y.reshape(len(y), -1), np.repeat(g, y.shape[2], axis=1)
        for span in spans(flat.shape[1], 4 * sampling.size):
            residual = approximation.residual(sampling, flat[:, span], inputs[:, span])
            for axis, part in enumerate(parts):
                part.append(self._norms(sampling, residual, axis, True))
        misfit, cells = projection.misfit(projection.coefficients), []
        for axis, count in enumerate(self._shape):
            damping = self._waves[axis].damping.reshape(self._shape).swapaxes(0, axis)
            misfits = self._norms(projection.sampling, misfit, axis, False)
            residuals = np.hstack(parts[axis]).reshape(count, *y.shape[1:])
            cells.append((damping.reshape(count, -1).min(axis=1), misfits, residuals))
        return cells

    @cached_property
    def _waves(self) -> list[Waves]:
        return [shortest_waves(self.approximation.space, [k]) for k in range(len(self._shape))]

    @property
    def _shape(self) -> list[int]:
        return [len(each.edges) - 1 for each in self.approximation.space.splines]

    def _norms(self, sampling: Sampling, values: Array, axis: int, is_residual: bool) -> Array:
        """In the energy, indexed [cell of this axis, column], of what oscillates along it."""
        if len(sampling.rules) > 1:
            values = np.stack([sampling.split(part, axis, k)[1] for k, part in enumerate(values)])
        waves = self._waves[axis]
        gains = (waves.response if is_residual else waves.energy).reshape(-1, *self._shape, 1)
        squares = (gains**2 * sampling.cell_squares(values)).sum(axis=0).swapaxes(0, axis)
        return np.sqrt(squares.reshape(len(squares), -1, squares.shape[-1]).sum(axis=1))


def _probes(start: Array, sizes: Array) -> Array:
    """A few states of the size of the least datum, which hold every feature of the others."""
    least = start[:, [sizes.argmin()]]
    if start.shape[1] == 1:
        return least
    others = (start - least) * sizes.min() / sizes
    directions, spreads, weights = np.linalg.svd(others, full_matrices=False)
    features = directions * spreads * np.abs(weights).max(axis=1)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(spreads), PROBES))
    return least + features @ signs
