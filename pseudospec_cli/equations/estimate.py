"""An estimate for any equation: the distance to a solution on a mesh twice as fine.

Whatever even that mesh misses of the data and the forcing is added, as the equation damps it.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array, spans
from pseudospec_cli.core.balls import Inexact
from pseudospec_cli.core.bound import Growth
from pseudospec_cli.core.signal import Signal
from pseudospec_cli.equations.approximation import Approximation
from pseudospec_cli.equations.fit import Projection
from pseudospec_cli.equations.inputs import Inputs
from pseudospec_cli.equations.sampling import Sampling
from pseudospec_cli.equations.splines import Kronecker
from pseudospec_cli.equations.waves import Waves, shortest_waves

SAFETY = 4.0  # enough while halving the mesh removes a quarter of the error
SLOWER = 4.0  # what a mesh misses is taken to fade so many times slower than its shortest wave


class Estimate:
    """`cause` says why there is no proof."""

    def __init__(self, approximation: Approximation, finer: Approximation, cause: str) -> None:
        self.approximation, self.finer, self.cause = approximation, finer, cause
        self.reason = f"{cause}. It comes from a second solution, on a mesh twice as fine."

    def of(self, approximation: Approximation) -> Estimate:
        return Estimate(approximation, self.finer, self.cause)

    def under(self, inputs: Inputs) -> Estimate:
        return Estimate(self.approximation.under(inputs), self.finer.under(inputs), self.cause)

    def growth(self) -> Growth:
        horizon = self.approximation.inputs.horizon
        return Growth(self.approximation.growth(np.array([horizon]))[0], 0.0, True, horizon)

    def bound(
        self, projection: Projection, y: Inexact, signal: Signal, times: Array
    ) -> tuple[Array, Array]:
        """The estimate[time, datum], and the part of it that allows for rounding."""
        coarse, finer, t = self.approximation, self.finer, times[:, None]
        projection = replace(projection, setting=finer.setting)
        start, fitted = projection.start(finer)
        norm, g = finer.space.norm, signal(times).T[:, :, None]
        better, distances = finer.advance(start, signal, times).mid, []
        for span in spans(len(times), 4 * len(fitted) * start.shape[1]):
            rough = coarse.coefficients(y.mid[:, span], g[:, span])
            fine = finer.coefficients(better[:, span], g[:, span])
            difference = self._refinement @ rough.reshape(len(rough), -1) - fine.reshape(
                len(fine), -1
            )
            distances.append(norm(difference).reshape(fine.shape[1:]))

        waves, growth = self._waves, coarse.growth(t)
        misfit = projection.sampling.cell_squares(projection.misfit(projection.coefficients))
        missed = _summed(np.exp(-t * waves.damping / SLOWER), waves.energy, misfit)
        missed += norm(projection.coefficients - fitted) + projection.left_over**2 * projection.size
        if coarse.inputs.in_domain:
            lasting = t / (1 + t * waves.damping / SLOWER)
            missed += _summed(lasting, waves.response, self._missed_forcing(signal))
        if coarse.inputs.all:
            missed += t * finer.setting.unseen(signal, 2)
        rounding = 1000 * EPS * (growth * projection.size + coarse.norms(y.mid, g))
        return SAFETY * np.vstack(distances) + growth * missed + rounding, rounding

    @cached_property
    def _waves(self) -> Waves:
        return shortest_waves(self.finer.space, range(len(self.finer.space.splines)))

    def _missed_forcing(self, signal: Signal) -> Array:
        """Its largest squares on the cells. A jump where the splines have a break is not missed."""
        setting = self.finer.setting
        broken = tuple(replace(each, order=0) for each in setting.space.splines)
        sampling = Sampling(replace(setting.space, splines=broken), setting.sampling.rules)
        some = np.linspace(0, len(signal.probed) - 1, 17).astype(int)
        peaks = np.r_[np.abs(signal.probed).argmax(axis=0), some]
        shapes = setting.shapes(setting.sampling)
        missed = shapes - sampling.values(sampling.projection(shapes, constrained=False))
        squares = [sampling.cell_squares(missed @ g[:, None]) for g in signal.probed[peaks]]
        return np.max(squares, axis=0)

    @cached_property
    def _refinement(self) -> Kronecker:
        """To the same functions in the finer splines."""
        pairs = zip(self.approximation.space.splines, self.finer.space.splines, strict=True)
        return Kronecker([coarse.within(fine) for coarse, fine in pairs])


def _summed(fading: Array, gains: Array, squares: Array) -> Array:
    """The norm[time, column] of cells that fade[time, cell], with gains[unknown, cell]."""
    squares = squares.reshape(*gains.shape, -1)
    return np.sqrt(fading**2 @ (gains[:, :, None] ** 2 * squares).sum(axis=0))
