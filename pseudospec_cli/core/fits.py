"""Ways to get the coefficients φ from data f. Each factorises once and returns f ↦ φ."""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import Array, product
from pseudospec_cli.errors import SolveError

Fit = Callable[[Array], Array]


def least_squares(modes: Array, damping: Array) -> Fit:
    """φ = G \\ f, which minimises ‖f − Gφ‖² + ‖damping · φ‖².

    Damping at rounding level changes nothing that double precision can resolve, and keeps φ
    finite when columns are dependent. A rank cut-off such as rows · eps would discard digits.
    """
    stacked = np.vstack([modes, np.diag(damping)])
    q, r = scipy.linalg.qr(stacked, mode="economic", check_finite=False)
    adjoint = q[: len(modes)].conj().T
    return lambda f: scipy.linalg.solve_triangular(r, product(adjoint, f), check_finite=False)


def normal_equations(modes: Array, damping: Array) -> Fit:
    """φ = B \\ G*f with B = G*G, which squares the condition number."""
    adjoint, factors = modes.conj().T, _factor_gram(modes)
    return lambda f: scipy.linalg.lu_solve(factors, product(adjoint, f), check_finite=False)


def explicit_inverse(modes: Array, damping: Array) -> Fit:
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
