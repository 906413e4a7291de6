"""The problems that psx and its peers are timed on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.sparse.linalg

import pseudospec_cli as psx
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix

ROUGH: dict[str, Callable[[Array], Array]] = {
    "Gaussian": lambda x: np.exp(-((x - 10) ** 2)),
    "constant": np.ones_like,
    "box": lambda x: 1.0 * (np.abs(x - 10) < 2),
    "hat": lambda x: np.maximum(1 - np.abs(x - 10), 0),
}


@dataclass(frozen=True)
class Problem:
    """u' = Au for each column of `data`, at equally spaced times from 0."""

    matrix: Matrix
    data: Array
    times: Array
    tolerance: float = 1e-6

    def error(self, u: Array, reference: Array) -> float:
        """The largest error relative to ‖f‖, over the data that `reference` covers."""
        count = reference.shape[2]
        errors = np.linalg.norm(u[:, :, :count] - reference, axis=1)
        return float((errors / np.linalg.norm(self.data[:, :count], axis=0)).max())


def line(size: int, count: int) -> Problem:
    """f''/20 + f' on (0, 20), and Gaussians with centres 7 to 13 and widths 1 to 1.4."""
    operator = psx.Differential((0, 20), 1 / 20, 1, density=(size + 1) / 20)
    rng = np.random.default_rng(0)
    centres, widths = rng.uniform(7, 13, count), rng.uniform(1, 1.4, count)
    data = np.exp(-(((operator.grid.points[0][:, None] - centres) / widths) ** 2))
    return Problem(operator.matrix, data, np.arange(0.0, 17, 2))


def plane(side: int, count: int) -> Problem:
    """The operator of configs/plane.yaml, and Gaussians with centres in [4.5, 5.5]²."""
    drift = (lambda x, y: 1 + 0.3 * np.sin(y), 0.4)
    operator = psx.Differential(((0, 8), (0, 8)), 1 / 20, drift, density=(side + 1) / 8)
    x, y = (points[:, None] for points in operator.grid.points)
    x0, y0 = np.random.default_rng(0).uniform(4.5, 5.5, (2, count))
    data = np.exp(-2 * ((x - x0) ** 2 + (y - y0) ** 2))
    return Problem(operator.matrix, data, np.arange(0.0, 7, 2))


def box(dimensions: int, side: int) -> tuple[Problem, Array]:
    """Δu/20 + Σ ∂u/∂x_k on (0, 8)ᵈ for a Gaussian, whose solution is a product of 1-D ones."""
    operator = psx.Differential((0, 8), 1 / 20, 1, density=(side + 1) / 8)
    one, times = scipy.sparse.csr_array(operator.matrix), np.array([0.0, 1, 2])
    start = np.exp(-((operator.grid.points[0] - 5) ** 2))
    factors = scipy.sparse.linalg.expm_multiply(one, start, 0, times[-1], len(times))
    u = np.array([reduce(np.kron, [factor] * dimensions) for factor in factors])[:, :, None]
    return Problem(reduce(scipy.sparse.kronsum, [one] * dimensions), u[0], times), u


def single(matrix: Matrix, end: float, datum: Array | None = None) -> Problem:
    """One datum, by default all ones, at one time."""
    datum = np.ones(matrix.shape[0]) if datum is None else datum
    return Problem(matrix, datum[:, None], np.array([end]))


def made_up() -> dict[str, Problem]:
    """One of each kind of matrix that people bring."""
    band = partial(scipy.sparse.diags_array, format="csr")
    full = np.random.default_rng(0).standard_normal((300, 300)) / np.sqrt(300) - np.eye(300)
    births, deaths = np.full(1999, 1000.0), np.arange(1.0, 2000)
    master = band([births, -np.r_[births, 0] - np.r_[0, deaths], deaths], offsets=[-1, 0, 1])
    slope = band([-1000.0, 1000.0], offsets=[0, 1], shape=(1000, 1001))
    wave = scipy.sparse.block_array([[None, slope], [-slope.T, None]], format="csr")
    pulse = np.exp(-(((np.arange(2001) - 500) / 50) ** 2))
    return {
        "3 x 3": single(np.array([[-1.0, 5, 0], [0, -2, 5], [0.1, 0, -3]]), 2),
        "dense, n = 300": single(full, 5),
        "Jordan block, n = 50": single(np.eye(50, k=1) - np.eye(50), 10),
        "master equation, n = 2000": single(master, 10, np.eye(2000)[0]),
        "undamped wave, n = 2001": single(wave, 1, pulse),
    }


def published(folder: Path) -> dict[str, Problem]:
    """The matrices that tests/test_published_matrices.py names."""
    ends = {"boeing767": 20, "olm500": 1, "pde900": 5, "rdb800l": 5, "tols1090": 0.1}
    ends |= {"tols4000": 0.1, "beam": 100, "building": 5, "cdplayer": 1, "pde": 0.01}
    found = {}
    for path in sorted([*folder.glob("eigtool/*.m*"), *folder.glob("slicot/*.mat")]):
        if path.stem in ends:
            variable = "opt_mtx" if path.stem == "boeing767" else "A"
            matrix = psx.read_matrix(path, variable if path.suffix == ".mat" else None)
            found[path.stem] = single(-matrix if path.stem == "pde900" else matrix, ends[path.stem])
    for path in sorted(folder.glob("format/*")):
        if "3by4" not in path.name:
            found[path.name.partition(".")[0]] = single(psx.read_matrix(path), 1)
    return found


def burn_up(folder: Path) -> tuple[Problem, Array]:
    """pwru50 over a year, with its solution in 400 bits."""
    path, known = (folder / f"transmutagen/pwru50{end}.npz" for end in ("", "-solution"))
    names, solution = np.load(path)["nucs"].astype(str), np.load(known)
    datum = 0.04 * (names == "U235") + 0.96 * (names == "U238")
    return single(psx.read_matrix(path), solution["t"][-1], datum), solution["u"][-1:, :, None]


def grcar(size: int) -> Array:
    column, row = np.zeros((2, size))
    column[:2], row[:4] = (1, -1), 1
    return scipy.linalg.toeplitz(column, row)
