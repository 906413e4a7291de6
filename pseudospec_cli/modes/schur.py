"""Block modes that span everything: balance, split what is uncoupled, and take Schur vectors.

With G square, H = G⁻¹AG is computed in ball arithmetic. What LAPACK leaves below the diagonal
stays in H, so there is no residual, and the radius of e^{tH} φ is the whole error. A triangular H
keeps that radius small where a full one would let it compound.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.balls import Ball
from pseudospec_cli.core.bound import ErrorBound, Residual
from pseudospec_cli.core.fits import Fit
from pseudospec_cli.core.ladder import PreciseLadder
from pseudospec_cli.core.linear import dense
from pseudospec_cli.core.reduction import finite_part
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.core.structure import balancing, is_metzler, similar
from pseudospec_cli.core.system import System
from pseudospec_cli.core.threads import SMALL, serial
from pseudospec_cli.core.window import Window
from pseudospec_cli.modes.agreement import held_against
from pseudospec_cli.modes.blocks import CHOICE, Block, blocks_of
from pseudospec_cli.modes.frames import block_vectors, complex_vectors, schur_vectors
from pseudospec_cli.modes.problem import PACK, Problem, error
from pseudospec_cli.progress import track

Frame = Callable[[Array], Array] | None  # finds G for a balanced matrix; None keeps the states


def bytes_for(problem: Problem) -> float:
    """The memory for every rung of the ladders, and for a product."""
    reach = 1e16 if problem.system.is_constrained else problem.system.speed * problem.end
    return (500 + 24 * np.log2(2 + reach)) * sum(float(len(each)) ** 2 for each in problem.parts)


def schur_modes(problem: Problem) -> Solution:
    """The best of the forms that `_attempts` lists, or the first that meets the tolerance."""
    order, constrained = problem.order, problem.system.is_constrained
    limits.require_memory(
        bytes_for(problem),
        f"{'a singular E' if constrained else 'modes: schur'} at n = {order}",
        "Eliminate the constraints, or use a coarser mesh."
        if constrained
        else "Use modes: krylov.",
        "mass" if constrained else "modes",
    )
    with serial(order < SMALL), np.errstate(all="ignore"):
        if constrained:
            return _constrained(problem)
        best = None
        for solution in _attempts(problem):
            if problem.meets(solution):
                return solution
            best = min(best or solution, solution, key=error)
    assert best
    return best.amended(stop=Stop.ROUNDING)


def _attempts(problem: Problem) -> Iterator[Solution]:
    system, n = problem.system, problem.system.size
    # Products of non-negative matrices cannot cancel, and keep the digits of the least amounts.
    is_positive = system.is_plain and is_metzler(system.matrix)
    blocks = blocks_of(problem)
    frames = (schur_vectors, block_vectors)[:: 1 if n <= PACK // 2 else -1]
    for frame in [None, *frames] if is_positive else [*frames, None]:
        yield _enclosed(problem, blocks, frame)
    if np.isrealobj(blocks[0].generator.mid) and not is_positive:
        yield _enclosed(problem, blocks, complex_vectors)


def _enclosed(problem: Problem, blocks: list[Block], frame: Frame, *feedthrough: Array) -> Solution:
    windows, residuals, leak = [], [], 0.0
    for block in track(blocks, "blocks"):
        windows.append(window := _window(block, frame, problem))
        flow, norm = window.flow, problem.norm.on(block.states)
        assert isinstance(flow, PreciseLadder)
        leak = max(leak, 1.5 * flow.leak * flow.size ** (0.5 if norm.order == 2 else flow.axis))
        # ε is what would be left of AG − GH with H in double precision.
        lost = np.abs(window.modes) @ (flow.generator.radius + np.abs(flow.generator.low))
        residuals.append(Residual((), norm.largest(lost) / np.maximum(norm(window.modes), 1e-300)))
    errors = ErrorBound(problem.lazy_growth(), tuple(residuals), leak=leak)
    return problem.solution(windows, errors, CHOICE, feedthrough)


def _window(block: Block, frame: Frame, problem: Problem) -> Window:
    matrix, source = block.generator, block.source
    modes = np.eye(len(matrix.mid))
    inverse = Ball.of(modes)
    if frame and np.isfinite(matrix.mid).all():
        scales = balancing(matrix.mid, 1 / (problem.end or 1))
        vectors = frame(similar(matrix.mid, scales))
        modes = scales[:, None] * vectors
        inverse = Ball.of(vectors).inverse().map(lambda part: part / scales)
        matrix, source = inverse @ matrix.combined(modes), source and inverse @ source
    if block.lift is not None and block.restrict:
        modes, inverse = block.lift @ modes, inverse @ block.restrict
    flow = PreciseLadder.of_markov(matrix, problem.spacing)
    return Window(modes, flow, Fit(rows=inverse), states=block.states, source=source)


def _constrained(problem: Problem) -> Solution:
    """The finite part of a pencil with a singular E.

    Which equations are constraints is a decision about rank, and so no proof. It is made again in
    other units, and ten times the difference is the least error that is claimed.
    """
    first, second = (_finite_solution(problem, units) for units in (1.0, 1.1))
    errors = replace(first.solver.errors, estimated="constraints")
    return problem.concluded(
        held_against(first.amended(errors=errors), second.values), Stop.ROUNDING
    )


def _finite_solution(problem: Problem, unit: float) -> Solution:
    system = problem.system
    mass, matrix = dense(system.mass), dense(system.matrix)
    units = unit ** np.random.default_rng(0).uniform(-1, 1, system.size)
    source = np.empty((system.size, 0)) if problem.source is None else problem.source
    column = units[:, None]
    part = finite_part(System(column * matrix * units, column * mass * units, column * source))
    left, right = (units[:, None] * each for each in (part.left, part.right))
    if not right.size:  # every state follows the forcing at once
        right, rows = np.zeros((system.size, 1)), Ball.of(np.zeros((1, system.size)))
    else:
        rows = Ball.of(left.conj().T)
        rows = (rows @ Ball.of(mass).combined(right)).inverse() @ rows
    inputs = None if problem.source is None else Ball.of(problem.source)
    block = Block(Ball.of(matrix).combined(right), inputs, slice(None), right, rows.combined(mass))
    feedthrough = (
        [] if problem.source is None else [units[:, None] * each for each in part.feedthrough]
    )
    block = block.divided(rows)
    # What the reduction has lost is measured by making it twice, so no radius need stand for it.
    block = replace(block, generator=replace(block.generator, radius=0 * block.generator.radius))
    solution = _enclosed(problem, [block], block_vectors, *feedthrough)
    if unit == 1 and not problem.meets(solution):
        return min(solution, _enclosed(problem, [block], complex_vectors, *feedthrough), key=error)
    return solution
