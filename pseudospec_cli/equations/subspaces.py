"""Modes from a space of splines: all of it, a part of it, or its eigenfunctions."""

from __future__ import annotations

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Map, Matrix, random_vector
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.equations.approximation import Modes
from pseudospec_cli.equations.setting import Setting
from pseudospec_cli.errors import SolveError

DENSE = 1500  # functions, up to which all eigenvalues are computed


def graded(setting: Setting, modes: Array) -> Modes:
    """Another orthonormal basis of the same span, from slow to fast: that of the resolvent."""
    space, tests = setting.space, modes.conj().T
    mass, matrix = tests @ space.massed(modes), tests @ (space.stiffness @ modes)
    factors = scipy.linalg.lu_factor(setting.rate * mass - matrix)
    return Modes(modes @ scipy.linalg.qr(scipy.linalg.lu_solve(factors, mass), pivoting=True)[0])


def eigenfunctions(setting: Setting, count: int, is_oblique: bool) -> tuple[Modes, float]:
    """The slowest ones, and their condition. Data are projected along the others, or else in L²."""
    space, system = setting.space, setting.space.system
    mass: Matrix = system.mass
    if system.size <= DENSE:
        resolvent = setting.solve(mass.toarray())
        values, left, right = scipy.linalg.eig(resolvent, left=True)
        kept = np.argsort(-np.abs(values))[:count]
        values, right = values[kept], right[:, kept]
        left = setting.solve(left[:, kept], True)
    else:
        values, right = _dominant(lambda v: setting.solve(mass @ v), system.size, count)
        left = _dominant(lambda v: setting.solve(mass.conj().T @ v, True), system.size, count)[1]
    columns = space.basis @ right
    columns /= Norm(gram=space.plain)(columns)
    root = Norm(gram=space.plain).factor(columns)
    if is_oblique:
        duals = space.basis @ left
        duals = duals @ np.linalg.pinv(duals.conj().T @ (space.plain @ columns), 1e-300).conj().T
    else:
        inverse = np.linalg.pinv(root, 1e-14)
        duals = columns @ inverse @ inverse.conj().T
    return Modes(columns, setting.rate - 1 / values, duals), np.linalg.cond(root)


def _dominant(action: Map, size: int, count: int) -> tuple[Array, Array]:
    sparse = scipy.sparse.linalg
    operator = sparse.LinearOperator((size, size), action, dtype=complex)
    try:
        return sparse.eigs(operator, min(count, size - 2), v0=random_vector(size), maxiter=60)
    except sparse.ArpackError:
        raise SolveError(
            "the eigenfunctions are too ill-conditioned to compute. Use method: pseudospectral."
        ) from None
