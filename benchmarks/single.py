"""One datum at one time, beside SciPy: python benchmarks/single.py [FOLDER]

FOLDER holds the published matrices that tests/test_published_matrices.py lists.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import peers
import problems
import scipy.linalg
import scipy.sparse.linalg
from measure import measure_here, require
from problems import Problem
from run import solve
from tabulate import tabulate

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import dense, norm_bound

Row = tuple[str, int, float, str, float, float]  # matrix, n, our seconds, peer, its seconds, gap


def expm(problem: Problem) -> Array:
    return (scipy.linalg.expm(problem.times[-1] * dense(problem.matrix)) @ problem.data)[None]


def expm_multiply(problem: Problem) -> Array:
    return scipy.sparse.linalg.expm_multiply(problem.times[-1] * problem.matrix, problem.data)[None]


def against_scipy(name: str, problem: Problem) -> Row:
    """expm_multiply is left out where it would take minutes."""
    is_stiff = norm_bound(problem.matrix) * problem.times[-1] > 1e7
    theirs = {each: measure_here(each, problem) for each in [expm, expm_multiply][: 2 - is_stiff]}
    peer, ours = min(theirs, key=lambda each: theirs[each].seconds), measure_here(solve, problem)
    size = max(np.linalg.norm(problem.data), np.linalg.norm(theirs[peer].answer))
    gap = float(np.linalg.norm(ours.answer - theirs[peer].answer) / size)
    require(gap <= problem.tolerance, f"psx and {peer.__name__} differ by {gap:.1e} on {name}")
    return name, len(problem.data), ours.seconds, peer.__name__, theirs[peer].seconds, gap


def against_cram(folder: Path) -> Row:
    problem, reference = problems.burn_up(folder)
    ours = measure_here(solve, problem)
    theirs = measure_here(peers.cram, problem, *peers.chebyshev_fractions())
    errors = [problem.error(each.answer, reference) for each in (ours, theirs)]
    require(max(errors) <= 1e-10, f"the errors on pwru50 are {errors}")
    return "pwru50", len(problem.data), ours.seconds, "CRAM", theirs.seconds, errors[0]


def rows(folder: Path | None) -> Iterator[Row]:
    chosen = problems.made_up() | (problems.published(folder) if folder else {})
    yield from (against_scipy(name, problem) for name, problem in chosen.items())
    if folder:
        yield against_cram(folder)


if __name__ == "__main__":
    table = [
        (name, n, 1e3 * ours, peer, 1e3 * theirs, ours / theirs, gap)
        for name, n, ours, peer, theirs, gap in rows(Path(sys.argv[1]) if sys.argv[1:] else None)
    ]
    headers = "matrix", "n", "psx, ms", "faster peer", "ms", "ratio", "difference"
    print(tabulate(table, headers, "github", floatfmt=("", "", ".3g", "", ".3g", ".2g", ".0e")))
    print(f"\nmedian ratio: {np.median([row[5] for row in table]):.2g}")
