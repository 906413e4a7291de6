"""Time whole portraits, figures included: python benchmarks/portraits.py [--against DIR] [NAME...]

DIR is a checkout of another version, whose `portrait plane` is then timed too.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.linalg
from measure import measure
from tabulate import tabulate

from pseudospec_cli.core.arrays import Array

Row = tuple[str, float]


def portrait(*arguments: str, source: str | None = None) -> tuple[float, dict[str, str]]:
    """The seconds of a whole process, and its table."""
    environment = os.environ | ({"PYTHONPATH": str(Path(source).resolve())} if source else {})
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pseudospec_cli", "portrait", *arguments, "--out", "."]
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        rows = csv.DictReader((Path(folder) / "table.csv").read_text().splitlines())
        return seconds, {row["quantity"]: row["value"] for row in rows}


def require(table: dict[str, str], name: str, expected: float, rtol: float = 1e-6) -> None:
    if not abs(float(table[name]) - expected) <= rtol * abs(expected):
        raise SystemExit(f"benchmark failed: {name} is {table[name]}, not {expected}")


def schur_diagonal(matrix: Array) -> Array:
    return scipy.linalg.schur(matrix)[0].diagonal()


def dense(_: str | None) -> Iterator[Row]:
    """A stable random matrix of order 2000, with transient growth"""
    n = 2000
    matrix = np.random.default_rng(0).standard_normal((n, n)) / np.sqrt(n) - 1.1 * np.eye(n)
    schur = measure(schur_diagonal, matrix)
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/A.npy", matrix)
        seconds, table = portrait(f"{folder}/A.npy")
    require(table, "spectral_abscissa", schur.answer.max())
    power = scipy.linalg.expm(float(table["max_growth_time"]) * matrix)
    require(table, "max_growth", scipy.linalg.norm(power, 2))
    yield "its real Schur form", schur.seconds
    yield "psx portrait", seconds


def plane(other: str | None) -> Iterator[Row]:
    """2-D convection-diffusion, n = 22,801"""
    seconds, table = portrait("plane")
    yield "psx portrait plane", seconds
    if other:
        seconds, theirs = portrait("plane", source=other)
        require(table, "spectral_abscissa", float(theirs["spectral_abscissa"]))
        yield f"the same in {other}", seconds


def equations(_: str | None) -> Iterator[Row]:
    """Typed equations, refined until each figure converges"""
    seconds, table = portrait("ginzburg-landau")
    require(table, "max_growth", 200.060076**0.5)
    yield "Ginzburg-Landau", seconds
    seconds, table = portrait("poiseuille", "--set=Re=10000", "--set=kx=1", "--set=kz=0")
    require(table, "spectral_abscissa", 0.00373967)
    yield "Orr-Sommerfeld and Squire", seconds


BENCHMARKS = {f.__name__: f for f in (dense, plane, equations)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--against", metavar="DIR")
    options = parser.parse_args()
    for name in options.names or BENCHMARKS:
        rows = list(BENCHMARKS[name](options.against))
        table = [(who, seconds, seconds / rows[0][1]) for who, seconds in rows]
        print(f"{name}: {BENCHMARKS[name].__doc__}\n")
        print(tabulate(table, ("", "seconds", "over the first"), "github", floatfmt=".3g"), "\n")


if __name__ == "__main__":
    main()
