"""Driven systems beside lsim and Radau: python benchmarks/driven.py FOLDER

FOLDER holds the published matrices that tests/test_published_matrices.py lists. Each peer takes
the coarsest setting at which its outputs are within 1e-6 of the largest true one.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import scipy.integrate
import scipy.io
import scipy.signal
from measure import Measurement, measure_here, require
from tabulate import tabulate

import pseudospec_cli as psx
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import dense

TOLERANCE = 1e-6
TIMED = 4  # of many inputs: lsim takes one at a time, so its time is scaled


@dataclass(frozen=True)
class Model:
    """x' = Ax + b sin(wt) from rest, for each frequency w. Solvers give C x[time, output, w]."""

    matrix: Array
    input: Array
    output: Array
    times: Array
    frequencies: Array

    def forcing(self, t: Array) -> Array:
        return np.sin(np.multiply.outer(t, self.frequencies))[..., None, :]

    def exact(self) -> Array:
        """The steady response, less the transient that starts it from rest."""
        identity, step = np.eye(len(self.matrix)), scipy.linalg.expm(self.times[1] * self.matrix)
        shifted = (1j * w * identity - self.matrix for w in self.frequencies)
        steady = np.hstack([np.linalg.solve(each, self.input) for each in shifted])
        transient, outputs = steady.imag, []
        for t in self.times:
            outputs.append(
                self.output @ ((steady * np.exp(1j * t * self.frequencies)).imag - transient)
            )
            transient = step @ transient
        return np.array(outputs)


def with_psx(model: Model) -> Array:
    forcing = model.forcing if len(model.frequencies) > 1 else f"sin({model.frequencies[0]} * t)"
    system = {"input": model.input, "output": model.output, "forcing": forcing}
    solution = psx.solve(model.matrix, None, model.times, tolerance=TOLERANCE, **system)
    require(bool(solution.ok.all()), "psx's bound misses the tolerance")
    return solution.outputs.reshape(len(model.times), -1)


def with_lsim(model: Model, level: int) -> Array:
    """With 2^level samples to each interval."""
    system = model.matrix, model.input, model.output, np.zeros((len(model.output), 1))
    t = np.linspace(0, model.times[-1], 2**level * (len(model.times) - 1) + 1)
    each = (scipy.signal.lsim(system, np.sin(w * t), t)[1] for w in model.frequencies[-TIMED:])
    return np.stack([y[:: 2**level] for y in each], axis=-1).reshape(len(model.times), -1)


def with_radau(model: Model, level: int) -> Array:
    """With the tolerance 10^(−level/2), and the Jacobian in the faster of its two forms."""
    (w,), b, rtol = model.frequencies, model.input[:, 0], 10 ** (-2 - level / 2)
    is_sparse = np.count_nonzero(model.matrix) < model.matrix.size / 10
    matrix = scipy.sparse.csc_array(model.matrix) if is_sparse else model.matrix
    size = np.abs(np.linalg.solve(1j * w * np.eye(len(b)) - model.matrix, b)).max()
    result = scipy.integrate.solve_ivp(
        lambda t, x: matrix @ x + b * np.sin(w * t),
        model.times[[0, -1]],
        0 * b,
        "Radau",
        model.times,
        rtol=rtol,
        atol=rtol * size,
        jac=matrix,
    )
    return (model.output @ result.y).T


def contest(
    model: Model, *peers: Callable[[Model, int], Array]
) -> Iterator[tuple[str, float, float]]:
    true = model.exact()

    def error(outputs: Array) -> float:
        outputs = outputs.reshape(*true.shape[:2], -1)
        wanted = true[:, :, -outputs.shape[2] :]
        return float((np.abs(outputs - wanted) / np.abs(wanted).max(axis=(0, 1))).max())

    def row(name: str, result: Measurement) -> tuple[str, float, float]:
        require(error(result.answer) <= TOLERANCE, f"{name} is wrong")
        scale = true.size / result.answer.size
        return name, scale * result.seconds, error(result.answer)

    yield row("psx", measure_here(with_psx, model))
    for peer in peers:
        level = next(k for k in range(20) if error(peer(model, k)) <= TOLERANCE)
        yield row(peer.__name__.removeprefix("with_"), measure_here(partial(peer, model, level)))


def main(folder: Path) -> None:
    table = []
    for name, end, w in (("beam", 100, 1.0), ("cdplayer", 1, 100.0)):
        stored = scipy.io.loadmat(folder / "slicot" / f"{name}.mat")
        a, b, c = (dense(stored[key]).astype(float) for key in "ABC")
        model = partial(Model, a, b[:, :1], c, np.linspace(0, end, 101))
        for rows, count in (
            ([*contest(model(np.array([w])), with_radau, with_lsim)], 1),
            ([*contest(model(w * np.linspace(0.1, 1, 100)), with_lsim)], 100),
        ):
            table += [(name, count, who, time, time / rows[0][1], e) for who, time, e in rows]
    headers = "model", "inputs", "solver", "seconds", "over psx", "error"
    print(tabulate(table, headers, "github", floatfmt=("", "", "", ".3g", ".3g", ".0e")))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
