"""Reference answers in python-flint's ball arithmetic, and the hard matrices to try them on."""

import math

import flint
import numpy as np
import scipy.linalg
import scipy.sparse


def balls(array):
    array = np.asarray(array)
    kind = flint.acb_mat if np.iscomplexobj(array) else flint.arb_mat
    return kind((array * 1.0).reshape(len(array), -1).tolist())


def doubles(matrix, is_complex=False):
    entries = [complex(each) if is_complex else float(each) for each in matrix.entries()]
    return np.reshape(entries, (matrix.nrows(), matrix.ncols()))


def evolved(matrix, data, times, mass=None):
    """u[time, point, datum], each entry correctly rounded or negligible."""
    is_complex = np.iscomplexobj(matrix) or np.iscomplexobj(data)
    matrix, data = (np.asarray(each) + (0j if is_complex else 0.0) for each in (matrix, data))
    for bits in (200, 600, 2000):
        with flint.ctx.workprec(bits):
            generator = balls(matrix) if mass is None else balls(mass).inv() * balls(matrix)
            states = [(generator * float(t)).exp() * balls(data) for t in times]
            u = np.array([doubles(state, is_complex) for state in states])
            radius = max(float(each.rad()) for state in states for each in state.entries())
        if radius < 1e-40 * np.abs(data).max():
            return u
    raise AssertionError("the reference has no digits")


def marched(matrix, f, end):
    """For a large sparse matrix: Taylor's series in short steps, in extended precision."""
    matrix, u = scipy.sparse.csr_array(matrix).astype(np.longdouble), f.astype(np.longdouble)
    steps = math.ceil(end * float(abs(matrix @ matrix).sum(axis=1).max()) ** 0.5)
    for _ in range(steps):
        term = u
        for order in range(1, 24):
            term = matrix @ term * (np.longdouble(end) / (steps * order))
            u = u + term
    return u.astype(float)


def chain(rates):
    rates = np.array(rates, float)
    return np.diag(-rates) + np.diag(rates[:-1], -1)


def scaled(rng, n):
    scales = 10 ** rng.uniform(-6, 6, n)
    return scales[:, None] * (rng.standard_normal((n, n)) - np.sqrt(n) * np.eye(n)) / scales


def graded(rng, n):
    upper = np.triu(rng.standard_normal((n, n)) * 10 ** rng.uniform(-3, 3, (n, n)), 1)
    return upper - np.diag(10 ** rng.uniform(-3, 1, n))


def defective(rng, n):
    rotation = np.linalg.qr(rng.standard_normal((n, n)))[0]
    return rotation @ (rng.uniform(0.5, 2) * np.eye(n, k=1) - np.eye(n)) @ rotation.T


def companion(rng, n):
    roots = -(10 ** rng.uniform(-1, 1, n // 2 + 1)) * np.exp(1j * rng.uniform(0, 1.4, n // 2 + 1))
    return scipy.linalg.companion(np.poly(np.r_[roots, roots.conj()] * 10 ** rng.uniform(0, 2)))


def decay(rng, n, decades=6):
    shares = np.tril(rng.random((n, n)) * (rng.random((n, n)) < 0.3) + np.eye(n, k=-1), -1)
    rates = np.r_[10 ** rng.uniform(-decades, 0, n - 1), 0]
    return (shares / np.maximum(shares.sum(axis=0), 1e-300) - np.eye(n)) * rates


def markov(rng, n, decades=6):
    """The rates have few bits, so that each column sums to zero exactly."""
    rates = np.exp2(np.round(rng.uniform(-3.3 * decades, 0, (n, n)))) * (rng.random((n, n)) < 0.5)
    np.fill_diagonal(rates, 0)
    rates[0, 1] = 1
    return rates - np.diag(rates.sum(axis=0))


def oscillating(rng, n):
    entries = rng.standard_normal((n, n)) + 1j * rng.standard_normal((n, n))
    return entries - entries.conj().T + 0.01 * np.triu(entries) - 0.05 * np.eye(n)


KINDS = [scaled, graded, defective, companion, decay, markov, oscillating]
