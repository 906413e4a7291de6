"""portrait.npz: every array behind the figures of a portrait, and pseudomodes for its page."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.spectra.portrait import Portrait

STORED_POINTS = 2600  # of each stored pseudomode


def write_portrait(portrait: Portrait, at: complex | None, path: Path) -> None:
    grid, start, resonance = portrait.grid, portrait.disturbance, portrait.resonance
    arrays: dict[str, Any] = {
        **dict(zip(("re", "im"), portrait.axes, strict=True)),
        "sigma_min": portrait.sigma,
        "floor": portrait.floor,
        "levels": portrait.levels,
        "eigenvalues": portrait.eigenvalues,
        "doubtful": portrait.doubtful,
        "numerical_range": portrait.numerical_range,
        **dict(zip(("t", "growth"), portrait.growth, strict=True)),
        "optimal_time": start.at,
        "optimal_initial": start.cause,
        "optimal_response": start.effect,
        **dict(zip(("frequency", "gain"), portrait.gain, strict=True)),
        "peak_forcing": resonance.cause,
        "peak_response": resonance.effect,
        **dict(zip("xy", grid.points, strict=False)),
        **_stored(portrait),
    }
    names = {"states": grid.names, "unknowns": grid.unknowns}
    arrays |= {key: np.array(each) for key, each in names.items() if each}
    if at is not None:
        sigma, mode = portrait.pseudomode(at)
        arrays |= {"at": at, "pseudomode": mode, "pseudomode_sigma": sigma}
    np.savez(path, **arrays)


def _stored(portrait: Portrait) -> dict[str, Array]:
    """Pseudomodes on a lattice over the window, and at the leading eigenvalues in it."""
    (re, im), values = portrait.axes, portrait.eigenvalues
    lattice = [np.linspace(axis[0], axis[-1], 23)[1::2] for axis in (re, im)]
    inside = (
        np.clip(values.real, *re[[0, -1]]) + 1j * np.clip(values.imag, *im[[0, -1]])
    ) == values
    z = np.r_[values[inside][:24], (lattice[0] + 1j * lattice[1][:, None]).ravel()]
    z, residuals, modes = portrait.gallery(z)
    kept = thinned(portrait.grid.shape, STORED_POINTS)
    return {
        "stored_z": z,
        "stored_residual": residuals,
        "stored_points": kept,
        "stored_modes": modes[..., kept].astype(np.complex64),
    }


def thinned(shape: tuple[int, ...], limit: int) -> Array:
    """The indices of at most `limit` points of a tensor grid, which again form one."""
    share = min(limit / math.prod(shape), 1) ** (1 / len(shape))
    counts = (max(int(n * share), min(n, 2)) for n in shape)
    axes = (
        np.linspace(0, n - 1, k).round().astype(int) for n, k in zip(shape, counts, strict=True)
    )
    return np.arange(math.prod(shape)).reshape(shape)[np.ix_(*axes)].ravel()
