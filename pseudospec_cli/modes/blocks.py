"""The uncoupled parts of a system as dense matrices, with the mass divided out."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.balls import Ball
from pseudospec_cli.core.linear import dense
from pseudospec_cli.modes.problem import Problem

CHOICE: dict[str, float | str] = {"modes": "schur"}


@dataclass(frozen=True)
class Block:
    """z' = generator @ z + source @ g, where u[states] = lift @ z and z = restrict @ u[states]."""

    generator: Ball
    source: Ball | None
    states: Array | slice
    lift: Array | None = None
    restrict: Ball | None = None

    def divided(self, left: Ball) -> Block:
        return replace(
            self, generator=left @ self.generator, source=self.source and left @ self.source
        )


def blocks_of(problem: Problem) -> list[Block]:
    sets = problem.parts
    return [_block(problem, states if len(sets) > 1 else slice(None)) for states in sets]


def _block(problem: Problem, states: Array | slice) -> Block:
    system, source = problem.system, problem.source
    matrix = dense(system.matrix if isinstance(states, slice) else system.matrix[states][:, states])
    block = Block(Ball.of(matrix), None if source is None else Ball.of(source[states]), states)
    return block if system.mass is None else block.divided(Ball.of(dense(system.mass)).inverse())
