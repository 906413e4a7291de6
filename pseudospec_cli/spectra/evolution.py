"""The growth of a matrix of any size, by the means that its size allows."""

import math
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix, dense, norm_bound
from pseudospec_cli.errors import SolveError
from pseudospec_cli.spectra.basis import Model
from pseudospec_cli.spectra.eigen import DENSE_SIZE
from pseudospec_cli.spectra.finding import Finding, hedged
from pseudospec_cli.spectra.flow import Flow, in_parts
from pseudospec_cli.spectra.projected_flow import project
from pseudospec_cli.spectra.spectrum import DENSE_RESORT, Spectrum, spectrum
from pseudospec_cli.spectra.transient import DECAYED, Transient

UNSETTLED = "an estimate, perhaps far too low: a subspace could not hold all of the growth"


def norms_at(matrix: Matrix, times: Array, omega: float) -> Array:
    """‖e^{tA}‖: to ten digits for a small matrix, and to about three for a large sparse one."""
    if not times.any():
        return np.ones(len(times))
    small, _, doubt = _tractable(Model(matrix), min(omega, 10 / times.max()), times.max())
    if doubt:
        raise SolveError("the norm of exp(tA) is too costly at this size. Use earlier times.")
    flow = Flow(small)
    return np.array([flow.optimal(time)[0] for time in times])


class Evolution:
    """Follows the norm until it has decayed. Where it will not, `end` says how far to look."""

    def __init__(self, model: Model, known: Spectrum, end: float | None) -> None:
        alpha = float(known.values[0].real)
        if known.is_stable:
            end = 2 / -alpha
        else:
            end = end or (
                10 / alpha if known.is_unstable else 1e4 / (norm_bound(model.matrix) or 1)
            )
        floor = DECAYED if known.is_stable else math.inf
        small, self.basis, self.doubt = _tractable(model, alpha, end, floor)
        is_whole = self.basis is None
        limit = None if known.is_stable or (is_whole and not known.is_unstable) else end
        self.transient = Transient(Flow(small), known if is_whole else spectrum(small), limit)
        times, norms = self.transient.curve if not is_whole else (np.zeros(1), np.ones(1))
        if (np.log(norms + 1e-3) < (alpha - 10 * known.errors[0]) * times - 0.01).any():
            self.doubt = UNSETTLED  # the norm is never below e^{αt}

    @cached_property
    def peak(self) -> tuple[Finding, float]:
        """The largest norm, and its time."""
        found, time = self.transient.peak
        if self.basis is None:
            return found, time
        return hedged(found.value, self.doubt or found.note or "to about three digits"), time

    def optimal(self, time: float) -> tuple[float, Array, Array]:
        size, initial, response = self.transient.flow.optimal(time)
        if self.basis is None:
            return size, initial, response
        return size, self.basis @ initial, self.basis @ response


def _tractable(
    model: Model, alpha: float, end: float, floor: float = math.inf
) -> tuple[Matrix, Array | None, str]:
    """A matrix that a Flow can take, the basis if it is a projection, and any doubt about it."""
    if (whole := in_parts(model.matrix, DENSE_SIZE)) is not None:
        return whole, None, ""
    settled = project(model := model.branch(), alpha, end, floor)
    if not settled and model.matrix.shape[0] <= DENSE_RESORT:
        return dense(model.matrix), None, ""
    return model.small, model.basis.rows.T, "" if settled else UNSETTLED
