"""The problems that psx and its peers are timed on."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

import pseudospec_cli as psx
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix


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


def grcar(size: int) -> Array:
    column, row = np.zeros((2, size))
    column[:2], row[:4] = (1, -1), 1
    return scipy.linalg.toeplitz(column, row)
