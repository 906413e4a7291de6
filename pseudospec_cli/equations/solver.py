"""The solver of an equation: an ordinary expansion, whose data and errors are functions."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array, as_times, spans
from pseudospec_cli.core.balls import Rounded
from pseudospec_cli.core.bound import ErrorBound
from pseudospec_cli.core.data import Data, Source, as_data
from pseudospec_cli.core.expansion import Expansion
from pseudospec_cli.core.fits import Fit
from pseudospec_cli.core.forcing import Forcing
from pseudospec_cli.core.linear import Map
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.signal import Signal
from pseudospec_cli.core.solution import Fitted, Solution
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.core.threads import SMALL, serial
from pseudospec_cli.core.window import Window
from pseudospec_cli.equations.approximation import Approximation
from pseudospec_cli.equations.estimate import Estimate
from pseudospec_cli.equations.fit import Projection, blocks, survey_data
from pseudospec_cli.equations.inputs import Inputs
from pseudospec_cli.equations.proof import Proof
from pseudospec_cli.errors import InputError, quoted, suggest
from pseudospec_cli.progress import track

Judge = Proof | Estimate


@dataclass(frozen=True, kw_only=True)
class EquationErrors(ErrorBound):
    """The `judge` gives the bound. The rest serves the columns M, gamma, eps and theorem5."""

    judge: Judge

    @cached_property
    def epsilons(self) -> Array:
        approximation = self.judge.approximation
        sampling, units = approximation.setting.sampling, np.eye(approximation.size)
        none = np.zeros((approximation.inputs.count, len(units)))
        groups = spans(len(units), 4 * sampling.size)
        return np.hstack(
            [
                sampling.norms(approximation.residual(sampling, units[:, k], none[:, k]))
                for k in groups
            ]
        )


@dataclass(frozen=True)
class EquationSolver(Solver):
    errors: EquationErrors

    @property
    def essence(self) -> tuple[Any, ...]:
        """All that `stored.restored` needs."""
        judge = self.errors.judge
        inputs = judge.approximation.inputs
        used = [judge.approximation] + ([] if isinstance(judge, Proof) else [judge.finer])
        subspaces = [(each.space.splines, each.modes) for each in used]
        detail = judge.is_weak if isinstance(judge, Proof) else judge.cause
        return inputs.problem.statement, inputs.horizon, subspaces, detail

    def apply(
        self, data: Source, times: ArrayLike, forcing: Forcing | None = None
    ) -> EquationSolution:
        if forcing:
            raise InputError("the forcing is part of the equation. Type it there.", "forcing")
        data, times, judge = as_data(data, self.grid), as_times(times), self.errors.judge
        inputs = judge.approximation.inputs
        if inputs.all and times.max() > inputs.horizon:
            later = equation_solver(
                judge.under(Inputs(inputs.problem, times.max())), self.tolerance
            )
            return later.apply(data, times)
        limits.require_memory(
            48.0 * (data.count + 8) * (len(times) + self.expansion.dim),
            f"{data.count} data at {len(times)} times",
            "Evolve them in several parts.",
        )
        signal, parts = (
            Signal(inputs.forcing, times.max()),
            list(blocks(data, inputs.problem.sides)),
        )
        with np.errstate(all="ignore"), serial(self.expansion.dim < SMALL):
            found = [self._evolved(block, signal, times) for block in track(parts, "fitting")]
        start, misfit, size, p, *rest = (
            np.concatenate(each, -1) for each in zip(*found, strict=True)
        )
        fitted = Fitted([Rounded.of(start)], misfit[None], size, p, size < 0, 0 * size)
        return EquationSolution(self, times, fitted, signal if inputs.all else None, Account(*rest))

    def _evolved(self, data: Data, signal: Signal, times: Array) -> tuple[Array, ...]:
        judge = self.errors.judge
        approximation = judge.approximation
        projection = Projection(
            approximation.setting, data, survey_data(data, approximation.space.problem.sides)
        )
        start, fitted = projection.start(approximation)
        parts = []
        for span in spans(len(times), max(approximation.size * data.count, 256)):
            y = approximation.advance(start, signal, times[span])
            norms = approximation.norms(y.mid, signal(times[span]).T[:, :, None])
            parts.append((*judge.bound(projection, y, signal, times[span]), norms))
        p = self.expansion.norm(approximation.space.on_grid(fitted) - data(*self.grid.points))
        misfit = projection.sampling.norms(projection.misfit(fitted))
        return start, misfit, projection.size, p, *map(np.vstack, zip(*parts, strict=True))


@dataclass(frozen=True)
class Account:
    """What a `Ledger` holds, indexed [time, datum]."""

    total: Array
    rounding: Array
    norms: Array

    def at(self, times: Array, columns: slice) -> None:
        """No state is kept."""


@dataclass(frozen=True)
class EquationSolution(Solution):
    """For a system, `u` holds one unknown after another, and `solution["v"]` just one."""

    solver: EquationSolver
    signal: Signal | None = field()
    account: Account

    def __getitem__(self, unknown: str) -> Array:
        names = self.solver.grid.unknowns
        if unknown not in names:
            raise InputError(f"there is no unknown {quoted(unknown)}. {suggest(unknown, names)}")
        return np.split(self.u, len(names), axis=1)[names.index(unknown)]

    def at(self, points: ArrayLike) -> Array:
        """u[time, point, datum] at any points of the domain; for a system, as in `u`."""
        approximation = self.solver.errors.judge.approximation
        rows = approximation.space.evaluation(approximation.space.problem.points(points))
        return self._values(_expansion(approximation, rows.__matmul__), self.t, slice(None))

    def relative(self, errors: Array) -> Array:
        """Rough data cannot be fitted at t = 0, so where there are later times, only they count."""
        return super().relative(
            np.where((self.t > 0)[:, None], errors, 0) if self.t.any() else errors
        )

    @property
    def _ledger(self) -> Any:
        return self.account

    @property
    def _measures(self) -> tuple[Array, Array]:
        return self.account.norms, np.zeros(1)


def equation_solver(judge: Judge, tolerance: float | None) -> EquationSolver:
    approximation = judge.approximation
    space = approximation.space
    return EquationSolver(
        _expansion(approximation, space.on_grid),
        EquationErrors(judge.growth, (), judge.reason, judge=judge),
        space.problem.grid,
        tolerance=tolerance,
        choice={"splines": " x ".join(str(each.size) for each in space.splines)},
    )


def _expansion(approximation: Approximation, values: Map) -> Expansion:
    """`values` takes the coefficients of splines to where they are wanted."""
    modes, lift = values(approximation.modes.columns), values(approximation.lift)
    norm = Norm(np.sqrt(approximation.space.problem.grid.weight))
    window = Window(modes, approximation.ladder, Fit(norm=norm), source=approximation.drive.source)
    return Expansion.of([window], len(modes), norm, [lift] if lift.any() else [])
