"""Balls, arrays of them, what they cost, and the digits that they guarantee."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, Context, Decimal
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, ctx

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.errors import InputError, SolveError
from pseudospec_cli.operators.arithmetic import Arithmetic

Number = Any  # fmpq while it is known exactly, and arb or acb otherwise
Block = Any  # arb_mat or acb_mat

SECONDS = 300  # the most that one step may be estimated to take
SQUARINGS = 40
EXPONENTS = 10**8  # the largest decimal one that is written
CALL = 1e-6  # seconds for one operation on a ball from Python, apart from the arithmetic

real = np.frompyfunc(lambda z: z.real, 1, 1)
imag = np.frompyfunc(lambda z: z.imag, 1, 1)
centre = np.frompyfunc(lambda z: z.mid(), 1, 1)
ball = np.frompyfunc(lambda z: z if isinstance(z, acb) else arb(z), 1, 1)

_precision = threading.RLock()  # FLINT has one for all threads


class Balls(Arithmetic):
    i, blur, largest_exponent = acb(0, 1), 0, 1e9

    @property
    def pi(self) -> Number:
        return arb.pi()

    def real(self, z: Array) -> Array:
        return real(z)

    def imag(self, z: Array) -> Array:
        return imag(z)

    def envelope(self, exponents: Array) -> Array:
        return np.exp(exponents)


@contextmanager
def working(bits: int) -> Iterator[None]:
    with _precision:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def bits_of(digits: float) -> int:
    """With a guard for long sums."""
    return math.ceil(digits * math.log2(10)) + 32


def block(entries: Any) -> Block:
    rows = np.asarray(entries, object).tolist()
    is_complex = any(isinstance(each, acb) for row in rows for each in row)
    return (acb_mat if is_complex else arb_mat)(rows)


def array(matrix: Block) -> Array:
    return np.array(matrix.entries(), object).reshape(matrix.nrows(), matrix.ncols())


def adjoint(matrix: Block) -> Block:
    return (matrix.conjugate() if isinstance(matrix, acb_mat) else matrix).transpose()


def solved(matrix: Block, right: Block) -> Block:
    """NaN if the balls hold a singular matrix."""
    if type(matrix) is not type(right):
        matrix, right = acb_mat(matrix), acb_mat(right)
    return matrix.solve(right, nonstop=True, algorithm="precond")  # LU loses digits in each row


def largest(values: Any) -> Number:
    """A ball that holds the maximum, even of balls that overlap."""
    first, *others = np.ravel(values)
    for each in others:
        first = first.max(each)
    return first


def top_eigenvalue(matrix: Block) -> Number:
    """The largest eigenvalue of a positive definite matrix, from the traces of its powers.

    For P with trace 1, it lies between tr P² and its root, which meet as P nears rank 1.
    """
    logarithm, found = arb(0), arb("nan")
    for k in range(SQUARINGS):
        trace = matrix.trace()
        scaled = matrix * (1 / trace.mid())
        logarithm += trace.mid().log() / 2**k
        matrix = scaled * scaled
        square = matrix.trace()
        ends = (square / (trace / trace.mid())).log().union(square.log() / 2)
        better = (logarithm + ends / 2**k).exp()
        if found.is_finite() and not better.rad() < found.rad():
            break
        found = better
    return found


def root(square: Number) -> Number:
    return square.real.nonnegative_part().sqrt()


def squares(values: Array) -> Array:
    """|z|², which a power would refuse for a ball round zero."""
    sizes = np.abs(values)
    return sizes * sizes


def doubles(values: Array) -> Array:
    is_complex = any(isinstance(each, acb) for each in values.flat)
    return values.astype(complex if is_complex else float)


def above(values: Array) -> Array:
    """Doubles that are no smaller than these balls."""

    def upper(value: Number) -> float:
        if not value.is_finite():
            return math.inf
        return 0.0 if value.is_zero() else math.nextafter(float(value.upper()), math.inf)

    return np.array(np.frompyfunc(upper, 1, 1)(values), float)


def guaranteed(value: Number, digits: int) -> str:
    """At most so many digits, and within one unit in the last of them. Zero may read 0e-57."""
    if value.is_zero():
        return "0"
    if value.is_finite():
        middle, radius, power = _decimals(value, digits)
        size = len(str(abs(middle)))
        dropped = max(len(str(2 * radius)) if radius else 0, size - digits)
        while not radius and dropped < min(size - 1, -power) and not middle % 10 ** (dropped + 1):
            dropped += 1  # an exact number needs no trailing zeros
        kept = (2 * middle + 10**dropped) // (2 * 10**dropped)
        if kept or power + dropped <= -digits / 2:
            text = f"{_wide(kept).scaleb(power + dropped, _context(digits + 1)):g}"
            return text if kept else f"0e{power + dropped}"
    raise too_few(digits)


def rounded_up(value: Number) -> str:
    if not value.is_finite():
        return "inf"
    if value.is_zero():
        return "0"
    middle, radius, power = _decimals(value.upper(), 3)
    return f"{_wide(middle + radius).scaleb(power, _context(3, ROUND_CEILING)):g}"


def too_few(digits: int, fact: str = "no digit of it is guaranteed") -> SolveError:
    return SolveError(f"digits = {digits} is too few: {fact}. Try digits: {max(2 * digits, 30)}.")


def product_seconds(count: float, is_complex: bool = False) -> float:
    """The rough cost of so many multiplications inside FLINT, at the precision in force."""
    return count * (4 if is_complex else 1) * 25e-9 * max(ctx.prec / 260, 0.7) ** 1.5


def function_seconds(count: float) -> float:
    """The same for values of a formula."""
    return count * 5 * CALL + product_seconds(100 * count)


def require_time(seconds: float, what: str, remedy: str) -> None:
    """The estimates come from operation counts, so the limit is the same on any machine."""
    if not seconds <= SECONDS:
        raise InputError(
            f"with these digits, {what} would take about {seconds / 60:,.0f} minutes; the limit is "
            f"{SECONDS // 60}. {remedy}",
            "digits",
        )


def _decimals(value: Number, digits: int) -> tuple[Any, Any, int]:
    if abs(value) < arb(10) ** -EXPONENTS:
        return 0, 4, -EXPONENTS
    middle, radius, power = value.mid_rad_10exp(digits + 5)
    if power > EXPONENTS:
        raise SolveError("a value is too large to write. Use earlier times.")
    return middle, radius, int(power)


def _wide(integer: Any) -> Decimal:
    return Decimal(str(integer))  # FLINT's integers, unlike Python's, print at any length


def _context(digits: int, rounding: str | None = None) -> Context:
    return Context(digits, rounding, MIN_EMIN, MAX_EMAX)
