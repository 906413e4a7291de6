"""Choose the part of the plane, and the levels of ε, that a portrait shows."""

import math

import numpy as np

from pseudospec_cli.core.arrays import Array

Window = tuple[float, float, float, float]  # re0, re1, im0, im1

NEAR = 24  # eigenvalues that frame the picture when the spectrum has no end
LEVELS = 6


def choose_window(
    eigenvalues: Array, modes: Array | None, boundary: Array, whole: bool, end: float | None
) -> Window:
    """A box round the origin, the eigenvalues and the modes that matter.

    It takes in as much of the numerical range (`boundary`) as it can without dwarfing them.
    """
    points = np.r_[0, eigenvalues if whole else eigenvalues[:NEAR]]
    if modes is not None:
        lasting = modes.real >= min(1.5 * points.real.min(), -30 / (end or 1))
        points = np.r_[points, modes if whole else modes[lasting]]
    reach = np.abs(points).max() or whole * np.abs(boundary).max() or 1.0
    if whole:  # leave room for contours that cross into the right half plane
        points = np.r_[points, np.clip(boundary.real.max(), 0, reach / 2)]
    beside = np.abs(boundary) < 4 * reach if whole else boundary.real > points.real.min()
    points = np.r_[points, boundary[beside & (np.abs(boundary) < 4 * reach)]]

    centre = (
        complex(points.real.min() + points.real.max(), points.imag.min() + points.imag.max()) / 2
    )
    width, height = np.ptp(points.real), np.ptp(points.imag)
    size = max(width, height) or reach
    width, height = 0.65 * max(width, size / 3), 0.65 * max(height, size / 2)
    middle = 0.0 if abs(centre.imag) < 0.05 * height else centre.imag  # keep the symmetry exact
    return centre.real - width, centre.real + width, middle - height, middle + height


def choose_levels(sigma: Array, floor: float) -> list[float]:
    """Powers of ten that spread over the values on the grid, down to `floor`."""
    top = math.floor(math.log10(max(np.quantile(sigma, 0.7), floor, 1e-300)))
    lowest = max(np.quantile(sigma, 0.002), floor, 10.0 ** (top - 10))
    bottom = min(math.ceil(math.log10(lowest)), top - 2)
    stride = math.ceil((top - bottom + 1) / LEVELS)
    return [float(f"1e{power}") for power in range(top, bottom - 1, -stride)]
