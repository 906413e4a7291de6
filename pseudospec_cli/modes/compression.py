"""A on a subspace: H = Q*AQ, the error that it would make, and the window that it gives."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.balls import Ball
from pseudospec_cli.core.bound import ROUNDING, Residual
from pseudospec_cli.core.fits import Fit
from pseudospec_cli.core.ladder import Ladder, PlainLadder, PreciseLadder
from pseudospec_cli.core.linear import Map, norm_bound
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.window import Window
from pseudospec_cli.modes.diagonal import with_source
from pseudospec_cli.modes.problem import Problem
from pseudospec_cli.modes.subspace import Subspace

STEPS = 16  # equal steps of a trial run; the first is graded towards 0
SKETCH_ROWS = 2048  # that stand for a long residual in a trial run


class Profile(NamedTuple):
    """A trial run with H = `inside`: at each time, y[coordinate, time, column] and the error that
    more modes could have removed by then.
    """

    inside: Array
    times: Array
    states: Array
    errors: Array


class Compression:
    """It follows `space` as that grows."""

    def __init__(self, problem: Problem, space: Subspace) -> None:
        self.problem, self.space, self.norm = problem, space, problem.growth.norm or problem.norm
        self.inside, self._images = np.empty((0, 0)), list[Array]()
        self._lengths, self._terms = np.empty((2, 0))
        self._sketch, self._sketched_norm = _sketching(self.norm, problem.system.size)
        self._sketches = [self._sketch(space.basis[:, :0])] * 2  # of Q and of AQ

    def update(self) -> None:
        space, system, known = self.space, self.problem.system, len(self.inside)
        if space.size > known:
            new = np.ascontiguousarray(space.basis[:, known:])  # as each sparse product would
            self._images.append(system.rate(new))
            pairs = zip(self._sketches, (new, self._images[-1]), strict=True)
            self._sketches = [np.hstack([old, self._sketch(block)]) for old, block in pairs]
            rows = [space.norm.dual(new).conj().T @ each for each in self._images[:-1]]
            left = np.vstack([self.inside, np.hstack(rows)]) if known else np.empty((space.size, 0))
            self.inside = np.hstack([left, space.coordinates(self._images[-1])])
            sizes = np.abs(new)
            self._lengths = np.r_[self._lengths, self.norm.largest(sizes)]
            self._terms = np.r_[self._terms, self.norm.largest(system.rate_sizes(sizes))]

    @property
    def noise(self) -> Array:
        """The rounding in each column of AQ − QH."""
        return ROUNDING * (self._terms + column_norms(self._lengths[:, None] * self.inside))

    def profile(self, start: Array, length: float) -> Profile:
        """The error is that of all the columns of `start` together, and is only sampled."""
        self.update()
        inside, growth = self.inside, self.problem.growth
        widths, y = _run(inside, start, length)
        most = 10 * growth.constant * np.exp(max(growth.gamma, 0) * length) * np.linalg.norm(start)
        if not (np.linalg.norm(y[:, -1]) <= most or growth.estimated):
            inside = _reflected(inside, max(growth.gamma, 0))
            widths, y = _run(inside, start, length)
        flat = y.reshape(len(y), -1)
        norms = self._sketched_norm(self._sketches[1] @ flat - self._sketches[0] @ (inside @ flat))
        excess = np.maximum(norms - column_norms(self.noise[:, None] * flat), 0)
        rates = np.linalg.norm(excess.reshape(y.shape[1:]), axis=1)
        errors = np.cumsum(widths * np.sqrt((rates[1:] ** 2 + rates[:-1] ** 2) / 2))
        return Profile(
            inside, np.cumsum(widths), y[:, 1:], np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
        )

    def window(
        self, start: float, length: float, profile: Profile, budget: float
    ) -> tuple[Window, Residual]:
        """`budget` is the error that `profile` may have over this length of time."""
        problem, basis, inside = self.problem, self.space.basis, profile.inside
        residual = basis @ -inside
        for image, end in zip(
            self._images, np.cumsum([e.shape[1] for e in self._images]), strict=True
        ):
            residual[:, end - image.shape[1] : end] += image
        spacing = problem.spacing if length == problem.end else length
        window = Window(
            basis,
            self._ladder(inside, spacing, length, profile, budget),
            Fit("orthonormal", self.space.norm),
            start,
        )
        visits = np.nan_to_num(np.abs(profile.states).sum(axis=2), posinf=0) @ np.diff(
            profile.times, prepend=0
        )
        plain = replace(problem.norm, order=2)
        epsilons = plain(residual) / plain(basis)
        window, defect = with_source(
            problem, window, residual, np.diag(self.noise), self.norm, visits
        )
        own = self.space.norm
        gain = 1.0 if self.norm is own else self.norm.over(own, len(basis))
        gain = min(gain, float(np.linalg.norm(self._lengths)))
        return window, Residual((defect,), epsilons, 0.0, self._lengths, gain)

    @staticmethod
    def _ladder(
        inside: Array, spacing: float, length: float, profile: Profile, budget: float
    ) -> Ladder:
        """Double precision, unless its rounding would use up the budget."""
        ladder = PlainLadder(inside, spacing)
        loss = ladder.rung(max(ladder.levels(length) - 1, 0)).radius[0]
        if 4 * loss * np.linalg.norm(profile.states[:, 0]) <= budget:
            return ladder
        return PreciseLadder(Ball.of(inside), spacing)


def _sketching(norm: Norm, size: int) -> tuple[Map, Norm]:
    """A map to fewer rows, and a norm there that is within a few per cent of this one."""
    if size < 4 * SKETCH_ROWS or norm.order == 1 or norm.gram is not None:
        return np.asarray, norm
    rng = np.random.default_rng(0)
    entries = norm.scales * rng.choice([-1.0, 1.0], size), rng.integers(SKETCH_ROWS, size=size)
    sketch = scipy.sparse.csc_array((*entries, np.arange(size + 1)), (SKETCH_ROWS, size))
    return sketch.__matmul__, Norm()


def _run(inside: Array, start: Array, length: float) -> tuple[Array, Array]:
    """The widths of the steps, and y[coordinate, time, column] at their ends and at 0."""
    halvings = math.ceil(math.log2(max(norm_bound(inside) * length / STEPS, 1)))
    widths = np.ldexp(length / STEPS, np.r_[-halvings, -halvings:0, [0] * (STEPS - 1)])
    states = [np.pad(start, ((0, len(inside) - len(start)), (0, 0)))]
    step = scipy.linalg.expm(widths[0] * inside)
    for index in range(len(widths)):
        states.append(step @ states[-1])
        step = step @ step if 0 < index <= halvings else step
    return widths, np.stack(states, axis=1)


def _reflected(inside: Array, gamma: float) -> Array:
    """Lemma 2 for a block: eigenvalues beyond a proved γ are mirrored in the line Re λ = γ.

    The compression of a stable A can be unstable. The residual is measured after the move.
    """
    upper, vectors = scipy.linalg.schur(inside, check_finite=False)
    excess = np.maximum(upper.diagonal().real - gamma, 0)
    return inside - (vectors * (2 * excess)) @ vectors.conj().T
