"""Everything that a table can report. A new quantity is one new function here.

A quantity has one value for the case, for each time, or for each mode. With several data, it is
that of the worst.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy.linalg

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.errors import InputError
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.operators import ConvectionDiffusion

Per = Literal["case", "time", "mode"]
Function = Callable[[Trial], Any]


@dataclass(frozen=True)
class Quantity:
    """`style` picks the digits shown, and `worst` sums up the times in a table that has no t.

    `of_solution` marks what depends on the data, and so is only as good as their solution.
    `of_operator` marks what needs neither data nor modes.
    """

    compute: Function
    per: Per
    style: str
    of_solution: bool = False
    of_operator: bool = False
    worst: Callable[[Array], Any] = np.max


QUANTITIES: dict[str, Quantity] = {}


def quantity(per: Per, style: str, name: str = "", **extra: Any) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        QUANTITIES[name or function.__name__] = Quantity(function, per, style, **extra)
        return function

    return register


@quantity("case", "key")
def dim(trial: Trial) -> int:
    """The number of modes."""
    return trial.solver.expansion.dim


@quantity("case", "error", of_solution=True)
def p(trial: Trial) -> float:
    """The error of the fit on the grid, ‖f − Gφ‖."""
    return trial.misfits.max()


@quantity("case", "size", of_solution=True)
def phi1(trial: Trial) -> float:
    """‖φ‖₁."""
    return trial.solution.magnitudes.sum(axis=0).max()


@quantity("case", "size")
def cond(trial: Trial) -> float:
    """The condition number of G."""
    return trial.solver.expansion.condition


@quantity("case", "size")
def eps(trial: Trial) -> float:
    """The largest ε of any mode."""
    return trial.solver.errors.epsilons[: dim(trial)].max()


@quantity("case", "value", of_operator=True)
def omega(trial: Trial) -> float:
    """The numerical abscissa of A."""
    return trial.portrait.omega


@quantity("time", "key", of_operator=True)
def t(trial: Trial) -> Array:
    """The time."""
    return trial.times


@quantity("time", "error", of_solution=True)
def q(trial: Trial) -> Array:
    """The true error on the grid, against a reference solution."""
    return trial.errors.max(axis=1)


@quantity("time", "bound", of_solution=True)
def bound(trial: Trial) -> Array:
    """The sharp bound on the true error."""
    return trial.solution.bound.max(axis=1)


@quantity("time", "bound", of_solution=True)
def theorem5(trial: Trial) -> Array:
    """The paper's bound."""
    return trial.solution.theorem5.max(axis=1)


@quantity("time", "size", of_solution=True)
def rounding(trial: Trial) -> Array:
    """The part of the bound that allows for rounding."""
    return trial.solution.rounding.max(axis=1)


@quantity("time", "value", of_solution=True)
def m(trial: Trial) -> Array:
    """The maximum of Re u over the grid."""
    return _extreme(trial, np.fmax)


@quantity("time", "value", of_solution=True, worst=np.min)
def minimum(trial: Trial) -> Array:
    """The minimum of Re u over the grid."""
    return _extreme(trial, np.fmin)


@quantity("time", "value", of_solution=True)
def size(trial: Trial) -> Array:
    """‖u(t)‖."""
    return trial.solution.norms.max(axis=1)


@quantity("time", "value", of_operator=True)
def growth(trial: Trial) -> Array:
    """‖e^{tA}‖."""
    return trial.portrait.norms(trial.times)


@quantity("time", "error", of_solution=True)
def discretisation(trial: Trial) -> Array:
    """An estimate of the distance between the discrete solution and the PDE's."""
    return trial.discretisation.max(axis=1)


@quantity("time", "error")
def kernel_max(trial: Trial) -> list[float]:
    """The largest distance between K_t and the exact kernel."""
    return [np.abs(np.subtract(*kernels(trial, time))).max() for time in trial.times]


@quantity("time", "error")
def kernel_norm(trial: Trial) -> list[float]:
    """‖T_t − R_t‖, the operator norm of that difference."""
    differences = (np.subtract(*kernels(trial, time)) for time in trial.times)
    return [trial.solver.grid.weight * scipy.linalg.norm(each, 2) for each in differences]


@quantity("mode", "key")
def s(trial: Trial) -> Array:
    """The index of the mode, from 0."""
    return np.arange(len(_listed_modes(trial)))


@quantity("mode", "key")
def n(trial: Trial) -> Array:
    """The index of the eigenvalue, from 1."""
    return s(trial) + 1


@quantity("mode", "eigenvalue")
def mu_re(trial: Trial) -> Array:
    """The real part of the mode's approximate eigenvalue."""
    return trial.solver.expansion.eigenvalues[_listed_modes(trial)].real


@quantity("mode", "eigenvalue")
def mu_im(trial: Trial) -> Array:
    """Its imaginary part."""
    return trial.solver.expansion.eigenvalues[_listed_modes(trial)].imag


@quantity("mode", "size")
def eps_s(trial: Trial) -> Array:
    """The mode's own ε."""
    return trial.solver.errors.epsilons[_listed_modes(trial)]


@quantity("mode", "eigenvalue", "lambda")
def lambda_re(trial: Trial) -> Array:
    """The real part of the true eigenvalue λ_n."""
    return _true_eigenvalues(trial).real


@quantity("mode", "eigenvalue")
def lambda_im(trial: Trial) -> Array:
    """Its imaginary part."""
    return _true_eigenvalues(trial).imag


@quantity("mode", "size")
def projector(trial: Trial) -> Array:
    """‖P_n‖, the norm of the spectral projection."""
    if not isinstance(trial.operator, ConvectionDiffusion):
        raise InputError("the column projector needs operator: convection-diffusion.", "columns")
    return trial.operator.projector_norms(len(_listed_modes(trial)))


def kernels(trial: Trial, time: float) -> tuple[Array, Array]:
    """K_t and the exact kernel, indexed [x, y]."""
    grid = trial.solver.grid
    limits.require_memory(100.0 * grid.size**2, f"a kernel on {grid.size} points", "Lower density.")
    return trial.solver.expansion.kernel(time), trial.operator.kernel(grid, time)


def has_pairs(trial: Trial) -> bool:
    """Whether each mode that is listed stands for its conjugate too."""
    values, windows = trial.solver.expansion.eigenvalues, trial.solver.expansion.first
    is_real = bool(len(values)) and all(np.isrealobj(window.modes) for window in windows)
    return is_real and np.array_equal(np.sort_complex(values), np.sort_complex(values.conj()))


def _extreme(trial: Trial, pick: np.ufunc) -> Array:
    extremes = np.full(len(trial.times), np.nan)
    for span, piece in trial.solution.pieces():
        extremes[span] = pick(extremes[span], pick.reduce(piece.real, axis=(1, 2)))
    return extremes


def _listed_modes(trial: Trial) -> Array:
    """The modes from the right. Of a conjugate pair, only the upper is listed."""
    values = trial.solver.expansion.eigenvalues
    order = np.lexsort((np.abs(values.imag), -values.real))
    return order[values.imag[order] >= 0] if has_pairs(trial) else order


def _true_eigenvalues(trial: Trial) -> Array:
    count = len(_listed_modes(trial))
    values = trial.portrait.eigenvalues[:count]
    return np.pad(values, (0, count - len(values)), constant_values=complex(np.nan, np.nan))
