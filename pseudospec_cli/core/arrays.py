"""Small helpers on dense arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike, NDArray

from pseudospec_cli.errors import InputError

Array = NDArray[Any]

EPS = float(np.finfo(float).eps)
CACHED_ENTRIES = 1 << 17  # 1 MB, which stays near the processor
BLOCK_ENTRIES = 1 << 22  # 32 MB of doubles: the size of one piece of streamed work


def as_numbers(values: ArrayLike, name: str, finite: bool = True) -> Array:
    """An array of doubles, complex only if it has to be."""
    try:
        array = np.asarray(values)
        array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}.") from None
    if finite and not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        raise InputError(
            f"{name} holds {np.atleast_1d(array)[tuple(place)]} at index {place.tolist()}. "
            "Every entry must be finite."
        )
    return array.real if array.dtype.kind == "c" and not array.imag.any() else array


def as_times(times: ArrayLike) -> Array:
    """Times as a vector, in the order given."""
    vector = np.atleast_1d(as_numbers(times, "times"))
    if vector.ndim != 1 or not vector.size or np.iscomplexobj(vector):
        raise InputError("times must be one real number or a list of them.", "times")
    if vector.min() < 0:
        raise InputError(
            f"the time {vector.min():g} is negative, and a semigroup only runs forward. "
            "Use times from 0 on.",
            "times",
        )
    return vector


def column_norms(block: Array) -> Array:
    """Euclidean norms of the columns, safe from overflow and underflow of the squares."""
    norms = np.sqrt(np.einsum("ij,ij->j", block.conj(), block).real)  # einsum never warns
    if block.size and not 1e-140 < norms.min() <= norms.max() < 1e140:
        risky = ~((norms > 1e-140) & (norms < 1e140))
        sizes = np.abs(block[:, risky])
        with np.errstate(all="ignore"):
            scale = np.maximum(sizes.max(axis=0), 1e-300)
            norms[risky] = scale * np.linalg.norm(sizes / scale, axis=0)
    return norms


def triangle(*blocks: Array) -> Array:
    """A triangular L with ‖L y‖ = ‖B y‖, where B is the blocks stacked."""
    stacked = np.vstack(blocks) if len(blocks) > 1 else blocks[0]
    rows, columns = stacked.shape
    if not stacked.size:
        return stacked[:columns]
    if rows > 2 * (step := max(CACHED_ENTRIES // columns, 32 * columns)):
        return triangle(*(triangle(stacked[k : k + step]) for k in range(0, rows, step)))
    # The recursive QR is several times faster than geqrf on a tall block.
    factorise = scipy.linalg.get_lapack_funcs("geqrt", (stacked,))
    return np.triu(factorise(min(rows, columns, 32), stacked)[0][:columns])


def product(left: Array, right: Array, out: Array | None = None) -> Array:
    """left @ right. A real left is not copied into complex form, which would double the work."""
    if np.iscomplexobj(left) or not np.iscomplexobj(right):
        return np.matmul(left, right, out=out)
    pairs = np.ascontiguousarray(right).view(float)
    return np.matmul(left, pairs, out=None if out is None else out.view(float)).view(complex)


def convolution(first: float, second: Array | float, t: Array) -> Array:
    """∫₀ᵗ e^{first (t−s)} e^{second · s} ds."""
    apart = np.maximum(np.abs(first - second) * t, 1e-300)
    return t * np.exp(np.maximum(first, second) * t) * (-np.expm1(-apart) / apart)


def spans(count: int, cost: int) -> Iterator[slice]:
    """Cut range(count) into pieces of bounded size, where one item takes `cost` entries."""
    size = max(1, BLOCK_ENTRIES // max(cost, 1))
    return (slice(start, min(start + size, count)) for start in range(0, count, size))
