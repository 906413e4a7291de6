"""Pick the way to compute modes for a system."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.fill import factor_seconds
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.errors import InputError, SolveError
from pseudospec_cli.growth.find import GRAMIAN_SIZE
from pseudospec_cli.growth.stepper import stepped
from pseudospec_cli.modes.agreement import held_against
from pseudospec_cli.modes.contour import contour_modes
from pseudospec_cli.modes.decoupled import decoupled_modes
from pseudospec_cli.modes.eigenvectors import eigenvector_modes
from pseudospec_cli.modes.krylov import LEAST_AIM, MAX_WINDOWS, krylov_modes
from pseudospec_cli.modes.perturbed import dense_modes
from pseudospec_cli.modes.problem import PACK, SLOW, Problem, error
from pseudospec_cli.modes.schur import bytes_for, schur_modes
from pseudospec_cli.modes.search import WINDOW

TINY = 32  # up to this order, Schur modes in ball arithmetic cost no more than any others
AFFORDABLE = 500  # and up to this, only seconds, which modes that serve any data are worth
RESORT_BYTES = 3e9  # and up to this, a minute, which is better than a miss

Way = Callable[[], Solution]


def computed_modes(problem: Problem) -> Solution:
    """The first of the ways that meets the tolerance, or else the best."""
    best, failure = None, None
    for way in _ways(problem):
        try:
            solution = way()
        except SolveError as overflow:
            failure = overflow
            continue
        if problem.meets(solution):
            return solution
        best = min(best or solution, solution, key=error)
    if best is None:
        assert failure
        raise failure
    return best


def _ways(problem: Problem) -> Iterator[Way]:
    options, n = problem.options, problem.system.size
    if problem.system.is_constrained:
        if options.method != "pseudospectral" or options.modes not in ("auto", "schur"):
            raise InputError(
                "a singular E needs Schur modes. Leave out 'method' and 'modes'.", "modes"
            )
        yield partial(schur_modes, problem)
    elif options.method != "pseudospectral":
        yield partial(_checked, eigenvector_modes, problem)
    elif options.modes == "contour":
        yield partial(_checked, contour_modes, problem)
    elif options.modes == "krylov" or (options.N and n > options.N):
        yield from _subspaces(problem if options.N else problem.reached())
    elif options.modes == "schur":
        yield partial(schur_modes, problem if problem.general else problem.reached())
    elif options.modes == "dense":
        yield partial(_checked, dense_modes, problem)
    elif options.epsilon is not None or options.fit != "lstsq":  # keys of the diagonal modes
        yield partial(_checked, dense_modes if n <= AFFORDABLE else krylov_modes, problem)
    else:
        yield from _automatic(problem)


def _automatic(problem: Problem) -> Iterator[Way]:
    """From the quickest way that is likely to serve, to the surest."""
    reached = problem.reached()
    if problem.general and problem.order <= AFFORDABLE:
        if problem.system.size <= AFFORDABLE:
            yield from _eigenvectors(problem)
        if reached is not problem:
            yield partial(schur_modes, problem)
    yield from _without_factors(reached)
    order, exact = reached.order, partial(schur_modes, reached)
    if order > GRAMIAN_SIZE:
        yield from _subspaces(reached)
        if bytes_for(reached) < RESORT_BYTES:
            yield exact
        return
    # Windows cost about the same at any order, and dense work its cube.
    subspaces = partial(krylov_modes, patience=max(order**3 // 3_000_000, 3))
    quick, is_narrow = replace(reached, proof="quick"), _suits_a_subspace(reached)
    if is_tried := is_narrow and _loss(quick) < math.log(quick.tolerance / LEAST_AIM):
        yield partial(subspaces, quick)
    if not reached.general:
        yield from _eigenvectors(reached)
    if is_narrow and _loss(reached) < (_loss(quick) if is_tried else math.inf):
        yield partial(subspaces, reached)
    yield exact
    if order > PACK and not is_narrow:
        yield from _subspaces(reached)


def _without_factors(problem: Problem) -> Iterator[Way]:
    """On a network or a solid, factors fill in. Products may take as long as those would."""
    system = problem.system
    if problem.order <= AFFORDABLE or not (system.is_plain and system.front and system.can_solve):
        return
    window = (0.015 + 1e-5 * system.size + 2e-7 * system.matrix.nnz) * problem.data.count**0.5
    patience = int(factor_seconds(system.size, system.front) / window)
    # Polynomials of degree m reach a ‖A‖t of about m². Under forcing there is only one window.
    reach = patience * WINDOW**2 if problem.source is None else SLOW
    if patience >= 2 and system.speed * problem.end <= reach:
        quick = replace(problem, system=replace(system, by_products=True), proof="quick")
        if _loss(quick) < math.log(quick.tolerance / LEAST_AIM):
            yield partial(krylov_modes, quick, patience + 1)


def _eigenvectors(problem: Problem) -> Iterator[Way]:
    if problem.system.size > TINY and not problem.is_decay:
        yield partial(decoupled_modes, problem)


def _suits_a_subspace(problem: Problem) -> bool:
    """Whether a few modes would cost less than all, and nothing is lost that all would give."""
    order, inputs = problem.order, 0 if problem.source is None else problem.source.shape[1]
    if order <= (2 * PACK if problem.is_stiff else PACK) or inputs > order / 20:
        return False
    is_rich = problem.general or problem.forcing or problem.data.count > order / 4
    return order > AFFORDABLE or not (is_rich or (problem.is_decay and problem.is_stiff))


def _loss(problem: Problem) -> float:
    return math.inf if problem.growth.estimated else problem.growth.loss(problem.end)


def _subspaces(problem: Problem) -> Iterator[Way]:
    """Under the growth that is proved; if that is too weak to meet the tolerance, an estimate."""
    tried: list[Solution] = []

    def proved() -> Solution:
        tried.append(_checked(krylov_modes, problem))
        return tried[-1]

    yield proved
    is_given = problem.options.M is not None or problem.options.gamma is not None
    is_weak = not tried or tried[0].solver.stop is Stop.GROWTH
    if (
        is_weak
        and problem.system.size > GRAMIAN_SIZE
        and not (is_given or problem.growth.estimated)
    ):
        yield partial(_checked, krylov_modes, replace(problem, proof="none"))


def _checked(find: Callable[[Problem], Solution], problem: Problem) -> Solution:
    """Modes whose bound is only an estimate count once a second way agrees."""
    solution = find(problem)
    if not (solution.estimated and problem.meets(solution) and problem.end):
        return solution
    return problem.concluded(
        held_against(solution, partial(_second_way, problem)), Stop.DISAGREEMENT
    )


def _second_way(problem: Problem, times: Array, columns: slice) -> Array:
    """Time steps where they can be had; otherwise other subspaces, cut elsewhere and finer."""
    data, aim = problem.data.take(columns), problem.tolerance / 30
    if problem.system.is_plain and not problem.forcing:
        start = data(*problem.grid.points)
        steps = stepped(problem.system.matrix, start[problem.states], times, aim)
        if steps is not None:
            u = np.zeros((len(times), *start.shape), steps.dtype)
            u[:, problem.states] = steps
            return u
    options = replace(problem.options, tolerance=aim, N=None, epsilon=None, method="pseudospectral")
    other = replace(
        problem,
        options=options,
        times=np.r_[times, 1.1 * problem.end if not problem.forcing else 0],
    )
    return krylov_modes(other, MAX_WINDOWS).values(times, columns)
