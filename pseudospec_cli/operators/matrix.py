"""A generator given as a matrix."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np
import scipy

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.linear import as_generator, dense, is_dense, norm_bound
from pseudospec_cli.core.options import Options
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.core.system import System
from pseudospec_cli.errors import InputError
from pseudospec_cli.modes.computed import computed_modes
from pseudospec_cli.modes.problem import Problem
from pseudospec_cli.operators.base import Operator
from pseudospec_cli.spectra.growth import find_growth
from pseudospec_cli.spectra.matrix_portrait import MatrixPortrait
from pseudospec_cli.spectra.portrait import Portrait, View

CHEAP_SECONDS = 1.0


class MatrixOperator(Operator):
    """A = scale · matrix, dense or sparse, with the Euclidean norm."""

    option_keys = ("method", "tolerance", "N", "fit", "modes", "epsilon", "seed", "M", "gamma")

    def __init__(self, matrix: object, scale: complex = 1.0) -> None:
        self.matrix = as_generator(matrix if scale == 1 else scale * as_generator(matrix))
        self.system, self.grid = System(self.matrix), Grid.indices(self.matrix.shape[0])

    def validate(self, options: Options) -> None:
        n = self.grid.size
        if options.N is not None and not 1 <= options.N <= n:
            raise InputError(f"N = {options.N} is out of range. Use 1 to {n} modes.", "N")
        if (
            options.N
            and options.method == "pseudospectral"
            and options.modes in ("dense", "contour")
        ):
            raise InputError(
                f"modes: {options.modes} sets its own number of modes. Leave out N, or use "
                "modes: krylov.",
                "N",
            )
        if options.modes == "dense":
            limits.require_memory(200.0 * n * n, f"modes: dense at n = {n}", "Use krylov.", "modes")

    def build(self, data: Data, times: Array, options: Options) -> Solver:
        self.validate(options)
        growth = find_growth(self.matrix, times.max(), options.M, options.gamma)
        return computed_modes(Problem(self.matrix, self.grid, growth, data, times, options))

    def reference(self, data: Data, times: Array, grid: Grid) -> Array:
        """SciPy's `expm` or `expm_multiply`, whichever is cheaper, from each time to the next."""
        by_dense, by_sparse = self._reference_seconds(data.count, times)
        power = lru_cache(4)(lambda step: scipy.linalg.expm(step * dense(self.matrix)))
        distinct, order = np.unique(times, return_inverse=True)
        states = [data(*grid.points)]
        with _repeatable(), np.errstate(all="ignore"):
            # Always from 0: expm_multiply is silently wrong when `start` is far from it.
            for step in np.diff(distinct, prepend=0):
                if not step:
                    states.append(states[-1])
                elif by_dense < by_sparse:
                    states.append(power(step) @ states[-1])
                else:
                    states.append(scipy.sparse.linalg.expm_multiply(step * self.matrix, states[-1]))
        return np.array(states[1:])[order]

    def reference_is_cheap(self, count: int, times: Array) -> bool:
        return min(self._reference_seconds(count, times)) <= CHEAP_SECONDS

    def kernel(self, grid: Grid, time: float) -> Array:
        return scipy.linalg.expm(time * dense(self.matrix)) / grid.weight

    def portrait(self, view: View) -> Portrait:
        return MatrixPortrait(view, self.matrix)

    def _reference_seconds(self, count: int, times: Array) -> tuple[float, float]:
        """Rough costs from operation counts, so that the choice is the same on any machine."""
        n, steps = float(self.grid.size), np.diff(np.unique(times), prepend=0)
        reach = norm_bound(self.matrix) * times.max()
        entries = n * n if is_dense(self.matrix) else self.matrix.nnz
        by_dense = len(np.unique(steps[steps > 0])) * n**3 * (8 + np.log2(1 + reach)) / 2e10
        by_dense += len(steps) * n * n * count / 1e10
        by_sparse = (2 * reach + 30 * len(steps)) * (2e-5 + 1e-9 * (entries + 4 * n) * count)
        return by_dense if n <= 5000 else np.inf, by_sparse


@contextmanager
def _repeatable() -> Iterator[None]:
    """SciPy's norm estimator draws from NumPy's global generator."""
    state = np.random.get_state()
    np.random.seed(0)
    try:
        yield
    finally:
        np.random.set_state(state)
