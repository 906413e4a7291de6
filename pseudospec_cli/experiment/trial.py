"""One case on its way from settings to a solution. Each step is taken on first use."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pseudospec_cli.config.cases import Case
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.options import Options
from pseudospec_cli.core.solver import Solution, Solver
from pseudospec_cli.errors import InputError, about
from pseudospec_cli.experiment.initial import initial_data
from pseudospec_cli.experiment.settings import check_keys, operator_of, options_of, parameters_of
from pseudospec_cli.files.formula import Formula
from pseudospec_cli.operators import Operator
from pseudospec_cli.spectra.portrait import Portrait, View


class Trial:
    """With `saved`, those modes are used instead of new ones."""

    def __init__(self, case: Case, saved: Solver | None = None) -> None:
        self.case, self.settings, self.saved = case, case.settings, saved
        self.times = np.array(self.settings.get("times", [0.0]), float)
        self.parameters = parameters_of(self.settings)

    def validate(self, needs_data: bool = True) -> None:
        """Raise whatever InputError can be found without real work."""
        if not self.saved:
            check_keys(self.settings)
            self.operator.validate(self.options)
        if not (needs_data or "initial" in self.settings):
            return
        next(self.data.blocks(16 * self.grid.size))[1](*self.grid.points)
        self._exact  # noqa: B018  (parsing is the check)

    @cached_property
    def operator(self) -> Operator:
        if not self.has_operator:
            raise InputError(
                "this needs the matrix, which is not saved with the modes. Use psx run."
            )
        return operator_of(self.case)

    @property
    def has_operator(self) -> bool:
        """False for saved modes whose matrix came from a file, which is not saved with them."""
        from_file = isinstance(self.settings.get("matrix"), str)
        return "operator" in self.settings and (not from_file or "matrix" in self.case.files)

    @cached_property
    def portrait(self) -> Portrait:
        return self.operator.portrait(View())

    @cached_property
    def options(self) -> Options:
        return options_of(self.settings)

    @property
    def grid(self) -> Grid:
        """Where data are given. The solution's grid may be finer."""
        return (self.saved or self.operator).grid

    @cached_property
    def data(self) -> Data:
        return initial_data(self.case, self.grid, self.parameters)

    @cached_property
    def solver(self) -> Solver:
        return self.saved or self.operator.build(self.data, self.times, self.options)

    @cached_property
    def solution(self) -> Solution:
        return self.solver.apply(self.data, self.times)

    @property
    def has_reference(self) -> bool:
        if "exact" in self.settings or not self.has_operator:
            return "exact" in self.settings
        if "reference" in self.settings:
            return self.settings["reference"]
        return self.operator.reference_is_cheap(self.data.count, self.times)

    @cached_property
    def errors(self) -> Array:
        """q[time, datum], in the norm that the case asks for."""
        grid, parts = self.solver.grid, []
        for span, block in self._blocks(len(self.times)):
            if self._exact:
                place = dict(zip("xy", (x[:, None] for x in grid.points), strict=False))
                with about("exact"):
                    true = [
                        self._exact.finite({**self.parameters, **place, "t": t}) for t in self.times
                    ]
            else:
                true = list(self.operator.reference(block, self.times, grid))
            ours = self.solution.values(self.times, span)
            parts.append([self._norms(u - v) for u, v in zip(ours, true, strict=True)])
        return np.hstack(parts)

    @cached_property
    def misfits(self) -> Array:
        """p[datum], in the norm that the case asks for."""
        if self.settings.get("norm") != "max":
            return self.solution.p
        points = self.solver.grid.points
        parts = (
            self.solution.values(0, span)[0] - block(*points) for span, block in self._blocks(1)
        )
        return np.hstack([self._norms(part) for part in parts])

    def _blocks(self, copies: int) -> Iterator[tuple[slice, Data]]:
        return self.data.blocks(self.solver.grid.size * copies)

    def _norms(self, block: Array) -> Array:
        if self.settings.get("norm") == "max":
            return np.abs(block).max(axis=0)
        return self.solver.grid.norms(block)

    @cached_property
    def _exact(self) -> Formula | None:
        if "exact" not in self.settings:
            return None
        with about("exact"):
            return Formula(
                self.settings["exact"], [*"xy"[: len(self.grid.axes)], "t", *self.parameters]
            )
