"""‖e^{tA}‖ over time: its course, its peak, and the disturbance that attains the peak."""

import math
from functools import cached_property

import numpy as np
import scipy

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.linear import is_dense, norm_bound
from pseudospec_cli.spectra.finding import NO_GROWTH, Finding, hedged, uncertain
from pseudospec_cli.spectra.flow import LARGE, Flow
from pseudospec_cli.spectra.peak import refine, summit
from pseudospec_cli.spectra.spectrum import Spectrum

DECAYED = 0.05
HUGE = 1e150  # a norm whose square still is a number
SWINGS = 50  # of an oscillation that never decays, to follow


class Transient:
    """With `end`, the norm is followed that far; otherwise until no later peak is possible."""

    def __init__(self, flow: Flow, spectrum: Spectrum, end: float | None = None) -> None:
        self.flow, self.spectrum = flow, spectrum
        self._axis = axis = spectrum.axis(10 * EPS * norm_bound(flow.matrix))
        self._waves = axis.values.imag[np.abs(axis.values.imag) > axis.blur]
        self._rates = np.abs(spectrum.values.real[~np.isin(spectrum.values, axis.values)])
        self.end, self.decays = (end, False) if end else self._horizon()
        self._searched = np.zeros(1), np.ones(1)

    @cached_property
    def curve(self) -> tuple[Array, Array]:
        """Times from 0 and the norm at each: evenly spaced, and also by octaves for early peaks."""
        # Times with few binary digits take few products.
        is_large, first = self.flow.size > LARGE, min(4 * self.flow.step, self.end / 256)
        octaves = 2.0 ** np.arange(math.floor(math.log2(first)), math.log2(self.end))
        early = np.outer(octaves, [1, 1.5] if is_large else [1, 1.25, 1.5, 1.75]).ravel()
        even = np.arange(0, self.end, octaves[-1] / (8 if is_large else 128))[1:]
        early = early[early >= 4 * self.flow.step] if is_large else early
        times = np.union1d(early[early < self.end], np.r_[even, self.end])
        return np.r_[0, times], np.r_[1, self.flow.norms(times)]

    @property
    def shown(self) -> tuple[Array, Array]:
        """The curve until it has decayed, with what the search for the peak has added to it."""
        times, first = np.unique(np.r_[self.curve[0], self._searched[0]], return_index=True)
        norms = np.r_[self.curve[1], self._searched[1]][first]
        stop = np.r_[np.flatnonzero(norms < DECAYED), len(norms)][0] + 1 if self.decays else None
        return times[:stop], norms[:stop]

    @cached_property
    def peak(self) -> tuple[Finding, float]:
        """The largest norm, and its time."""
        times, norms = self.curve
        if (count := self._trusted(times, norms)) < len(times):
            best = norms[:count].argmax()
            cause = "rounding decides the norm" if norms[count] < HUGE else "the norm overflows"
            doubt = f"a lower bound: from t = {times[count]:.3g} on, {cause}"
            return hedged(norms[best], doubt), times[best]
        # By ‖T_{s+t}‖ ≤ ‖T_s‖ ‖T_t‖, the peak comes before the norm is first below 1.
        below = 0.8 if self.flow.size > LARGE else 0.99  # beyond the error of the samples
        stop = np.r_[np.flatnonzero(norms < below), len(norms)][0] + 1
        ended = stop <= len(norms)
        times, norms, complete = refine(self.flow, self.spectrum, times[:stop], norms[:stop])
        top, time = summit(self.flow, times, norms)
        self._searched = np.r_[times, time], np.r_[norms, top]
        if top <= 1 + 1e-12:
            return NO_GROWTH if ended else self._so_far(1.0), 0.0
        found, time = (Finding(top), time) if ended else self._unending(top, time)
        doubt = "" if complete else "a lower bound: the norm oscillates too fast to follow in full"
        doubt = self._rounding(top, min(time, self.end)) or doubt
        return hedged(found.value, doubt) if doubt and found.value != math.inf else found, time

    def _horizon(self) -> tuple[float, bool]:
        """A time at which the norm has decayed, or else by which all else has happened."""
        flow, axis = self.flow, self._axis
        scales = [*(100 / self._rates), *(2 * np.pi * SWINGS / np.abs(self._waves))]
        if flow.conserved is not None and is_dense(flow.matrix) and flow.matrix.any():
            scales.append(100 * flow.size / np.abs(flow.matrix[flow.matrix != 0]).min())
        limit = max(scales, default=1e6 * flow.step)
        if not len(axis.values):
            limit *= 1e4  # a long Jordan chain delays the decay
        elif flow.conserved is None and axis.blur:
            limit = min(limit, 1e-3 / axis.blur)  # from then on rounding would decide
        k = 0
        while (time := flow.step * 2.0**k) < min(limit, flow.reach / 2):
            power = flow.power(k)
            with np.errstate(over="ignore"):
                size = min(norm_bound(power), math.sqrt((abs(power) ** 2).sum()))
            if not DECAYED < size < HUGE:
                return time, size <= DECAYED
            k += 1
        return time, False

    def _unending(self, top: float, time: float) -> tuple[Finding, float]:
        """What the last samples say of a norm that never fell below 1."""
        early, middle, late = (self.flow.optimal(self.end / k)[0] for k in (4, 2, 1))
        if late >= (1 - 1e-9) * top:
            if abs(late - middle) <= 1e-9 * late:
                return Finding(top, "the norm rises to its limit as t grows"), math.inf
            order = round(math.log2(late / middle))
            ratios = np.array([middle / early, late / middle])
            if order >= 1 and np.allclose(ratios, 2.0**order, 1e-2):
                return Finding(math.inf, f"infinite: the norm grows like t^{order}"), math.inf
        # One pair of waves, and perhaps a steady state, repeat themselves once the rest is gone.
        is_pair = len(self._waves) == 2 >= len(self._axis.values) - 1 and not self._waves.sum()
        if is_pair and self.end * min([*self._rates / 100, abs(self._waves[0]) / 100]) >= 1:
            return Finding(top, "the norm ends in a periodic swing"), time
        return self._so_far(top), time

    def _so_far(self, top: float) -> Finding:
        return hedged(top, f"a lower bound: the norm has not decayed by t = {self.end:.3g}")

    def _trusted(self, times: Array, norms: Array) -> int:
        """How many of the samples, from the first, have two digits wherever they exceed 1."""
        wrong = ~(norms < HUGE)
        if self._risk(norms[~wrong].max(), times[-1]) > 1e-2:
            other = self._other.norms(times)
            wrong |= ~np.isclose(norms, other, 1e-2) & ~(np.maximum(norms, other) < 1)
        return int(wrong.argmax()) if wrong.any() else len(times)

    def _rounding(self, top: float, time: float) -> str:
        if self._risk(top, time) < (1e-8 if self.flow.size <= LARGE else 1e-4):
            return ""
        change = abs(self._other.optimal(time)[0] / self.flow.optimal(time)[0] - 1)
        return uncertain(change)

    def _risk(self, top: float, time: float) -> float:
        """The most that rounding in A can do to the norm, relative to it."""
        return EPS * min(top, 1e50) ** 2 * norm_bound(self.flow.matrix) * float(time)

    @cached_property
    def _other(self) -> Flow:
        """The same flow, with other rounding errors."""
        return Flow(self.flow.matrix, 0.7)


def lower_bounds(times: Array, norms: Array, re: Array, sigmas: Array) -> tuple[Array, Array]:
    """Lower bounds on the norm at each time, and on M(t), its maximum until then.

    If σ_min(a + iy − A) ≤ σ, Lemma 2's estimate for that pseudomode gives
    ‖e^{tA}‖ ≥ e^{at} − σ M(t) (e^{at} − 1)/a, and so M(t) ≥ e^{at} / (1 + σ (e^{at} − 1)/a).
    """
    exponents = np.clip(np.outer(times, re), -700, 600)
    with np.errstate(over="ignore", invalid="ignore"):
        drift = sigmas * times[:, None] * scipy.special.exprel(exponents)
        each = np.exp(exponents) - np.maximum.accumulate(norms)[:, None] * drift
    so_far = np.maximum.accumulate((np.exp(exponents) / (1 + drift)).max(axis=1))
    return np.nan_to_num(each, nan=0).max(axis=1, initial=0), so_far
