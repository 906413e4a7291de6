"""Ways to get the coefficients φ from data f. Each factorises once and returns f ↦ φ."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import EPS, Array, product
from pseudospec_cli.core.balls import Inexact
from pseudospec_cli.core.linear import Map
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.errors import SolveError


@dataclass(frozen=True)
class Fit:
    """`way` is one of FITS, or "orthonormal" for modes that are so in `norm`.

    With `rows`, φ = rows @ f instead. `damping` penalises large φ.
    """

    way: str = "lstsq"
    norm: Norm = field(default_factory=Norm)
    damping: float = EPS / 4
    rows: Array | Inexact | None = None

    def prepared(self, modes: Array, lengths: Map) -> Callable[[Array], Array | Inexact]:
        """`lengths` gives the norm of the mode behind each column."""
        rows, scales = self.rows, np.reshape(self.norm.scales, (-1, 1))
        if isinstance(rows, Inexact):
            return rows.combined
        if rows is not None:
            return partial(product, rows)
        if self.way == "orthonormal":
            return lambda f: product(modes.conj().T, self.norm.dual(f))
        if len(scales) == 1:  # one weight cancels
            return FITS[self.way](modes, self.damping * lengths(modes))
        fit = FITS[self.way](scales * modes, self.damping * lengths(scales * modes))
        return lambda f: fit(scales * f)


def least_squares(modes: Array, damping: Array) -> Map:
    """φ = G \\ f, which minimises ‖f − Gφ‖² + ‖damping · φ‖².

    Damping at rounding level changes nothing that double precision can resolve, and keeps φ
    finite when columns are dependent. A rank cut-off such as rows · eps would discard digits.
    """
    stacked = np.vstack([modes, np.diag(damping)])
    q, r = scipy.linalg.qr(stacked, mode="economic", check_finite=False)
    adjoint = q[: len(modes)].conj().T
    return lambda f: scipy.linalg.solve_triangular(r, product(adjoint, f), check_finite=False)


def normal_equations(modes: Array, damping: Array) -> Map:
    """φ = B \\ G*f with B = G*G, which squares the condition number."""
    adjoint, factors = modes.conj().T, _factor_gram(modes)
    return lambda f: scipy.linalg.lu_solve(factors, product(adjoint, f), check_finite=False)


def explicit_inverse(modes: Array, damping: Array) -> Map:
    """φ = B⁻¹ G*f with B⁻¹ formed, the least accurate of the three."""
    inverse = scipy.linalg.lu_solve(_factor_gram(modes), np.eye(modes.shape[1]))
    return lambda f: product(inverse, product(modes.conj().T, f))


def _factor_gram(modes: Array) -> tuple[Array, Array]:
    gram = modes.conj().T @ modes
    lu, pivots, singular = scipy.linalg.get_lapack_funcs("getrf", (gram,))(gram)
    if singular:
        raise SolveError("B = G*G is singular in double precision. Use fit: lstsq.")
    return lu, pivots


FITS = {"lstsq": least_squares, "normal": normal_equations, "inverse": explicit_inverse}
