"""When a curve needs a logarithmic axis, in figures and on the page alike."""

import numpy as np

from pseudospec_cli.core.arrays import Array


def early_start(times: Array, norms: Array) -> float | None:
    """Where a logarithmic axis should start, if a linear one would hide the rise of the norm."""
    with np.errstate(divide="ignore"):
        logs = np.log(np.nan_to_num(norms, nan=1))
    risen = times[np.argmax(logs >= 0.7 * logs.max())]
    if logs.max() < 0.01 or risen > times[-1] / 60:
        return None
    return float(times[np.argmax(logs >= 0.02 * logs.max())] / 2)


def linear_range(frequencies: Array, gains: Array) -> float | None:
    """The power of ten up to which frequencies are on a linear scale; None if all should be."""
    gains = np.minimum(gains, 1e150)
    flat = np.interp(0, frequencies, gains)
    changed = np.abs(frequencies[(np.abs(gains - flat) > 0.2 * flat) & (frequencies != 0)])
    if not len(changed) or np.abs(frequencies).max() < 300 * changed.min():
        return None
    return float(10 ** np.floor(np.log10(changed.min()) + 0.5))
