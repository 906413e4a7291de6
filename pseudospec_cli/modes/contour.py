"""The paper's way (section 3): modes at points of the boundary of the ε-pseudospectrum.

They are smallest singular vectors of λ − A, and the eigenvectors of the eigenvalues that the
boundary isolates. They do not depend on the data, which only decide when there are enough.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.core.fits import Fit
from pseudospec_cli.core.linear import Matrix, norm_bound
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.core.threads import serial
from pseudospec_cli.modes.diagonal import diagonal_solution, generator
from pseudospec_cli.modes.problem import Problem, error
from pseudospec_cli.progress import track
from pseudospec_cli.spectra.eigen import Eigenpairs, eigenpairs, is_small
from pseudospec_cli.spectra.level_curve import LevelCurve, Point, several

MAX_POINTS = 1000  # on one arm of a curve
MAX_DEPTH = 4  # curves of the 1st, 2nd, ... smallest singular value
SEEDS = 32  # eigenvalues of a large matrix that are found at first

Mode = tuple[complex, Array]


@serial()
def contour_modes(problem: Problem) -> Solution:
    """Lower ε, and take more and closer points, until the tolerance is met."""
    results: list[Solution] = []
    matrix = generator(problem)
    given, size = problem.options.epsilon, norm_bound(matrix) or 1.0
    first = min(problem.allowed_residual / 10, size / 1000)
    ladder = [given] if given else [float(f"{first / 30**k:.1g}") for k in range(4)]
    pairs = eigenpairs(matrix, SEEDS)
    for epsilon in dict.fromkeys(max(each, 10 * EPS * size) for each in ladder):
        for solution in _refinements(problem, matrix, pairs, epsilon):
            if problem.meets(solution):
                return solution
            results = [min([*results, solution], key=error)]
    return results[0].amended(stop=Stop.CHOICE)


def _refinements(
    problem: Problem, matrix: Matrix, pairs: Eigenpairs, epsilon: float
) -> Iterator[Solution]:
    """Ever larger sets of modes at one ε, while it is the fit that falls short.

    Modes whose e^{λt} is below ε by the first positive time, or by an eighth of the last, are
    dropped until the fit needs them.
    """
    times, growth = problem.times, problem.growth
    first = max(times[times > 0].min(initial=math.inf), times.max() / 8) if times.any() else 1.0
    reach, spacing, misfit = -math.log(min(epsilon, 1e-3)) / first, 0.7, math.inf
    right = pairs.values[0].real
    for depth in track(range(1, 9), f"level curve {epsilon:g}"):
        modes = _modes(
            matrix, pairs, epsilon, min(right, 0) - reach, spacing, min(depth, MAX_DEPTH)
        )
        values, vectors = zip(*modes, strict=True)
        damping = max(epsilon * times.max() / 100, 2 * EPS)  # the price of ‖φ‖ in the bound
        yield (
            solution := diagonal_solution(
                problem,
                np.transpose(vectors),
                np.array(values),
                {"modes": "contour", "epsilon": epsilon},
                fit=Fit(problem.options.fit, damping=damping),
            )
        )
        previous, misfit = misfit, solution.relative(solution.misfit[None]).max()
        more_eigenvalues = is_small(matrix) and pairs.values[-1].real < min(right, 0) - reach
        stalled = misfit > previous / 2 and not more_eigenvalues
        magnified = misfit * growth.M * math.exp(max(growth.gamma * problem.end, 0))
        if stalled or magnified < error(solution) / 10:
            return
        reach, spacing = 4 * reach, 0.5
        if not is_small(matrix) and _isolated(pairs, epsilon).any():
            pairs = eigenpairs(matrix, min(2 * len(pairs.values), 400))


def _modes(
    matrix: Matrix, pairs: Eigenpairs, epsilon: float, left: float, spacing: float, depth: int
) -> list[Mode]:
    """All modes with Re λ > left. For a real matrix, only the upper half plane is searched."""
    real, isolated = not np.iscomplexobj(matrix), _isolated(pairs, epsilon)
    wanted = (pairs.values.real > left) & ((pairs.values.imag >= 0) | (not real))
    modes = [(pairs.values[k], pairs.right[:, k]) for k in np.flatnonzero(wanted & isolated)]
    for index in range(min(depth, matrix.shape[0])):
        curve = LevelCurve(several(matrix, index, 2 * epsilon), epsilon, 0.1)
        seeds = pairs.values[wanted & ~isolated]
        if index:  # a deeper curve exists only where that singular value is small too
            some = seeds[:: max(1, len(seeds) // 8)]
            seeds = np.array([z for z in some if curve.probe(z + epsilon / 4).sigma < epsilon / 2])
        while len(seeds):
            path, marked = _trace(curve, curve.leave(seeds[0], 1, epsilon), left, spacing, real)
            modes += [(point.z, vector) for point in marked for vector in point.vectors.T]
            seeds = seeds[1:][~_encloses(path, seeds[1:], real)]
    modes = modes or [(pairs.values[0], pairs.right[:, 0])]
    return modes + [(z.conjugate(), vector.conj()) for z, vector in modes if real and z.imag]


def _isolated(pairs: Eigenpairs, epsilon: float) -> Array:
    """Whether each eigenvalue has a disc of the pseudospectrum to itself, or needs none."""
    distances = np.abs(pairs.values[:, None] - pairs.values)
    np.fill_diagonal(distances, np.inf)
    return (4 * epsilon * pairs.conditions < distances.min(axis=1)) | (pairs.conditions < 100)


def _trace(
    curve: LevelCurve, start: Point, left: float, spacing: float, real: bool
) -> tuple[Array, list[Point]]:
    """The curve through `start` as a path, and points on it at `spacing` times the natural step.

    The natural step, 2π / |∇ log σ|, gives the paper's 2π/a for convection-diffusion.
    """
    path, marked = [start.z], [start]
    for sense in (1, -1):
        if not start.slope or (sense < 0 and real and not start.z.imag):
            break
        turned, last = 0.0, start
        walk = curve.walk(start, sense, 2 * math.pi * spacing)
        for point, is_marked in itertools.islice(walk, 4 * MAX_POINTS):
            turned += np.angle(point.normal / last.normal)
            closed = abs(turned) > math.pi and abs(point.z - start.z) < abs(point.z - last.z)
            ended = closed or point.z.real < left or (real and point.z.imag <= 0)
            path.append(point.z)
            if is_marked or ended:
                marked.append(point)
            if closed or abs(turned) > 3 * math.pi:  # or circling some other loop
                return np.array(path), marked
            if ended or len(marked) > MAX_POINTS:
                break
            last = point
        path.reverse()
    return np.array(path), marked


def _encloses(path: Array, points: Array, real: bool) -> Array:
    """Whether the path, closed through its mirror image or a chord, winds round each point."""
    if real and path.imag.min() <= 0:
        path = np.r_[path, path[::-1].conj()]
    angles = np.angle((np.roll(path, -1) - points[:, None]) * (path - points[:, None]).conj())
    return np.abs(angles.sum(axis=1)) > math.pi
