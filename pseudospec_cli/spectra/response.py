"""What the gain says of a system: its peak, and the distance to instability."""

import math
from functools import cached_property

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.spectra.finding import LOCAL, OVERFLOW, Finding, Optimum, hedged, uncertain
from pseudospec_cli.spectra.gain import Gain, Ports
from pseudospec_cli.spectra.sigma_grid import Sigmas
from pseudospec_cli.spectra.spectrum import Axis, Spectrum

ON_AXIS = "an eigenvalue is on the axis, to within rounding"


class Response:
    """`resonant` are the eigenvalues to look beside."""

    def __init__(
        self, sigmas: Sigmas, ports: Ports, known: Spectrum, axis: Axis, resonant: Array
    ) -> None:
        self.known, self.axis = known, axis
        offset = max(1e-9 * axis.gap, 10 * axis.blur) if len(axis.values) else 0
        self.gain = Gain(sigmas, ports, resonant, offset)
        self.plain = self.gain if ports.plain else Gain(sigmas, Ports(), resonant)

    def peak(self) -> tuple[Finding, Finding]:
        """The largest gain, and its frequency."""
        if len(self.gain.ports.feedthrough) > 1:
            return (Finding(math.inf, "infinite: the gain has no bound at high frequencies"),) * 2
        if self.gain.offset > 1e-4 * self.axis.gap and not self.gain.ports.plain:
            return (hedged(None, f"unknown: {ON_AXIS}, and others are nearly as close"),) * 2
        if self._pole is not None:
            return Finding(math.inf, f"infinite: {ON_AXIS}"), Finding(self._pole)
        top, frequency = self.gain.peak
        if top == math.inf:
            return OVERFLOW, OVERFLOW._replace(value=None)
        if not top:
            return (Finding(0.0, "the input never reaches the output"),) * 2
        found = hedged(
            top,
            "A is unstable, so no steady response has this gain" * self.known.is_unstable,
            "" if self.gain.is_global else LOCAL,
            uncertain(self.gain.rounding(frequency)) if frequency < math.inf else "",
        )
        if frequency == math.inf:
            return found, Finding(math.inf, "the gain rises to its limit")
        if self.gain.offset and not found.doubtful:
            found = Finding(top, "the ports miss the eigenvalues on the axis")
        return found, found._replace(value=frequency)

    def resonance(self) -> Optimum:
        """At the peak; where that is infinite or at infinity, as near to it as the curve goes."""
        frequency = self.peak()[1].value or 0.0
        frequency = frequency if frequency < math.inf else self.gain.curve[0][-1]
        return Optimum(frequency, *self.gain.at(frequency))

    def radius(self) -> Finding:
        """The norm of the least complex perturbation that makes A unstable."""
        if self.known.is_unstable or len(self.axis.values):
            return Finding(0.0, "A is unstable" if self.known.is_unstable else ON_AXIS)
        if not self.known.is_stable and self.known.values[0].real > 0:
            return hedged(0, "A seems unstable, but rounding may have moved that eigenvalue")
        top, frequency = self.plain.peak
        local = (
            ""
            if self.plain.is_global
            else "an upper bound: the global test is too costly at this size"
        )
        return hedged(1 / top, local, uncertain(self.plain.rounding(frequency)))

    @cached_property
    def _pole(self) -> float | None:
        """The frequency of an eigenvalue on the axis that the input drives and the output sees."""
        gain = self.gain
        for height in self.axis.values.imag:
            near, far = (gain.at(height + k * gain.offset, 1e-3)[0] for k in (1, 100))
            if gain.ports.plain or near > 2 * far:
                return float(abs(height) if gain.resolvents.real else height)
        return None
