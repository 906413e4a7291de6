"""Bases in which a matrix is block triangular. They need not be accurate, only well conditioned."""

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import Array

COUPLING = 100.0  # the largest entry of a transformation that parts two blocks


def schur_vectors(matrix: Array) -> Array:
    return scipy.linalg.schur(matrix, check_finite=False)[1]


def block_vectors(matrix: Array) -> Array:
    """Schur vectors, sheared so that clusters of eigenvalues no longer act on one another.

    This is Bavely and Stewart's method. A block grows until Sylvester's equation parts it from
    the rest at a small price, so good eigenvectors give blocks of order 1, or 2 for a real pair.
    """
    upper, vectors = scipy.linalg.schur(matrix, check_finite=False)
    sylvester = scipy.linalg.get_lapack_funcs("trsyl", (upper,))
    start, end, n = 0, 1, len(upper)
    while end < n and (end := end + bool(upper[end, end - 1])) < n:
        block, rest = slice(start, end), slice(end, n)
        shear, scale, is_close = sylvester(
            upper[block, block], upper[rest, rest], -upper[block, rest], isgn=-1
        )
        if scale == 1 and not is_close and np.abs(shear).max() <= COUPLING:
            vectors[:, rest] += vectors[:, block] @ shear
            start = end
        end += 1 + (end - start) // 2
    return vectors


def complex_vectors(matrix: Array) -> Array:
    """The same without real pairs, whose rotation widens a radius by a quarter at each squaring."""
    return block_vectors(matrix + 0j)
