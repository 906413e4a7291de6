"""Time whole portraits, figures included: python benchmarks/portraits.py [--against DIR] [NAME...]

DIR is a checkout of another version, whose `portrait plane` is then timed too. Processor time
counts all threads, and other work on the machine disturbs it far less than it does the clock.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import scipy.linalg
from measure import require
from tabulate import tabulate
from threadpoolctl import threadpool_limits

import pseudospec_cli as psx


class Timings(list[tuple[str, float, float]]):
    """Who, and the seconds on the clock and on the processors."""

    @contextmanager
    def of(self, who: str) -> Iterator[None]:
        before = os.times()
        yield
        *spent, elapsed = np.subtract(os.times(), before)
        self.append((who, elapsed, sum(spent)))


def portrait(*arguments: str, source: str | None = None) -> dict[str, float]:
    """The table that a whole process writes."""
    environment = os.environ | ({"PYTHONPATH": str(Path(source).resolve())} if source else {})
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pseudospec_cli", "portrait", *arguments, "--out", "."]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        rows = csv.DictReader((Path(folder) / "table.csv").read_text().splitlines())
        return {row["quantity"]: float(row["value"] or "nan") for row in rows}


def agree(found: float, expected: float) -> None:
    require(abs(found - expected) <= 1e-6 * abs(expected), f"{found} should be {expected}")


def dense(timings: Timings, _: str | None) -> None:
    """A stable random matrix of order 2000, with transient growth"""
    n = 2000
    matrix = np.random.default_rng(0).standard_normal((n, n)) / np.sqrt(n) - 1.1 * np.eye(n)
    with threadpool_limits(1), timings.of("its real Schur form, on one thread"):
        form = scipy.linalg.schur(matrix)[0]
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/A.npy", matrix)
        with timings.of("psx portrait"):
            table = portrait(f"{folder}/A.npy")
    with timings.of("its real Schur form, on all"):
        scipy.linalg.schur(matrix)
    agree(table["spectral_abscissa"], form.diagonal().max())
    power = scipy.linalg.expm(table["max_growth_time"] * matrix)
    agree(table["max_growth"], scipy.linalg.norm(power, 2))


def plane(timings: Timings, other: str | None) -> None:
    """2-D convection-diffusion, n = 22,801"""
    with timings.of("psx portrait plane"):
        table = portrait("plane")
    if other:
        with timings.of(f"the same in {other}"):
            theirs = portrait("plane", source=other)
        agree(table["spectral_abscissa"], theirs["spectral_abscissa"])


def equations(timings: Timings, _: str | None) -> None:
    """Typed equations, refined until each figure converges"""
    with timings.of("Ginzburg-Landau"):
        agree(portrait("ginzburg-landau")["max_growth"], 200.060076**0.5)
    with timings.of("Orr-Sommerfeld and Squire"):
        agree(portrait("poiseuille")["spectral_abscissa"], 0.00373967)
    wake = "u_t = -(2 + 0.4i)*u_x + (1 - i)*u_xx + (0.34 - 0.005*x^2)*u"
    with threadpool_limits(1), timings.of("Ginzburg-Landau in Python: eigenvalue and growth"):
        agree(psx.portrait(psx.Pde(wake, (-60, 60))).max_growth, 200.060076**0.5)


BENCHMARKS = {f.__name__: f for f in (dense, plane, equations)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--against", metavar="DIR")
    options = parser.parse_args()
    for name in options.names or BENCHMARKS:
        BENCHMARKS[name](rows := Timings(), options.against)
        table = [(who, a, a / rows[0][1], b, b / rows[0][2]) for who, a, b in rows]
        headers = "", "clock", "over the first", "processor", "over the first"
        print(f"{name}: {BENCHMARKS[name].__doc__}\n")
        print(tabulate(table, headers, "github", floatfmt=".3g"), "\n")


if __name__ == "__main__":
    main()
