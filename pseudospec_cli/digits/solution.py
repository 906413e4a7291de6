"""A many-digit solution in doubles, for files, figures and Python."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from flint import acb
from numpy.typing import ArrayLike

from pseudospec_cli.core.arrays import Array, as_times
from pseudospec_cli.core.bound import ErrorBound, Growth
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.solver import Outputs, Solver
from pseudospec_cli.digits import balls
from pseudospec_cli.digits.balls import above, doubles
from pseudospec_cli.digits.evolution import Evolution
from pseudospec_cli.digits.formulas import exact
from pseudospec_cli.errors import InputError


class Rounded(Solution):
    """`bound` covers the rounding to doubles. `balls` is u before it, and `accuracy` and `ok`
    judge that.
    """

    def __init__(self, evolution: Evolution) -> None:
        problem = evolution.problem
        output = problem.operator.system.output if evolution.output is not None else None
        modes: Any = _Modes(evolution)
        solver = Solver(
            modes,
            ErrorBound.of(Growth()),
            evolution.grid,
            tolerance=problem.options.target,
            choice=evolution.choice,
            outputs=None if output is None else Outputs(output, np.empty(0)),
        )
        super().__init__(solver, doubles(balls.ball(evolution.times)), modes)
        self.evolution = evolution

    @cached_property
    def balls(self) -> Array:
        """python-flint's balls, indexed as u is. For a matrix, they hold the true solution."""
        with self._working():
            return self.evolution.u

    @cached_property
    def u(self) -> Array:
        return doubles(self.balls)

    def values(self, times: ArrayLike, columns: slice) -> Array:
        times, known = as_times(times), {t: k for k, t in enumerate(self.t)}
        with self._working():
            others = np.array([exact(t) for t in times.tolist() if t not in known], object)
            states = iter(doubles(self.evolution.at(others)) if len(others) else ())
            u = [self.u[known[t]] if t in known else next(states) for t in times]
        return np.array(u, self.u.dtype if np.iscomplexobj(self.u) else None)[:, :, columns]

    def pieces(self, rows: slice | None = None) -> Iterator[tuple[slice, Array]]:
        yield slice(None), self.u[:, rows or slice(None)]

    @cached_property
    def bound(self) -> Array:
        with self._working():
            rounding = self.evolution.norms(_gaps(self.balls, self.u))
            return above(self.evolution.truncation + rounding)

    @cached_property
    def outputs(self) -> Array:
        return doubles(self._outputs)

    def outputs_at(self, times: Array, columns: slice) -> Array:
        """For a figure, so from the doubles."""
        assert self.solver.outputs
        return np.array([self.solver.outputs.matrix @ u for u in self.values(times, columns)])

    @cached_property
    def output_bound(self) -> Array:
        with self._working():
            return above(np.abs(_gaps(self._outputs, self.outputs)))

    @cached_property
    def accuracy(self) -> Array:
        with self._working():
            return above(self.evolution.accuracy)

    @property
    def swamped(self) -> Array:
        """For each time, whether the bound leaves no digit of some datum."""
        with self._working():
            bound, norms = self.evolution.bound, self.evolution.norms(self.balls)
            return ~((norms > bound) | (bound == 0)).all(axis=1)

    @property
    def size(self) -> Array:
        return self._norms("f")

    @property
    def p(self) -> Array:
        return self._norms("residual")

    @property
    def norms(self) -> Array:
        return self._norms("u")

    @property
    def estimated(self) -> bool:
        return self.evolution.problem.is_opaque

    def standard(self) -> NoReturn:
        raise InputError(_NOT_KEPT, "digits")

    def shortfall(self) -> str:
        """For a solution that is not `ok`: how far it got, why, and what to change."""
        evolution, tolerance, worst = self.evolution, self.solver.tolerance, self.accuracy.max()
        with self._working():
            rounding, truncation = (
                above(e).max() for e in (evolution.rounding, evolution.truncation)
            )
        if rounding >= truncation / 10:
            cause = f"rounding: raise digits above {evolution.problem.digits}"
        elif tolerance:
            cause = "the modes, which need 'initial' to be smooth and to fade out before both ends"
        else:
            cause = f"the modes, and not rounding: raise N{' or c' * ('c' in evolution.choice)}"
        fact = f"the tolerance {tolerance:g} is not met: " if tolerance else ""
        verdict = " These numbers must not be taken for the solution." * bool(worst >= 0.1)
        return f"{fact}the relative bound is {worst:.1e}. The limit is {cause}.{verdict}"

    @cached_property
    def _outputs(self) -> Array:
        with self._working():
            return self.evolution.outputs

    def _norms(self, name: str) -> Array:
        with self._working():
            return doubles(self.evolution.norms(getattr(self.evolution, name)))

    def _working(self) -> Any:
        return balls.working(self.evolution.bits)


_NOT_KEPT = "modes are kept only in double precision. Leave out digits, or solve each datum anew."


class _Modes:
    """Stands where a solution in doubles has its expansion. A matrix needs no modes."""

    first = ()

    def __init__(self, evolution: Evolution) -> None:
        self.dim = evolution.dim
        upper = evolution.eigenvalues if "N" in evolution.choice else np.empty(0)
        self.eigenvalues = np.union1d(upper.astype(complex), upper.astype(complex).conj())

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(name) if name.startswith("_") else InputError(_NOT_KEPT, "digits")


def _gaps(values: Array, rounded: Array) -> Array:
    return values - np.frompyfunc(acb, 1, 1)(rounded)
