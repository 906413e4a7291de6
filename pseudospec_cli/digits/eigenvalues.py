"""Enclosures of all the eigenvalues of a matrix, however sensitive or defective they are."""

import math
from functools import reduce
from itertools import compress

import numpy as np
import scipy
from flint import acb, acb_mat, acb_poly, arb, ctx, fmpq, fmpq_mat

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.digits import balls
from pseudospec_cli.digits.balls import Number, ball
from pseudospec_cli.progress import track

MOST_CLUSTERED = 60  # the order up to which a polynomial of balls is cheap and keeps digits


def eigenvalues(entries: Array, digits: int) -> Array:
    """Complex balls from the right, with the upper of a conjugate pair first."""
    links = ~(entries == 0)  # a ball that may be zero counts as a link
    count, labels = scipy.sparse.csgraph.connected_components(links, connection="strong")
    blocks = (np.flatnonzero(labels == label) for label in range(count))
    values = [z for k in track(blocks, "eigenvalues", count) for z in _of(entries[np.ix_(k, k)])]
    if not all(z.is_finite() for z in values):
        raise balls.too_few(digits, "the eigenvalues cannot be told apart")
    values.sort(key=lambda z: -z.real.mid())  # for those that doubles cannot tell apart
    rounded = np.array(values, object).astype(complex)
    return np.array(values, object)[np.lexsort((-rounded.imag, abs(rounded.imag), -rounded.real))]


def _of(entries: Array) -> list[Number]:
    n = len(entries)
    if n == 1:
        return [acb(entries.item())]
    if all(isinstance(each, fmpq) for each in entries.flat):
        return _roots(entries)
    if n <= 100 and all(isinstance(each, fmpq) or each.is_exact() for each in entries.flat):
        # The real form has the eigenvalues and their conjugates. A shift up tells which is which.
        parts = np.frompyfunc(_rational_parts, 1, 2)(entries)
        shift = 1 + (abs(parts[0]) + abs(parts[1])).sum(axis=1).max().ceil()
        real, imag = parts[0], parts[1] + shift * np.eye(n, dtype=int)
        with balls.working(ctx.prec + 2 * shift.bit_length()):
            roots = _roots(np.block([[real, -imag], [imag, real]]))
            return [z - acb(0, shift) for z in roots if z.imag > 0]
    remedy = "Use rational entries, which are far quicker, or fewer digits."
    balls.require_time(balls.product_seconds(65 * n**3, True), f"{n} eigenvalues", remedy)
    matrix = acb_mat(ball(entries).tolist())
    values = matrix.eig(multiple=True, nonstop=True)
    return values if all(z.is_finite() for z in values) or n > MOST_CLUSTERED else _clusters(matrix)


def _clusters(matrix: acb_mat) -> list[Number]:
    """A root of multiplicity m keeps one m-th of the digits, so guesses are spread that far."""
    polynomial, guesses = matrix.charpoly(), [z.mid() for z in matrix.eig(algorithm="approx")]
    size, tries = max(abs(z).mid() for z in matrix.entries()), []
    for m in range(2, min(len(guesses), 8) + 1):
        gap, points = size * arb(2) ** (-ctx.prec // m), []
        for k, z in enumerate(guesses):
            is_crowded = sum(abs(z - other) < gap for other in guesses) > 1
            points.append((z + is_crowded * gap * acb(0, k).exp()).mid())
        tries.append(_discs(polynomial, points))
    return min(tries, key=lambda found: max(z.rad() for z in found))


def _discs(polynomial: acb_poly, points: list[Number]) -> list[Number]:
    """Gershgorin's discs for Weierstrass's corrections. Each connected set of k holds k roots."""
    discs = []
    for k, z in enumerate(points):
        spread = math.prod(z - other for j, other in enumerate(points) if j != k)
        radius = arb(0, (len(points) * abs(polynomial(z) / spread)).upper())
        discs.append(z + acb(radius, radius))
    links = np.array([[each.overlaps(other) for other in discs] for each in discs])
    labels = scipy.sparse.csgraph.connected_components(links)[1]
    return [reduce(acb.union, compress(discs, labels == label)) for label in labels]


def _roots(entries: Array) -> list[Number]:
    """The characteristic polynomial is exact, and so are the multiplicities."""
    n, matrix = len(entries), fmpq_mat(entries.tolist())
    height = max(abs(each).bit_length() for each in matrix.numer_denom()[0].entries())
    seconds = 3e-11 * n**4 * (height + 10) + balls.product_seconds(10 * n**3, True)
    balls.require_time(seconds, f"{n} eigenvalues", "Use a smaller matrix, or fewer digits.")
    return [z for z, times in matrix.charpoly().complex_roots() for _ in range(times)]


def _rational_parts(z: Number) -> tuple[Number, Number]:
    return (z, fmpq(0)) if isinstance(z, fmpq) else (z.real.fmpq(), z.imag.fmpq())
