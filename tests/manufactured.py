"""Random equations whose solution is known, because the forcing is made from it."""

from dataclasses import dataclass

import numpy as np

import pseudospec_cli as psx


@dataclass
class Waves:
    """The sum of amplitude · exp(rate · t) · sin(wave · x + phase)."""

    amplitudes: np.ndarray
    rates: np.ndarray
    waves: np.ndarray
    phases: np.ndarray

    @classmethod
    def random(cls, rng, axes, is_periodic):
        waves = (
            rng.integers(1, 4, (2, axes)) * np.pi if is_periodic else rng.uniform(1, 9, (2, axes))
        )
        return cls(rng.normal(size=2), rng.uniform(-2, 1, 2), waves, rng.uniform(0, 6, 2))

    def parts(self, suffix):
        orders = [suffix.count(axis) for axis in "xy"[: self.waves.shape[1]]]
        sizes = (
            self.amplitudes * self.rates ** suffix.count("t") * (self.waves**orders).prod(axis=1)
        )
        return zip(
            sizes, self.rates, self.waves, self.phases + sum(orders) * np.pi / 2, strict=True
        )

    def text(self, suffix):
        def angle(wave):
            return " + ".join(f"{k}*{axis}" for k, axis in zip(wave, "xy", strict=False))

        terms = (f"{a}*exp({r}*t)*sin({angle(k)} + {p})" for a, r, k, p in self.parts(suffix))
        return f"({' + '.join(terms)})"

    def __call__(self, *points, t=0.0):
        return sum(a * np.exp(r * t) * np.sin(k @ points + p) for a, r, k, p in self.parts(""))


def manufactured(seed, kind):
    """An equation on (0, 2) or its square, and the solution of each unknown."""
    rng, axes = np.random.default_rng(seed), 2 if kind == "square" else 1
    is_periodic = rng.random() < 0.2
    known = {name: Waves.random(rng, axes, is_periodic) for name in "uv"[: 1 + (kind == "system")]}

    def varying(mean, swing, imaginary=0.0):
        value = mean + 1j * imaginary * rng.normal() if imaginary and rng.random() < 0.3 else mean
        place = "x + y" if axes == 2 else "x"
        wave = f" + {swing * rng.random():.3f}*sin(pi*({place}) + {6 * rng.random():.2f})"
        return f"({value:.4f}{wave * (rng.random() < 0.6)})"

    def relation(terms):
        left = " + ".join(f"{factor}*{term}" for factor, term in terms)
        right = (f"{f}*{known[term[0]].text(term[2:])}" for f, term in terms)
        return f"{left} = {' + '.join(right)}"

    size = 10 ** rng.uniform(-2, 0)
    lower = [(varying(rng.normal(), 1), "u_x"), (varying(rng.normal(), 1, 1), "u")]
    second = [(varying(-size, size / 2, size * (axes == 1)), "u_xx"), *lower]
    robin = [[(1, "u")], [(1, "u_x")], [(1, "u_x"), (round(rng.normal(), 2), "u")]]
    clamps = [["u", "u_x"], ["u", "u_xx"], ["u_xx", "u_xxx"], ["u_x", "u_xxx"]]
    rows = {
        "first": [[(varying(1.5, 1), "u_x"), lower[1]]],
        "second": [second],
        "third": [[(size, "u_xxx"), *second]],
        "fourth": [[(varying(size, size / 2), "u_xxxx"), *second]],
        "mass": [[(-size, "u_xxt"), *second]],
        "system": [[*second, (varying(1, 1), "v")], [(-0.3, "v_xx"), (varying(0, 1), "u_x")]],
        "square": [[*second, (varying(-size, size / 2), "u_yy"), (varying(0, 1), "u_y")]],
    }[kind]
    equations = [relation([(1, f"{n}_t"), *row]) for n, row in zip(known, rows, strict=True)]

    def conditions(side):
        picked = [[(f, u.replace("x", "xy"[side // 2])) for f, u in robin[rng.integers(3)]]]
        wanted = {
            "first": [[(1, "u")]] * (1 - side),
            "third": [[(1, "u")], [(1, "u_x")]][: side + 1],
            "fourth": [[(1, term)] for term in clamps[rng.integers(4)]],
            "system": [*picked, [(1, "v")]],
        }
        return [relation(terms) for terms in wanted.get(kind, picked)]

    sides = ["left", "right", "bottom", "top"][: 2 * axes]
    boundary = "periodic" if is_periodic else {name: conditions(k) for k, name in enumerate(sides)}
    return psx.Pde(equations, [(0, 2)] * axes, boundary), known


def gauss(edges):
    """The nodes and weights of a Gauss rule between the edges."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


def true_errors(solution, exact, edges):
    """The L² distance at each time, by a Gauss rule between the edges of each axis."""
    lines, weights = zip(*map(gauss, edges), strict=True)
    weights = np.prod(np.meshgrid(*weights), axis=0)
    points = np.array([each.ravel() for each in np.meshgrid(*lines)])
    u = solution.at(points.T)[:, :, 0].reshape(len(solution.t), len(exact), -1)
    true = np.array([[each(*points, t=t) for each in exact] for t in solution.t])
    return np.sqrt((np.abs(u - true) ** 2 @ weights.ravel()).sum(axis=1))


def bound_and_error(seed, kind, tolerance):
    """The solution at two times, and its true errors."""
    pde, known = manufactured(seed, kind)
    solution = psx.solve(pde, known, [0.3, 1.0], tolerance=tolerance)
    edges = [np.linspace(0, 2, 9)] * 2 if kind == "square" else [np.linspace(0, 2, 201)]
    return solution, true_errors(solution, list(known.values()), edges)


def rough_bound_and_error(seed, tolerance):
    """A box, a tent or a peak on a ring, under constant coefficients, against Fourier's series."""
    rng = np.random.default_rng(seed)
    order, size = rng.integers(1, 5), 10 ** rng.uniform(-3, 0)
    top = [1, size * np.exp(1j * rng.choice([0, 1, np.pi / 2])), size, -size][order - 1]
    lower = [rng.normal(), rng.normal(), size * (rng.random() < 0.6), 0]
    factors = np.round([*lower[:order], top], 5)
    terms = [f"({a})*u_{'x' * k}".rstrip("_") for k, a in enumerate(factors)]
    pde = psx.Pde(f"u_t = {' + '.join(terms)}", (0, 2 * np.pi), "periodic")

    centre, width, count = rng.uniform(2.5, 3.5), 10 ** rng.uniform(-2, -0.5), 1 << 16
    k = np.fft.fftfreq(count, 1 / count)
    shape, series = [
        (lambda s: 1.0 * (abs(s) < 1), 2 * np.sinc(k * width / np.pi)),
        (lambda s: np.maximum(1 - abs(s), 0), np.sinc(k * width / (2 * np.pi)) ** 2),
        (lambda s: np.exp(-(s**2)), np.sqrt(np.pi) * np.exp(-((k * width) ** 2) / 4)),
    ][rng.integers(3)]
    times = np.sort(10 ** rng.uniform(-3, 0.7, 2))
    solution = psx.solve(pde, lambda x: shape((x - centre) / width), times, tolerance=tolerance)
    exponents = np.outer(times, np.polyval(factors[::-1], 1j * k)) - 1j * k * centre
    exact = width * series * np.exp(exponents) / (2 * np.pi)
    found = np.fft.fft(solution.at(np.arange(count) * 2 * np.pi / count)[:, :, 0]) / count
    return solution, np.sqrt(2 * np.pi) * np.linalg.norm(found - exact, axis=1)
