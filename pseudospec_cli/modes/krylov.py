"""Modes for a large sparse matrix: diagonalise A on a subspace that holds the solutions.

The subspace is spanned by snapshots. One step f ↦ (σ + A)(σ − A)⁻¹ f costs a sparse solve and
advances time by about 2/σ, so the snapshots lie in a rational Krylov space. Only the directions
that matter at the tolerance are kept, which is what lets a whole family of data share few modes.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import EPS, Array, column_norms, triangle
from pseudospec_cli.core.data import tabulated
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.linear import norm_bound, resolvent
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.core.threads import serial
from pseudospec_cli.modes.perturbed import Compression, diagonalise
from pseudospec_cli.modes.problem import Problem
from pseudospec_cli.modes.subspace import Subspace, compress
from pseudospec_cli.progress import track

MAX_MODES = 1500
MAX_ENTRIES = 100_000_000  # of the basis
POLE = 40.0  # σ times the last time
STIFF_RATIO = 8.0  # between the larger poles, which resolve the first instants of rough data
ROUND = 12  # steps between two tests of the subspace
MAX_ROUNDS = 60
DATA_SHARE = 0.1  # of the tolerance, spent on compressing the data


@serial()
def krylov_modes(problem: Problem, most: int = MAX_MODES) -> Solver:
    """Modes that span the given data and their futures; other data may not be spanned."""
    n, options = problem.grid.size, problem.options
    room = min(n, options.N or most, MAX_ENTRIES // n)
    with np.errstate(over="ignore"):
        amplification = min(problem.growth(problem.times).max(), problem.growth.M * 100)
    threshold = max(DATA_SHARE * problem.tolerance / max(amplification, 1), 20 * EPS)
    basis, coordinates = compress(problem.data, problem.grid, threshold, room)
    space = Subspace(basis.astype(np.result_type(basis, problem.matrix.dtype)), room)
    weights = np.abs(coordinates).max(axis=1)

    tested = 0
    for _ in _grow(space, problem, weights):
        if space.size >= 1.1 * tested:  # a test costs the cube of the size
            tested, (compression, error) = space.size, _examine(problem, space.basis, weights)
            if error <= problem.tolerance / 3:
                break
    if tested < space.size:
        compression = _examine(problem, space.basis, weights)[0]

    # The search for ε runs in the coordinates of the subspace, at a cost free of n.
    grid = Grid(Grid.indices(space.size).axes, problem.grid.weight)
    data = tabulated(np.pad(coordinates, ((0, space.size - len(coordinates)), (0, 0))), grid)
    rest = replace(options, tolerance=(1 - 1.5 * DATA_SHARE) * problem.tolerance)
    small = diagonalise(replace(problem, grid=grid, data=data, options=rest), compression)
    expansion = small.expansion.lifted(space.basis)
    return replace(small, expansion=expansion, grid=problem.grid, tolerance=options.target)


def _grow(space: Subspace, problem: Problem, weights: Array) -> Iterator[None]:
    """Add snapshots to the space, and pause whenever it is worth testing."""
    matrix, end = problem.matrix, problem.times.max()
    if not end or space.full:
        yield
        return
    shift, base = max(problem.growth.gamma, 0), POLE / end
    levels = math.floor(math.log(max(norm_bound(matrix) / base, 1), STIFF_RATIO))
    stiff = [base * STIFF_RATIO**level for level in range(levels, 0, -1)]
    solves = {pole: resolvent(matrix, shift + pole) for pole in [*stiff, base]}

    def residual(vectors: Array) -> Array:
        """A direction matters by what it adds to the residual, and there A magnifies it."""
        return (shift + base) * vectors - matrix @ vectors

    noise = 4 * EPS * (norm_bound(matrix) + base) / math.sqrt(base)
    for share in (1 / 20, 1 / 2000):  # if the first pass falls short, a second keeps more
        threshold = max(share * problem.allowed_residual * math.sqrt(end), noise)
        block, poles = space.basis[:, : len(weights)] * weights, stiff + [base] * ROUND
        for _ in track(iter(range(MAX_ROUNDS)), "snapshots"):
            before = space.size
            for pole in list(poles):
                snapshot, size = solves[pole](block), space.size
                block -= 2 * pole * snapshot  # the sign does not matter
                # One threshold for all poles: a larger residual may pass if it lasts less long.
                space.add(snapshot, threshold / math.sqrt(2 * base), residual)
                if pole > base and space.size == size:  # nothing is left at that scale
                    poles.remove(pole)
            yield
            if space.full:
                return
            if space.size == before:
                break


def _examine(problem: Problem, basis: Array, weights: Array) -> tuple[Compression, float]:
    """Compress A, and estimate the bound that exact modes of the compression would give."""
    image = problem.matrix @ basis
    inside = basis.conj().T @ image
    image -= basis @ inside
    outside = triangle(image)

    # The compression of a stable A can be unstable, so its solutions may overflow.
    end, growth, steps = problem.times.max(), problem.growth, 32
    halvings = math.ceil(math.log2(max(norm_bound(inside) * end / steps, 1)))
    width = 1 / steps / 2**halvings  # as a fraction of the last time
    state, total, worst, visits = np.eye(len(inside), len(weights)) * weights, 0.0, 0.0, []
    with np.errstate(all="ignore"):
        step = scipy.linalg.expm(width * end * inside)
        for index in range(halvings + steps):
            state = step @ state
            size = max(1, column_norms(state).max())
            total *= np.exp(growth.gamma * width * end)
            total += width * end * np.linalg.norm(outside @ state)
            worst = np.maximum(worst, growth.M * total / size)
            visit = state.conj().T * (math.sqrt(width) / size)
            visits.append(visit if np.isfinite(state).all() else np.zeros_like(visit))
            if 0 < index <= halvings:
                width, step = 2 * width, step @ step
    return Compression(inside, outside, np.vstack(visits)), float(worst)
