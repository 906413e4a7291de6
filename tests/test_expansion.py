"""The expansion against identities and dense expm."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pseudospec_cli as psx


def random(rng, shape, is_complex):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


@pytest.mark.parametrize("fit", ["lstsq", "normal", "inverse"])
@pytest.mark.parametrize("complex_matrix", [False, True])
@pytest.mark.parametrize("complex_data", [False, True])
def test_true_eigenvectors_give_expm(fit, complex_matrix, complex_data):
    rng = np.random.default_rng(0)
    matrix, data = random(rng, (7, 7), complex_matrix), random(rng, (7, 3), complex_data)
    values, vectors = scipy.linalg.eig(matrix)
    u = psx.Expansion(vectors, values, fit=fit).evolve(data, [1, 0, 0.5])
    assert_allclose(u, [scipy.linalg.expm(t * matrix) @ data for t in (1, 0, 0.5)], atol=1e-10)
    assert np.iscomplexobj(u) == (complex_matrix or complex_data)


@given(st.integers(0, 10_000), st.booleans(), st.booleans())
def test_theorems_1_3_and_4(seed, is_complex, weighted):
    rng = np.random.default_rng(seed)
    values, vectors = scipy.linalg.eig(random(rng, (4, 4), is_complex))
    modes, f = rng.standard_normal((12, 4)) @ vectors, random(rng, 12, True)
    weight = rng.uniform(0.5, 2, 12) if weighted else np.full(12, 0.1)
    kept = modes.copy(), f.copy()
    expansion = psx.Expansion(modes, values, weight if weighted else 0.1)

    gram = modes.conj().T @ (weight[:, None] * modes)
    assert_allclose(
        expansion.fit(f), np.linalg.solve(gram, modes.conj().T @ (weight * f)), atol=1e-8
    )
    assert_allclose(modes.conj().T @ (weight * (f - expansion.project(f))), 0, atol=1e-10)
    semigroup = expansion.semigroup
    assert_allclose(semigroup(0) @ f, expansion.project(f), atol=1e-10)
    assert_allclose(semigroup(0.3) @ semigroup(0.4), semigroup(0.7), atol=1e-9)
    kernel = modes * np.exp(0.5 * values) @ np.linalg.inv(gram) @ modes.conj().T
    assert_allclose(expansion.kernel(0.5), kernel, atol=1e-7)
    unit = np.sqrt(weight)[:, None] * modes / np.sqrt(gram.diagonal().real)
    assert expansion.condition == pytest.approx(np.linalg.cond(unit))
    assert_array_equal(modes, kept[0])
    assert_array_equal(f, kept[1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: psx.Expansion(np.eye(2), [1]), "one column for each eigenvalue"),
        (lambda: psx.Expansion(np.ones((2, 3)), [1, 2, 3]), "3 modes exceed the 2 points"),
        (lambda: psx.Expansion(np.eye(2), [1, 2], weight=-1), "positive"),
        (lambda: psx.Expansion(np.eye(2), [1, 2], fit="lsq"), "Did you mean 'lstsq'"),
        (lambda: psx.Expansion(np.eye(2), [1, 2]).fit([1, 2, 3]), "2 points"),
        (lambda: psx.Expansion(np.eye(2), [1, 2]).fit([1, np.nan]), "finite"),
        (lambda: psx.Expansion(np.eye(2), [1, 2]).evolve([1, 2], -1), "forward"),
        (lambda: psx.solve(np.ones((2, 3)), 1, 1), "2 x 3"),
        (lambda: psx.solve([[1, np.inf], [0, 1]], 1, 1), "row 1, column 2"),
        (lambda: psx.solve(np.eye(2), 1, 1, tolerence=1e-3), "Did you mean 'tolerance'"),
        (lambda: psx.solve(np.eye(2), 1, 1, tolerance=2), "between 0 and 1"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(psx.InputError, match=message):
        call()


def test_every_public_name_exists():
    assert all(getattr(psx, name).__name__ == name for name in psx.__all__)
