"""The modes of a rectangle: a rational Krylov subspace, grown until it serves."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.signal import Signal
from pseudospec_cli.equations.approximation import Approximation
from pseudospec_cli.equations.dissipation import Dissipation
from pseudospec_cli.equations.residual_norm import ResidualNorm
from pseudospec_cli.equations.setting import Setting
from pseudospec_cli.equations.splines import evaluated

MOST_POLES = 3  # each holds the factors of a matrix
APART = 24.0  # the least ratio of two poles


class Krylov:
    """It holds these states, but for parts below `small`, and the response to the inputs.

    `pace` is the rate at which the solution keeps changing. Waves need a pole well above it.
    """

    def __init__(self, setting: Setting, states: Array, small: float, pace: float) -> None:
        self.setting, self.space, inputs = setting, setting.space, setting.inputs
        self._tests, gram = self.space.basis.conj().T.tocsr(), self.space.plain
        pole = 8 * pace if 8 * pace > 2 * setting.rate else setting.rate
        solve = setting.solve if pole == setting.rate else self.space.resolvent(pole)
        self._solves = {pole: solve}
        loads = [setting.loads]
        if inputs.rates.any() or not inputs.smooth:
            loads.append(self.space.massed(setting.lift))
        driven = self.space.basis @ solve(self._tests @ np.hstack(loads))
        if not inputs.smooth:  # a jump in the boundary values leaves the lift behind as a state
            jumps = setting.sampling.projection(setting.sampling.values(setting.lift))
            driven = np.hstack([driven, jumps])
        states, driven = (b / np.maximum(Norm(gram=gram)(b), 1e-300) for b in (states, driven))
        basis = _new(gram, states[:, :0], states, small)
        basis = np.hstack([basis, _new(gram, basis, driven, 1e-13)])
        self._first = (
            basis if basis.size else _new(gram, basis, self.space.basis[:, [0]].toarray(), 0)
        )

    def follow(self, time: float) -> None:
        """Add a pole for this time, unless there is one near."""
        pole = 10 / time
        is_apart = all(abs(math.log(pole / each)) > math.log(APART) for each in self._solves)
        if is_apart and len(self._solves) < MOST_POLES:
            self._solves[pole] = self.space.resolvent(pole)

    def bases(self, count: int) -> Iterator[Array]:
        """Orthonormal in L², from `count` columns on, each a quarter larger than the last."""
        space, basis, last = self.space, self._first, self._first
        for turn in itertools.count():
            if basis.shape[1] >= count:
                yield basis
                count = round(1.25 * basis.shape[1]) + 1
            solve: Callable[[Array], Array] = list(self._solves.values())[turn % len(self._solves)]
            last = space.basis @ solve(self._tests @ space.massed(last))
            if not (last := _new(space.plain, basis, last / np.abs(last).max(), 1e-14)).size:
                break
            basis = np.hstack([basis, last])
        yield basis


def leftover(
    approximation: Approximation, facts: Dissipation, start: Array, signal: Signal, times: Array
) -> tuple[Array, float]:
    """About what a proof charges[time, datum] for the residual that more modes would remove.

    The second result is the time that contributes most.
    """
    setting, space, t = approximation.setting, approximation.space, times[:, None]
    left, width, y, g = approximation.samples(start, signal, 16, times, 100)
    y, g = y.reshape(len(y), -1), np.repeat(g, start.shape[1], axis=1)
    columns, lift = approximation.modes.columns, approximation.lift
    massed = space.massed(np.hstack([columns, lift]))
    moments = approximation.tested @ np.vstack([y, g]) + setting.loads @ g
    moments -= massed @ np.vstack(approximation.rates(y, g))
    frames = [[setting.sampling.frame(axis, 0).conj().T] for axis in (0, 1)]
    core = evaluated(frames, moments.reshape(*space.shape[1:], -1))
    near, far = np.maximum(t - left - width, 0), np.maximum(t - left, 0)
    sizes = column_norms(ResidualNorm(setting.sampling, facts, facts.smooths).of_splines(core))
    if facts.smooths:
        gains = np.where(far > 0, facts.work(near, far), 0) * np.sqrt(2 * (far - near))
    else:
        gains = (far - near) * facts.growth(near, far)
    shares = gains[:, :, None] * sizes.reshape(len(left), -1)
    return shares.sum(axis=1), (left + width)[shares.max(axis=(0, 2)).argmax()]


def shared(setting: Setting, basis: Array) -> Array:
    """A basis in which each unknown may take the shape of any, if derivatives couple them.

    Galerkin's method then keeps the energy of waves, whatever the norm is.
    """
    space, rows = setting.space, setting.space.problem.equation.rows
    is_coupled = any(t.order and t.unknown != k for k, row in enumerate(rows) for t in row.terms)
    if not is_coupled:
        return basis
    size = len(basis) // len(rows)
    gram, parts = space.plain, np.split(basis, len(rows))
    for _ in range(2):  # the second time, each gains the shapes that the others were cut down to
        moments, parts = (gram @ np.hstack(parts)).reshape(*space.shape[1:], -1), []
        for k in range(len(rows)):
            frames = [setting.sampling.frame(axis, k) for axis in (0, 1)]
            inside = evaluated([[each.conj().T] for each in frames], moments)
            found = scipy.linalg.orth(inside.reshape(-1, inside.shape[-1]), 1e-12)
            found = evaluated([[each] for each in frames], found.reshape(*inside.shape[:2], -1))
            parts.append(found.reshape(size, -1))
    return scipy.linalg.block_diag(*parts)


def _new(gram: Matrix, basis: Array, block: Array, small: float) -> Array:
    """An orthonormal basis of what the block adds, by Gram and Schmidt with pivoting."""

    def without(known: Array, part: Array) -> Array:
        return part - known @ ((gram @ part).conj().T @ known).conj().T

    found, norm, block = basis[:, :0], Norm(gram=gram), without(basis, block)
    while block.size and (sizes := norm(block)).max() > small:
        best = without(np.hstack([basis, found]), block[:, [sizes.argmax()]])
        block = np.delete(block, sizes.argmax(), axis=1)
        if (size := norm(best)[0]) > sizes.max() / 2:  # or it was rounding
            found = np.hstack([found, best / size])
            block = without(best / size, block) if block.size else block
    return found
