"""The largest eigenvalues of many Hermitian maps at once, so that the work is matrix products."""

from collections.abc import Callable

import numpy as np

from pseudospec_cli.core.arrays import Array, column_norms
from pseudospec_cli.core.linear import Map

CHECK = 4  # steps between tests of convergence


def largest(
    maps: Callable[[Array], Map],
    start: Array,
    count: int,
    rtol: float,
    ceiling: float = np.inf,
    steps: int = 400,
) -> Array:
    """The top eigenvalue of each of `count` positive maps.

    `maps(active)` applies map active[j] to column j of a block. A map retires as it converges or
    passes the `ceiling`, and one that overflows gives infinity.
    """
    vector = np.repeat(start[:, None] / np.linalg.norm(start), count, axis=1)
    previous, active = np.zeros_like(vector), np.arange(count)
    alphas, betas = np.empty((0, count), vector.real.dtype), np.zeros((1, count), vector.real.dtype)
    result, apply = np.zeros(count), maps(active)
    for step in range(1, steps + 1):
        image = apply(vector)
        previous *= betas[-1]
        image -= previous
        alphas = np.vstack([alphas, _real_products(vector, image)])
        image -= np.multiply(vector, alphas[-1], out=previous)
        sizes = np.sqrt(_real_products(image, image))
        betas = np.vstack([betas, sizes if np.isfinite(sizes).all() else column_norms(image)])
        image *= 1 / np.maximum(betas[-1], np.finfo(betas.dtype).tiny)
        previous, vector = vector, image
        if step % CHECK and step != 2:
            continue
        estimate = _top(alphas, betas[1:-1])
        going = (estimate - result[active] > rtol * estimate) & (estimate < ceiling)
        if step == 2:  # a value that stands far apart is already exact
            going &= (betas[-1] / estimate) * (betas[-2] / estimate) >= rtol / 1000
        result[active] = estimate
        if not going.all():
            active = active[going]
            if not len(active):
                break
            vector, previous, alphas, betas = (
                np.compress(going, each, axis=1) for each in (vector, previous, alphas, betas)
            )
            apply = maps(active)
    return result


def _real_products(left: Array, right: Array) -> Array:
    """Re(left* right), column by column."""
    if not np.iscomplexobj(left):
        return np.einsum("ij,ij->j", left, right)
    pairs = (np.ascontiguousarray(each).view(left.real.dtype) for each in (left, right))
    sums = np.einsum("ij,ij->j", *pairs)
    return sums[::2] + sums[1::2]


def _top(alphas: Array, betas: Array) -> Array:
    """The largest eigenvalue of each tridiagonal matrix."""
    k, finite = len(alphas), np.isfinite(alphas).all(axis=0) & np.isfinite(betas).all(axis=0)
    tridiagonal = np.zeros((alphas.shape[1], k, k))
    tridiagonal[:, range(k), range(k)] = alphas.T
    tridiagonal[:, range(1, k), range(k - 1)] = betas.T
    tridiagonal[~finite] = 0
    return np.where(finite, np.linalg.eigvalsh(tridiagonal)[:, -1], np.inf)
