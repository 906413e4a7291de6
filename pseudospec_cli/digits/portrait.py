"""The portrait of a matrix, with eigenvalues and σ_min that rounding does not limit."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from flint import acb, acb_poly

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import dense
from pseudospec_cli.digits import balls
from pseudospec_cli.digits.balls import Block, array, ball, block, doubles
from pseudospec_cli.digits.eigenvalues import eigenvalues
from pseudospec_cli.digits.matrix import generator
from pseudospec_cli.digits.problem import Problem
from pseudospec_cli.errors import InputError
from pseudospec_cli.progress import track
from pseudospec_cli.spectra.finding import Finding
from pseudospec_cli.spectra.gain import Ports
from pseudospec_cli.spectra.matrix_portrait import MatrixPortrait
from pseudospec_cli.spectra.portrait import View

TRUSTED = 1000  # times the floor of double precision, above which its σ_min has three digits
PROBES = 3  # columns on each side of the resolvent
CHUNK = 100


class PrecisePortrait(MatrixPortrait):
    """Everything else is in double precision, as `rounded` gives it."""

    def __init__(self, view: View, problem: Problem) -> None:
        system = getattr(problem.operator, "system", None)
        if system is None or system.weight is not None:
            raise InputError(
                "digits serves the portrait of a matrix without a weight only. Leave it out.",
                "digits",
            )
        self.problem, self.bits = problem, balls.bits_of(problem.digits)
        with balls.working(self.bits):
            entries = generator(problem)
            self.enclosures = eigenvalues(entries, problem.digits)
            matrix, values = doubles(ball(entries)), _centres(self.enclosures, problem.digits)
        ports = Ports(
            None if system.input is None else system.unmassed(dense(system.input)),
            None if system.output is None else dense(system.output),
        )
        super().__init__(view, matrix, exact=values, ports=ports)
        self.default_points = 100 if self.size <= 120 else 70
        self.rounded = MatrixPortrait(replace(view, points=24), matrix, exact=values, ports=ports)

    @cached_property
    def floor(self) -> float:
        return max(self.rounded.floor * 10.0 ** min(16 - self.problem.digits, 0), 1e-300)

    @cached_property
    def levels(self) -> list[float]:
        """They spread down to the least σ_min, where those of double precision end."""
        usual, deepest = super().levels, max(np.quantile(self.sigma, 0.01), 100 * self.floor)
        if self.view.eps or deepest > usual[-1] / 1000:
            return usual
        top, bottom = round(math.log10(usual[0])), math.ceil(math.log10(deepest))
        return [float(f"1e{k}") for k in range(top, bottom - 1, -math.ceil((top - bottom) / 6))]

    def sigma_at(self, z: Array) -> Array:
        sigma = self.rounded.sigma_at(z)
        deep = sigma < TRUSTED * self.rounded.floor
        points = z[deep] if np.iscomplexobj(self.matrix) else z[deep].real + 1j * abs(z[deep].imag)
        first, back = np.unique(points.round(14), return_index=True, return_inverse=True)[1:]
        sigma[deep] = self._deep(points[first])[back]
        return sigma

    def pseudomode(self, z: complex) -> tuple[float, Array]:
        return float(self.sigma_at(np.array([z]))[0]), self.rounded.pseudomode(z)[1]

    def gallery(self, z: Array) -> tuple[Array, Array, Array]:
        return self.rounded.gallery(z)

    def cost(self) -> str:
        return f"{self.problem.digits} digits at order {self.size}" if self.size > 60 else ""

    def notes(self) -> list[str]:
        return [
            f"the eigenvalues and sigma_min are computed with {self.problem.digits} digits. The "
            "other rows, the growth, the gain and the pseudomodes are in double precision."
        ]

    def _find(self, name: str, eps: float) -> Finding:
        if name == "spectral_abscissa":
            return Finding(self.alpha)
        return self.rounded.find(name, eps)

    def _deep(self, z: Array) -> Array:
        """Where σ_min is tiny, the resolvent R has nearly low rank, and a few probes find its norm.

        With det(z − A) = p(z), the columns p(z) R B are polynomials in z. Their sums cancel, so the
        precision doubles until the balls are narrow. Where the probes disagree, R is formed whole.
        """
        n, sigma, bits = self.size, np.full(len(z), np.nan), self.bits
        what = f"sigma_min at {len(z)} points below double precision"
        remedy = "Use fewer --points, or a smaller --window."
        narrow = np.zeros(len(z), bool) | (n <= 3 * PROBES)
        while not narrow.all() and bits <= 16 * self.bits:
            with balls.working(bits):
                rest = np.flatnonzero(~narrow)
                balls.require_time(self._seconds(2 * PROBES * len(rest)), what, remedy)
                sides = self._polynomials()
                for part in track(np.array_split(rest, len(rest) // CHUNK + 1), "sigma_min"):
                    sigma[part], narrow[part] = self._probed(z[part], *sides)
                    if not narrow[part].any():
                        break
            bits *= 2
        with balls.working(2 * self.bits):
            rest = np.flatnonzero(np.isnan(sigma))
            balls.require_time(self._seconds(4 * n * len(rest)), what, remedy)
            matrix = block(generator(self.problem)) if len(rest) else None
            for k in track(rest, "sigma_min"):
                sigma[k] = _by_inverse(matrix, z[k])
        return np.where(sigma < self.floor, 0, sigma)

    def _seconds(self, columns: int) -> float:
        n = self.size
        return balls.product_seconds(columns * n * n, True) + 4 * balls.CALL * columns * n

    def _polynomials(self) -> tuple[Array, Array, Block, Block]:
        """The probes B, the eigenvalues, and the coefficients of p R B and of p Rᵀ B."""
        entries = generator(self.problem)
        roots, matrix = eigenvalues(entries, self.problem.digits), block(entries)
        coefficients = acb_poly.from_roots(list(roots)).coeffs()[-2:0:-1]
        if not np.iscomplexobj(self.matrix):
            coefficients = [each.real for each in coefficients]
        probes = np.random.default_rng(0).standard_normal((self.size, PROBES))
        start, sides = block(probes), []
        for side in (matrix, matrix.transpose()):
            terms = [start]
            for coefficient in coefficients:
                terms.append(side * terms[-1] + start * coefficient)
            sides.append(block([each.entries() for each in terms[::-1]]))
        return probes, roots, sides[0], sides[1]

    def _probed(self, z: Array, probes: Array, roots: Array, *sides: Block) -> tuple[Array, Array]:
        """σ_min, or NaN where it is in doubt; and whether the balls were narrow enough."""
        points = np.frompyfunc(acb, 1, 1)(z)
        powers = block(np.transpose([points**k for k in range(self.size)]))
        right, left = (array(powers * side) for side in sides)
        sigma, narrow = np.full(len(z), np.nan), np.ones(len(z), bool)
        for k, point in enumerate(points):
            determinant = abs((point - roots).prod())
            if determinant.contains(0):
                sigma[k] = 0
            elif (first := _scaled(right[k])) and (second := _scaled(left[k])):
                (images, scale), shape = first, probes.shape
                norm = _norm(probes, images.reshape(shape), second[0].reshape(shape))
                sigma[k] = float(determinant / scale) / norm
            else:
                narrow[k] = False
        return sigma, narrow


def _norm(probes: Array, right: Array, left: Array) -> float:
    """‖R‖ from R B and Rᵀ B. It is NaN unless one probe fewer gives the same."""

    def estimate(count: int) -> float:
        rows = np.linalg.qr(left[:, :count])[0].T
        return float(np.linalg.norm(right[:, :count] @ np.linalg.pinv(rows @ probes[:, :count]), 2))

    fewer, norm = estimate(PROBES - 1), estimate(PROBES)
    return norm if abs(norm - fewer) <= 1e-4 * norm else math.nan


def _scaled(values: Array) -> tuple[Array, balls.Number] | None:
    """Doubles, and the scale that brings them near 1; None if the balls are too wide."""
    scale = max(each.abs_upper() for each in values)
    if not (scale.is_finite() and max(each.rad() for each in values) < 1e-12 * scale):
        return None
    return (values / scale).astype(complex), scale


def _by_inverse(matrix: Block, z: complex) -> float:
    identity = block(np.eye(matrix.nrows()))
    inverse = array(balls.solved(identity * acb(z) - matrix, identity))
    if found := _scaled(inverse.ravel()):
        return float(1 / found[1]) / float(np.linalg.norm(found[0].reshape(inverse.shape), 2))
    return 0.0  # singular, at twice the digits that the floor stands for


def _centres(values: Array, digits: int) -> Array:
    """In doubles, with 0 for a part that may be zero."""
    if any(z.rad() > 1e-6 * max(abs(w).upper() for w in values[[0, -1]]) for z in values):
        raise balls.too_few(digits, "the eigenvalues are too sensitive")
    parts = (balls.real(values), balls.imag(values))
    real, imag = (np.array([0.0 if x.contains(0) else float(x) for x in part]) for part in parts)
    return real + 1j * imag
