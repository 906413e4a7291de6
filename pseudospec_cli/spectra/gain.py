"""The gain ‖C (iω − A)⁻¹ B + D‖ against the frequency ω, and its peak."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Map, Solve, dense, random_vector, top_singular
from pseudospec_cli.spectra.extremes import CANDIDATES, GLOBAL_ABSCISSA
from pseudospec_cli.spectra.sigma_grid import Sigmas


@dataclass(frozen=True)
class Ports:
    """y' = Ay + input g, seen as output y + Σ feedthrough[k] g^(k). None is the identity.

    `forcing` and `response` turn g and the output into what the user knows, if that differs.
    """

    input: Array | None = None
    output: Array | None = None
    feedthrough: Sequence[Array] = ()
    forcing: Map | None = None
    response: Map | None = None

    @property
    def plain(self) -> bool:
        return self.input is None and self.output is None and not self.feedthrough


class Gain:
    """`eigenvalues` are those that are worth a look for resonances. With one on the axis, the
    gain is taken `offset` to the right of it.
    """

    def __init__(self, sigmas: Sigmas, ports: Ports, eigenvalues: Array, offset: float = 0) -> None:
        self.offset = offset
        self.sigmas, self.resolvents, self.ports = sigmas, sigmas.resolvents, ports
        self.eigenvalues, self.is_global = eigenvalues, self.resolvents.size <= GLOBAL_ABSCISSA
        into = self.resolvents.into
        self._input = None if ports.input is None else into(ports.input)
        self._output = None if ports.output is None else into(ports.output.conj().T).conj().T
        self._seen: dict[float, float] = {}

    def at(self, frequency: float, rtol: float = 1e-12) -> tuple[float, Array, Array]:
        """The gain, the unit forcing that attains it, and the response to that."""
        b, c, z = self._input, self._output, complex(self.offset, frequency)
        direct = sum(each * z**k for k, each in enumerate(self.ports.feedthrough))
        start = random_vector(self.resolvents.size if b is None else b.shape[1])
        solve = self._solve(frequency)

        def forward(forcing: Array) -> Array:
            state = solve(forcing if b is None else b @ forcing)
            return (state if c is None else c @ state) + (
                direct @ forcing if np.ndim(direct) else 0
            )

        def backward(seen: Array) -> Array:
            state = solve(seen if c is None else seen @ c.conj(), True)
            return (state if b is None else state @ b.conj()) + (
                seen @ np.conj(direct) if np.ndim(direct) else 0
            )

        with np.errstate(all="ignore"):
            gain, forcing = top_singular(forward, backward, start, rtol)
            response, back = forward(forcing), self.resolvents.back
        return (
            gain,
            back(forcing) if b is None else forcing,
            back(response) if c is None else response,
        )

    def rounding(self, frequency: float) -> float:
        """The share of the gain that rounding may have changed, to first order."""
        (gain, forcing, response), solve = self.at(frequency, 1e-4), self._solve(frequency)
        b, c, into = self._input, self._output, self.resolvents.into
        with np.errstate(all="ignore"):
            state = solve(into(forcing) if b is None else b @ forcing)
            seen = into(response / gain) if c is None else response / gain @ c.conj()
            return self.resolvents.blur(solve(seen, True) / gain, state)

    def _solve(self, frequency: float) -> Solve:
        z = complex(self.offset, frequency)
        try:
            return self.resolvents(z)
        except np.linalg.LinAlgError:
            return self.resolvents(z + 1e-9 * self._scales.max())

    @cached_property
    def curve(self) -> tuple[Array, Array]:
        """Frequencies that show every resonance, and the gain at each to three digits."""
        frequencies = self._frequencies(240 if self.is_global else 24)
        return frequencies, self._sample(frequencies)

    @cached_property
    def peak(self) -> tuple[float, float]:
        """The largest gain and its frequency, which is not negative for a real system.

        For a small matrix, the imaginary eigenvalues of a Hamiltonian matrix are all the
        frequencies at which the best gain so far is reached (Boyd and Balakrishnan).
        """
        if not self.is_global:
            return self._climb(*self.curve)
        frequencies = self._frequencies(8)
        best = self._climb(frequencies, self._sample(frequencies))
        if self.ports.feedthrough:
            best = max(best, (float(np.linalg.norm(self.ports.feedthrough[0], 2)), math.inf))
        while 0 < best[0] < math.inf:
            crossings = self._crossings((1 + 1e-9) * best[0])
            frequencies = np.union1d(crossings, (crossings[1:] + crossings[:-1]) / 2)
            better = self._climb(frequencies, self._sample(frequencies), (1 - 1e-3) * best[0])
            if better[0] <= (1 + 1e-9) * best[0]:
                break
            best = better
        return best

    @cached_property
    def _scales(self) -> Array:
        sizes = np.abs(self.eigenvalues)
        return sizes[sizes > self.offset] if (sizes > self.offset).any() else np.ones(1)

    def _frequencies(self, count: int) -> Array:
        """A sweep over the scales of the spectrum, and three points on each sharp resonance."""
        values, scales = self.eigenvalues, self._scales
        sweep = np.geomspace(
            max(scales.min(), 1e-30 * scales.max()) / 30,
            (5 if self.is_global else 2) * scales.max(),
            count,
        )
        sharp = values[values.imag > 0] if self.resolvents.real else values
        sharp = sharp[np.argsort(np.abs(sharp.real), kind="stable")][: max(count // 3, 4)]
        beside = (sharp.imag + np.outer([-1, 0, 1], sharp.real)).ravel()
        heights = np.linspace(
            min(values.imag.min(initial=0), 0), values.imag.max(initial=0), count // 2
        )
        if self.resolvents.real:
            return np.unique(np.abs(np.r_[0, sweep, beside, heights[heights > 0]]))
        return np.unique(np.r_[0, sweep[::2], -sweep[::2], beside, 1.5 * heights])

    def _sample(self, frequencies: Array) -> Array:
        if self.ports.plain and len(frequencies) > 100 * self.is_global:
            with np.errstate(divide="ignore"):
                return 1 / self.sigmas(self.offset + 1j * frequencies)
        return np.array([self.at(frequency, 1e-4)[0] for frequency in frequencies])

    def _climb(self, frequencies: Array, gains: Array, least: float = 0) -> tuple[float, float]:
        """The best of the maxima beside the highest samples that exceed `least`."""
        padded = np.r_[0, gains, 0]
        tops = np.flatnonzero((gains >= padded[:-2]) & (gains >= padded[2:]))
        tops = tops[np.argsort(-gains[tops], kind="stable")][:3]
        tops = tops[gains[tops] >= max(least, (1 if self.is_global else 0.8) * gains.max())]
        return max((self._summit(frequencies, int(k)) for k in tops), default=(0.0, 0.0))

    def _summit(self, frequencies: Array, k: int) -> tuple[float, float]:
        def gain(frequency: float) -> float:
            if frequency not in self._seen:
                self._seen[frequency] = self.at(frequency, 1e-12 if self.is_global else 1e-8)[0]
            return self._seen[frequency]

        while True:  # the samples had only three digits
            near = frequencies[max(k - 1, 0) : k + 2]
            if gain(higher := max(near, key=gain)) <= (1 + 1e-12) * gain(frequencies[k]):
                break
            k += 1 if higher > frequencies[k] else -1
        best = frequencies[k]
        if len(near) == 3 and max(gain(near[0]), gain(near[2])) < gain(best) < math.inf:
            width, places = near[2] - near[0], 1 + (near - best) / (near[2] - near[0])
            known = dict(zip(places, near, strict=True))
            place = scipy.optimize.minimize_scalar(
                lambda x: -min(gain(known.get(x, best + (x - 1) * width)), 1e300),
                tuple(places),
                tol=1e-8 if self.is_global else 1e-4,
            ).x
            best = known.get(place, best + (place - 1) * width)
        best = 0.0 if abs(best) < 1e-12 * self._scales.min() else best
        return gain(best), float(abs(best) if self.resolvents.real else best)

    def _crossings(self, level: float) -> Array:
        a, ports = dense(self.resolvents.matrix), self.ports
        b = np.eye(len(a)) if ports.input is None else ports.input
        c = np.eye(len(a)) if ports.output is None else ports.output
        d = ports.feedthrough[0] / level if ports.feedthrough else np.zeros((len(c), b.shape[1]))
        balance = math.sqrt(np.abs(c).max() / np.abs(b).max())
        b, c = b * balance / math.sqrt(level), c / balance / math.sqrt(level)
        inverse = np.linalg.inv(np.eye(d.shape[1]) - d.conj().T @ d)
        seen = d.conj().T @ c
        a = a + b @ inverse @ seen
        lower = c.conj().T @ c + seen.conj().T @ inverse @ seen
        values = scipy.linalg.eigvals(
            np.block([[a, b @ inverse @ b.conj().T], [-lower, -a.conj().T]])
        )
        nearest = np.argsort(np.abs(values.real) / (np.abs(values) + 1e-300))[:CANDIDATES]
        return np.unique(values[nearest].imag)
