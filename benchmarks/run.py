"""Run psx and its peers side by side at equal accuracy: python benchmarks/run.py [NAME...]

Needs the extra `bench`, and Linux for the memory figures. A wrong answer stops the run.
"""

import compileall
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
import peers
import problems
import scipy.sparse.linalg
from measure import CHECKED, Measurement, Row, measure, measure_commands, measure_psx, require
from problems import Problem
from tabulate import tabulate

import pseudospec_cli as psx
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.spectra.sigma_grid import sigma_min


def solve(problem: Problem) -> Array:
    """Build, evolve and bound."""
    solution = psx.solve(problem.matrix, problem.data, problem.times, tolerance=problem.tolerance)
    require(bool(solution.ok.all()), "psx's bound misses the tolerance")
    return solution.u


def contest(problem: Problem, *others: Callable[..., Array]) -> Iterator[Row]:
    """expm_multiply is timed on a few data, and its answers are the reference."""
    count = problem.data.shape[1]
    slow = measure(peers.expm_multiply, replace(problem, data=problem.data[:, :CHECKED].copy()))
    degree, steps = peers.tune_stepper(problem, slow.answer)
    contenders: dict[str, Callable[..., Array]] = {
        "psx": solve,
        f"Radau stepper, order {2 * degree - 1}, {steps} step(s) an interval": partial(
            peers.implicit_stepper, degree=degree, steps=steps
        ),
        **{other.__name__: peers.tuned(other, problem, slow.answer) for other in others},
    }
    for name, work in contenders.items():
        result = measure(work, problem)
        error = problem.error(result.answer, slow.answer)
        require(error <= problem.tolerance, f"{name} is wrong by {error:.1e}")
        yield name, result, error
    note = f" (scaled from {CHECKED} data)" * (count > CHECKED)
    yield (
        "expm_multiply" + note,
        replace(slow, seconds=slow.seconds * max(count / CHECKED, 1)),
        None,
    )


def many() -> Iterator[Row]:
    """1-D, n = 2000, 1000 data, 9 times: build, evolve and bound"""
    return contest(problems.line(2000, 1000), peers.dense_expm)


def one() -> Iterator[Row]:
    """The same operator, one datum"""
    return contest(problems.line(2000, 1), peers.shift_invert_arnoldi, peers.cvode)


def five() -> Iterator[Row]:
    """The same operator, 5 data"""
    return contest(problems.line(2000, 5))


def few() -> Iterator[Row]:
    """The same operator, 30 data"""
    return contest(problems.line(2000, 30))


def plane() -> Iterator[Row]:
    """2-D, n = 10,000, 500 data, 4 times: build, evolve and bound"""
    return contest(problems.plane(100, 500))


def evolve() -> Iterator[Row]:
    """1-D, n = 2000, 1000 data, 9 times: evolving only"""
    problem = problems.line(2000, 1000)
    solver = psx.build(problem.matrix, problem.data, problem.times)
    with tempfile.TemporaryDirectory() as folder:
        psx.save(solver, f"{folder}/modes")
        ours = measure(evolve_only, f"{folder}/modes", problem)
    expansion = solver.expansion
    reference = peers.dense_expm(replace(problem, data=problem.data[:, :CHECKED]))
    require((error := problem.error(ours.answer, reference)) <= problem.tolerance, "psx is wrong")
    yield "psx: fit and evolve", ours, error
    right = np.ones((len(problem.times), len(expansion.eigenvalues), 1000))
    yield (
        "the bare products that write the output",
        measure(np.matmul, expansion.modes, right),
        None,
    )


_load_once = cache(psx.load)


def evolve_only(path: str, problem: Problem) -> Array:
    return _load_once(path).expansion.evolve(problem.data, problem.times)


def portrait() -> Iterator[Row]:
    """Grcar, n = 200: sigma_min on 100 x 100 points"""
    matrix, re, im = problems.grcar(200), np.linspace(-1, 3, 100), np.linspace(-3.5, 3.5, 100)
    ours, theirs = (
        measure(sigma_min, matrix, re, im),
        measure(peers.pseudopy_sigma, matrix, re[::3], im[::9]),
    )
    meaningful = theirs.answer > 1e-11  # below that, rounding decides the digits of both
    error = np.abs(ours.answer[::9, ::3] / theirs.answer - 1)[meaningful].max()
    require(error < 5e-4, f"sigma_min is wrong by {error:.1e}")
    yield "psx", ours, error
    scaled = replace(theirs, seconds=theirs.seconds * ours.answer.size / theirs.answer.size)
    yield f"pseudopy (scaled from {theirs.answer.size} points)", scaled, None


def size() -> Iterator[Row]:
    """psx run family, tolerance 1e-4, 1000 data: growth with n"""
    for n in (10_000, 100_000):
        yield f"n = {n:,}", _family(n, 1000), None


def data() -> Iterator[Row]:
    """psx run family, tolerance 1e-4, n = 10,000: growth with the data"""
    for count in (1000, 10_000):
        yield f"{count:,} data", _family(10_000, count), None


def _family(n: int, count: int) -> Measurement:
    formula = "exp(-((x - centre)/width)^2)"
    initial = f"{{formula: {formula}, centre: '7:13:6/{count // 5 - 1}', width: '1:1.4:0.1'}}"
    sets = [f"density={(n + 1) / 20}", "tolerance=1e-4", f"initial={initial}"]
    with tempfile.TemporaryDirectory() as folder:
        return measure_psx(["run", "family", *(f"--set={each}" for each in sets)], folder)


def rough() -> Iterator[Row]:
    """The paper's modes, tuned to the default tolerance: its Gaussian, and data that must miss"""
    for name in problems.ROUGH:
        yield name, measure(tune, name), None


def tune(name: str) -> Array:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", psx.AccuracyWarning)
        return psx.solve(psx.ConvectionDiffusion(), problems.ROUGH[name], range(0, 17, 2)).u


def square() -> Iterator[Row]:
    """Convection-diffusion on a square, one datum"""
    return _tenfold(2, (316, 1000))


def cube() -> Iterator[Row]:
    """The same on a cube, given only as products"""
    return _tenfold(3, (46, 100))


def _tenfold(dimensions: int, sides: tuple[int, int]) -> Iterator[Row]:
    for side in sides:
        result = measure(solve_box, dimensions, side)
        error = float(result.answer)
        require(error <= 1e-6, f"psx is wrong by {error:.1e}")
        yield f"n = {side**dimensions:,}", result, error


def solve_box(dimensions: int, side: int) -> Array:
    """The error. Making the problem and its answer takes little of the time."""
    problem, reference = problems.box(dimensions, side)
    if dimensions == 3:
        problem = replace(problem, matrix=scipy.sparse.linalg.aslinearoperator(problem.matrix))
    return np.array(problem.error(solve(problem), reference))


def start() -> Iterator[Row]:
    """Whole processes"""
    commands = {
        "import scipy.linalg, click, yaml, tabulate": [
            "-c",
            "import scipy.linalg, click, yaml, tabulate",
        ],
        "psx run table3": ["-m", "pseudospec_cli", "run", "table3"],
        "psx --help": ["-m", "pseudospec_cli", "--help"],
    }
    compileall.compile_dir(psx.__path__[0], quiet=1)  # as pip does when it installs
    with tempfile.TemporaryDirectory() as folder:
        results = measure_commands(list(commands.values()), folder)
    return ((name, result, None) for name, result in zip(commands, results, strict=True))


ALL = many, few, five, one, plane, evolve, rough, size, data, square, cube, portrait, start
BENCHMARKS = {each.__name__: each for each in ALL}


def main(names: list[str]) -> None:
    require(set(names) <= BENCHMARKS.keys(), f"choose from {', '.join(BENCHMARKS)}")
    for name in names or BENCHMARKS:
        rows = list(BENCHMARKS[name]())
        first = rows[0][1].seconds
        table = [(who, m.seconds, m.seconds / first, m.megabytes or None, e) for who, m, e in rows]
        headers = "", "seconds", "over the first", "peak MB", "error"
        formats = "", ".3g", ".4g", ".0f", ".0e"
        print(f"{name}: {BENCHMARKS[name].__doc__}\n")
        print(tabulate(table, headers, "github", floatfmt=formats), end="\n\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
