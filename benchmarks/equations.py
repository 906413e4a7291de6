"""Typed equations beside finite differences with SciPy's BDF: python benchmarks/equations.py

Each solves u_t = Δu/20 + drift · ∇u from a Gaussian, to a true error of 1e-6 ‖f‖. The peers have
about the coarsest grid and the loosest tolerance that reach it, found with the answer in hand.
"""

import argparse
import time
from dataclasses import dataclass
from functools import reduce

import numpy as np
import scipy
from measure import measure
from tabulate import tabulate

import pseudospec_cli as psx
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import Matrix

ERROR = 1e-6
DIFFUSION = 1 / 20


@dataclass(frozen=True)
class Problem:
    """`peers` holds the order of the differences, the intervals along an axis, and BDF's rtol."""

    equation: str
    length: float
    sharpness: float
    drifts: tuple[float, ...]
    times: tuple[float, ...]
    peers: tuple[tuple[int, int, float], ...]

    def initial(self, *points: Array) -> Array:
        return np.exp(-self.sharpness * sum((x - self.length / 2) ** 2 for x in points))

    def images(self, x: Array, t: float, drift: float) -> Array:
        """The exact solution along one axis."""
        y, spread = np.linspace(0, self.length, 401), 4 * DIFFUSION * t
        tilt = drift * (2 * (y - x[:, None]) - drift * t) / (4 * DIFFUSION)
        kernel = sum(
            sign * np.exp(tilt - (x[:, None] - sign * y + 2 * n * self.length) ** 2 / spread)
            for n in (-1, 0, 1)
            for sign in (1, -1)
        )
        return kernel @ self.initial(y) * y[1] / np.sqrt(np.pi * spread)

    def error(self, u: Array) -> float:
        """The worst over the times, of u[time, point] at the inner points of a uniform grid."""
        axes = len(self.drifts)
        x = np.linspace(0, self.length, round(u.shape[1] ** (1 / axes)) + 2)[1:-1]
        exact = [reduce(np.kron, [self.images(x, t, v) for v in self.drifts]) for t in self.times]
        return float(
            np.linalg.norm(u - exact, axis=1).max() / np.linalg.norm(self.initial(x)) ** axes
        )


PROBLEMS = {
    "interval": Problem(
        "u_t = u_xx/20 + u_x",
        *(20, 1, (1,), (2, 4, 6, 8, 10, 12, 14, 16)),
        peers=((2, 30_000, 2e-8), (4, 3000, 2e-8), (8, 1000, 2e-8)),
    ),
    "square": Problem(
        "u_t = (u_xx + u_yy)/20 + u_x + u_y/2",
        *(8, 2, (1, 0.5), (2,)),
        peers=((4, 480, 1e-7), (8, 230, 1e-7)),
    ),
}


def typed(problem: Problem) -> Array:
    axes = len(problem.drifts)
    pde = psx.Pde(problem.equation, [(0, problem.length)] * axes)
    u = psx.solve(pde, problem.initial, problem.times, tolerance=ERROR).u
    inner = u.reshape(len(u), *pde.grid.shape)[(slice(None), *[slice(1, -1)] * axes)]
    return inner.reshape(len(u), -1)


def differences(length: float, drift: float, order: int, intervals: int) -> Matrix:
    """Centred, and shifted inward near the ends."""
    step, rows = length / intervals, np.arange(1, intervals)[:, None]
    columns = np.clip(rows - order // 2, 0, intervals - order) + np.arange(order + 1)
    moments = np.r_[0, drift / step, 2 * DIFFUSION / step**2, np.zeros(order - 2)]
    powers = (1.0 * (columns - rows))[:, None] ** np.arange(order + 1)[:, None]
    weights = np.linalg.solve(powers, moments[None, :, None]).ravel()
    return scipy.sparse.csr_array((weights, (rows.repeat(order + 1), columns.ravel())))[1:, 1:-1]


def stepped(problem: Problem, order: int, intervals: int, rtol: float, patience: float) -> Array:
    """Empty if it is not done after `patience` seconds."""
    lines = [differences(problem.length, v, order, intervals) for v in reversed(problem.drifts)]
    matrix, deadline = reduce(scipy.sparse.kronsum, lines).tocsc(), time.perf_counter() + patience
    x = np.linspace(0, problem.length, intervals + 1)[1:-1]
    start = problem.initial(*np.ix_(*[x] * len(lines))).ravel()

    def rate(_: float, u: Array) -> Array:
        if time.perf_counter() > deadline:
            raise TimeoutError
        return matrix @ u

    span, options = (0, problem.times[-1]), {"jac": matrix, "rtol": rtol, "atol": rtol / 10}
    try:
        return scipy.integrate.solve_ivp(rate, span, start, "BDF", problem.times, **options).y.T
    except TimeoutError:
        return np.empty(0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(PROBLEMS))
    parser.add_argument("--patience", type=float, default=900, help="seconds for one run of a peer")
    options = parser.parse_args()
    for name in options.names or PROBLEMS:
        problem = PROBLEMS[name]
        found = {"psx": measure(typed, problem)}
        for peer in problem.peers:
            who = f"order {peer[0]}, {peer[1]} intervals"
            found[who] = measure(stepped, problem, *peer, options.patience)
        rows = []
        for who, each in found.items():
            error = problem.error(each.answer) if each.answer.size else None
            if error and not error <= ERROR:
                raise SystemExit(f"benchmark failed: the error of '{who}' is {error:.2g}")
            rows.append(
                (who, error, each.seconds, each.seconds / found["psx"].seconds, each.megabytes)
            )
        headers = (name, "true error", "seconds", "over psx", "peak MB")
        print(tabulate(rows, headers, "github", floatfmt=".3g", missingval="not done"), "\n")


if __name__ == "__main__":
    main()
