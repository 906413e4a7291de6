"""One case on its way from settings to a solution. Each step is taken on first use."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pseudospec_cli.config.cases import Case
from pseudospec_cli.config.keys import has_digits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import Data, as_data
from pseudospec_cli.core.forcing import Forcing
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.options import Options
from pseudospec_cli.core.quadrature import PROBES
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.errors import InputError, about
from pseudospec_cli.experiment.initial import initial_data
from pseudospec_cli.experiment.settings import (
    MATRICES,
    check_keys,
    forcing_of,
    operator_of,
    options_of,
    parameters_of,
)
from pseudospec_cli.files.formula import Formula
from pseudospec_cli.operators import Differential, Operator
from pseudospec_cli.spectra.portrait import Portrait, View


class Trial:
    """With `saved`, those modes are used instead of new ones. `general` asks for modes that serve
    other data too.
    """

    def __init__(self, case: Case, saved: Solver | None = None, general: bool = True) -> None:
        self.case, self.settings, self.saved, self.general = case, case.settings, saved, general
        self.times = np.array(self.settings.get("times", [0.0]), float)
        self.parameters = parameters_of(self.settings)
        self.remarks: dict[str, bool] = {}  # on its quantities, and whether each is a warning

    @staticmethod
    def of(case: Case, saved: Solver | None = None, general: bool = True) -> Trial:
        """The trial in the precision that the case asks for."""
        if not has_digits(case.settings):
            return Trial(case, saved, general)
        from pseudospec_cli.experiment.precise import PreciseTrial  # python-flint is an extra

        return PreciseTrial(case, saved, general)

    def validate(self, needs_data: bool = True) -> None:
        """Raise whatever InputError can be found without real work."""
        if not self.saved:
            check_keys(self.settings)
            self.operator.validate(self.options)
        if not (needs_data or "initial" in self.settings):
            return
        if self.forcing:
            self.forcing.require_until(self.times.max())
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
        """False for saved modes whose matrices came from files, which are not saved with them."""
        named = (key for key in MATRICES if isinstance(self.settings.get(key), str))
        is_whole = all(key in self.case.files or self.settings[key] == "mass" for key in named)
        return "operator" in self.settings and is_whole

    @cached_property
    def portrait(self) -> Portrait:
        return self.portrait_in(View(grid=self.operator.grid))

    def portrait_in(self, view: View) -> Portrait:
        return self.operator.portrait(view)

    @cached_property
    def options(self) -> Options:
        return options_of(self.settings)

    @property
    def grid(self) -> Grid:
        """Where data are given. The solution's grid may be finer."""
        return (self.saved or self.operator).grid

    @cached_property
    def forcing(self) -> Forcing | None:
        if self.saved and ("forcing" in self.settings or not self.has_operator):
            return forcing_of(self.case)
        return self.operator.forcing

    @cached_property
    def data(self) -> Data:
        is_driven = self.forcing or (self.has_operator and self.operator.is_driven)
        if is_driven and "initial" not in self.settings:
            return as_data(0, self.grid)
        return initial_data(self.case, self.grid, self.parameters)

    @property
    def solver(self) -> Solver:
        return self.saved or self.solution.solver

    @cached_property
    def solution(self) -> Solution:
        if self.saved:
            return self.saved.apply(self.data, self.times, self.forcing)
        return self.operator.solve(self.data, self.times, self.options, self.general)

    @property
    def has_reference(self) -> bool:
        if "exact" in self.settings or not self.has_operator:
            return "exact" in self.settings
        if "reference" in self.settings:
            return self.settings["reference"]
        return self.operator.reference_is_cheap(self.data.count, self.times)

    @property
    def errors(self) -> Array:
        """q[time, datum], in the norm that the case asks for."""
        return self.distances[1]

    @cached_property
    def distances(self) -> Array:
        """The same in the norm of the bound, and then in that of the case."""
        grid, parts = self.solver.grid, []
        for span, block in self._blocks(len(self.times)):
            if self._exact:
                place = dict(zip("xy", (x[:, None] for x in grid.points), strict=False))
                with about("exact"):
                    known = ({**self.parameters, **place, "t": t} for t in self.times)
                    zero = np.zeros((grid.size, 1))
                    true = [np.vstack([f.finite(k) + zero for f in self._exact]) for k in known]
            else:
                true = list(self.operator.reference(block, self.times, grid))
            ours = self.solution.values(self.times, span)
            gaps = (u - v for u, v in zip(ours, true, strict=True))
            parts.append([(self.solver.expansion.norm(gap), self._norms(gap)) for gap in gaps])
        return np.concatenate(parts, axis=2).transpose(1, 0, 2)

    @cached_property
    def discretisation(self) -> Array:
        """An estimate[time, datum] of the distance from a grid's solution to the equation's."""
        if not isinstance(self.operator, Differential):
            raise InputError("only operator: differential has a discretisation error.", "columns")
        return self.operator.discretisation_error(self.solution, self.data, self.options)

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
        return self.data.blocks(
            max(self.solver.grid.size * copies, PROBES if self.solver.curves else 0)
        )

    def _norms(self, block: Array) -> Array:
        if self.settings.get("norm") == "max":
            return np.abs(block).max(axis=0)
        return self.solver.expansion.norm(block)

    @cached_property
    def _exact(self) -> list[Formula]:
        """One for each unknown."""
        if (given := self.settings.get("exact")) is None:
            return []
        names, variables = self.grid.unknowns or ("u",), "xy"[: len(self.grid.axes)] + "t"
        given = given if isinstance(given, dict) else {names[0]: given}
        with about("exact"):
            if given.keys() != set(names):
                example = ", ".join(f"{name}: ..." for name in names)
                raise InputError(f"'exact' needs a formula for each unknown: {{{example}}}.")
            return [Formula(given[name], [*variables, *self.parameters]) for name in names]
