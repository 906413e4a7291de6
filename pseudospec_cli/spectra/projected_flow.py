"""A small matrix V*AV whose exponential has the norms of a large sparse one."""

import math
from functools import cache

import numpy as np

from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.linear import Matrix, Solve, norm_bound, resolvent
from pseudospec_cli.spectra.basis import Basis, Model
from pseudospec_cli.spectra.flow import Flow
from pseudospec_cli.spectra.spectrum import heights

WIDTH, LENGTH = 4, 12  # of a block Krylov sequence
ROUNDS = 8
SAMPLES = np.r_[4.0 ** np.arange(-6, -1), np.arange(1, 9) / 8]  # as parts of the last time


def project(model: Model, alpha: float, end: float, floor: float) -> bool:
    """Enlarge the model until its norms settle to three digits, and say whether they did.

    The times run to `end`, or beyond until the norm is down to `floor`. Each round evolves the best
    disturbances so far forward, and their responses backward, in Krylov spaces of a few resolvents.
    """
    end = 2.0 ** math.ceil(math.log2(end))  # times with few binary digits take few products
    matrix, rng = model.matrix, np.random.default_rng(0)
    solver = cache(lambda power: resolvent(matrix, max(alpha, 0) + 2.0**power))
    flow = Flow(model.small) if len(model.basis) else None
    last_time = _decayed(flow, end, floor) if flow else end
    for _ in range(ROUNDS):
        solves = [solver(power) for power in _shifts(matrix, alpha, last_time)]
        seeds = _best(model, flow, last_time * SAMPLES, rng)
        model.add(np.hstack([_krylov(solves, seeds[k], bool(k)) for k in range(2)]))
        last, flow = flow, Flow(model.small)
        times = (last_time := _decayed(flow, end, floor)) * SAMPLES
        norms = flow.norms(times)
        if last and np.isfinite(norms).all():
            least = 1e-3 * floor if floor < 1 else 1e-7
            if np.allclose(norms, last.norms(times), 1e-3, least):
                return True
    return False


def _decayed(flow: Flow, start: float, floor: float) -> float:
    times = start * 2.0 ** np.arange(9 if floor < math.inf else 1)
    return next((t for t in times if not floor < flow.norms(np.array([t]))[0] < 1e100), times[-1])


def _shifts(matrix: Matrix, alpha: float, end: float) -> range:
    """Powers of two, from the slowest rate that matters to the fastest rate or lasting wave."""
    slowest = round(math.log2(16 / end) / 2) * 2
    wave = np.abs(heights(matrix, min(alpha, 0) - 4 / end)).max()
    fastest = max(min(norm_bound(matrix) / 64, 2.0 ** (slowest + 16)), wave, 2.0 ** (slowest + 4))
    span = math.ceil(math.log2(fastest)) - slowest
    return range(slowest, slowest + span + 1, max(4, span // 5))


def _best(model: Model, flow: Flow | None, times: Array, rng: np.random.Generator) -> Array:
    """Mixtures of good disturbances, and of their responses, with noise to find better."""
    noise = rng.standard_normal((2, model.matrix.shape[0], WIDTH)) / math.sqrt(
        model.matrix.shape[0]
    )
    if not flow:
        return noise.astype(model.matrix.dtype)
    maps, blocks = flow.maps(times), [rng.standard_normal((flow.size, len(times)))]
    with np.errstate(all="ignore"):
        for step in range(15):
            image = maps[step % 2](blocks[-1])
            blocks.append(np.nan_to_num(image / column_norms(image), posinf=0, neginf=0))
    mixed = np.array(blocks[-2:]) @ rng.standard_normal((len(times), WIDTH))
    return model.basis.rows.T @ mixed + noise / 100


def _krylov(solves: list[Solve], block: Array, adjoint: bool) -> Array:
    space = Basis(len(block), not np.iscomplexobj(block))
    block = space.add(block)
    for step in range(LENGTH):
        if block.shape[1]:
            block = space.add(solves[step % len(solves)](block, adjoint))
    return space.rows.T
