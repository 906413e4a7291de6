"""The modes of a space: all of it on an interval, and a rational Krylov subspace on a rectangle."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Map, Matrix, random_vector
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.equations.approximation import Modes
from pseudospec_cli.equations.setting import Setting
from pseudospec_cli.errors import SolveError

DENSE = 1500  # functions, up to which all eigenvalues are computed


def whole(setting: Setting) -> Modes:
    space = setting.space
    root = scipy.linalg.cholesky((space.basis.conj().T @ space.plain @ space.basis).toarray())
    inverse = scipy.linalg.get_lapack_funcs("trtri", (root,))(root)[0]
    return graded(setting, space.basis @ inverse)


def graded(setting: Setting, modes: Array) -> Modes:
    """Another orthonormal basis of the same span, from slow to fast: that of the resolvent."""
    mass, matrix = (
        modes.conj().T @ (m @ modes) for m in (setting.space.mass, setting.space.stiffness)
    )
    factors = scipy.linalg.lu_factor(setting.rate * mass - matrix)
    return Modes(modes @ scipy.linalg.qr(scipy.linalg.lu_solve(factors, mass), pivoting=True)[0])


def eigenfunctions(setting: Setting, count: int, is_oblique: bool) -> tuple[Modes, float]:
    """The slowest ones, and their condition. Data are projected along the others, or else in L²."""
    space, system = setting.space, setting.space.system
    if system.size <= DENSE:
        resolvent = setting.solve(system.mass.toarray())
        values, left, right = scipy.linalg.eig(resolvent, left=True)
        kept = np.argsort(-np.abs(values))[:count]
        values, right = values[kept], right[:, kept]
        left = setting.solve(left[:, kept], True)
    else:
        values, right = _dominant(lambda v: setting.solve(system.mass @ v), system.size, count)
        left = _dominant(
            lambda v: setting.solve(system.mass.conj().T @ v, True), system.size, count
        )[1]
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


def krylov(
    setting: Setting, states: Array, poles: Sequence[float], small: float
) -> Iterator[Array]:
    """Ever larger orthonormal bases that hold these states and the response to the inputs.

    Parts of the states below `small` are left out. The poles take turns.
    """
    space, inputs = setting.space, setting.inputs
    tests = space.basis.conj().T.tocsr()
    solves = [setting.solve, *map(space.system.resolvent, poles)]
    loads = [setting.loads] + [space.mass @ setting.lift] * bool(
        inputs.rates.any() or not inputs.smooth
    )
    driven = space.basis @ setting.solve(tests @ np.hstack(loads))
    if not inputs.smooth:  # a jump in the boundary values leaves the lift behind as a state
        jumps = setting.sampling.projection(setting.sampling.values(setting.lift))
        driven = np.hstack([driven, jumps])
    sizes = np.sqrt(np.einsum("ij,ij->j", driven.conj(), space.plain @ driven).real)
    basis = _new(space.plain, states[:, :0], states, small)
    basis = np.hstack(
        [basis, _new(space.plain, basis, driven[:, sizes > 0] / sizes[sizes > 0], 1e-13)]
    )
    if not basis.size:
        basis = _new(space.plain, basis, space.basis[:, [0]].toarray(), 0.0)
    last = basis
    for solve in itertools.cycle(solves):
        yield basis
        last = space.basis @ solve(tests @ (space.mass @ last))
        if not (last := _new(space.plain, basis, last / np.abs(last).max(), 1e-14)).size:
            return
        basis = np.hstack([basis, last])


def _new(gram: Matrix, basis: Array, block: Array, small: float) -> Array:
    """An orthonormal basis of what the block adds, by Gram and Schmidt with pivoting."""
    found = basis[:, :0]
    for _ in range(block.shape[1]):
        for known in (basis, found) * 2:
            block = block - known @ (known.conj().T @ (gram @ block)) if known.size else block
        sizes = np.sqrt(np.abs(np.einsum("ij,ij->j", block.conj(), gram @ block)))
        if sizes.max() <= small:
            break
        found = np.hstack([found, block[:, [sizes.argmax()]] / sizes.max()])
        block = np.delete(block, sizes.argmax(), axis=1)
    return found
