"""A matrix problem, and the solver that any set of computed modes gives for it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array, column_norms, product, triangle
from pseudospec_cli.core.bound import Defect, ErrorBound, Growth
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.expansion import Expansion
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.linear import Matrix
from pseudospec_cli.core.options import DEFAULT_TOLERANCE, Options
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.errors import SolveError
from pseudospec_cli.spectra.growth import find_weights


@dataclass(frozen=True)
class Problem:
    """What a mode finder is asked: A, the data and times to serve, and how well."""

    matrix: Matrix
    grid: Grid
    growth: Growth
    data: Data
    times: Array
    options: Options

    @property
    def tolerance(self) -> float:
        return self.options.target or DEFAULT_TOLERANCE

    @property
    def allowed_residual(self) -> float:
        """The steady relative residual that would use up the tolerance by the last time."""
        end = self.times.max()
        exposure = self.growth.M * end * np.exp(np.clip(self.growth.gamma * end / 2, 0, 3))
        return self.tolerance / exposure if end else self.tolerance

    @cached_property
    def weights(self) -> Array | None:
        """A second norm in which to measure residuals, if one helps."""
        return find_weights(self.matrix, self.growth)

    def error(self, solver: Solver) -> float:
        """The least tolerance that `solver` meets for all the data."""
        try:
            return float(solver.apply(self.data, self.times).accuracy.max())
        except SolveError:  # these modes overflow; others may not
            return np.inf

    def solver(
        self,
        modes: Array,
        eigenvalues: Array,
        choice: dict[str, float | str],
        *,
        frame: Array | None = None,
        compressed: tuple[Array, Array] | None = None,
        dual: Array | None = None,
        damping: float = EPS / 4,
    ) -> Solver:
        """Bound the expansion in unit modes, which need no cut-off (W = G).

        With a `frame` Q, the modes are coordinates in it, and `compressed` is (H, F) with
        H = Q*AQ and ‖Fy‖ = ‖(AQ − QH) y‖. Rounding in Q then acts on the sum of the modes, and
        not on each term of a sum that cancels heavily.
        """
        matrix, outside = compressed or (self.matrix, np.empty((0, len(modes))))
        adjusted = self.growth.adjust(eigenvalues)
        root = np.sqrt(self.grid.weight)  # takes Euclidean unit vectors to unit functions
        expansion = Expansion(
            modes / root,
            adjusted,
            self.grid.weight,
            fit=self.options.fit,
            frame=frame,
            dual=None if dual is None else dual / root,
            damping=damping,
        )
        diagonal = expansion.diagonal
        basis = diagonal.fold(modes)
        residual = np.vstack(
            [matrix @ basis - diagonal.after(basis, adjusted), product(outside, basis)]
        )
        hidden = EPS * (abs(matrix) @ np.abs(modes) + np.abs(modes * adjusted))
        measures: list[Array | float] = [1.0]
        if not compressed and self.weights is not None:  # a frame mixes the entries
            measures.append(self.weights[:, None])
        no_gap = np.empty((0, len(adjusted)))
        defects = tuple(Defect(no_gap, triangle(each * residual)) for each in measures)
        noise = np.min([column_norms(each * hidden) for each in measures], axis=0)
        errors = ErrorBound(self.growth, defects, diagonal.norms(residual), noise)
        choice = {"method": self.options.method, **choice}
        return Solver(expansion, errors, self.grid, None, self.options.target, choice)
