"""Eigenvalues and the numerical range, where libraries mislead."""

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg

import pseudospec_cli as psx
from pseudospec_cli.spectra import eigen
from pseudospec_cli.spectra.eigen import eigenpairs
from pseudospec_cli.spectra.numerical_range import boundary
from pseudospec_cli.spectra.schur import Schur
from pseudospec_cli.spectra.spectrum import of_schur_form, spectrum


def test_a_repeated_numerical_abscissa():
    for n in range(2, 65):
        assert eigen.numerical_abscissa(np.ones((n, n)) - n * np.eye(n)) == pytest.approx(
            0, abs=1e-12
        )
        assert eigen.numerical_abscissa(-np.tril(np.ones((n, n)))) == pytest.approx(-0.5)
        corners = boundary(np.ones((n, n)) - n * np.eye(n), True).real
        assert [corners.max(), corners.min()] == pytest.approx([0, -n], abs=1e-12)


def hidden_wave(n, height, coupling):
    """Decaying states, and one growing oscillation far from the real axis."""
    decay = scipy.sparse.diags_array(-np.linspace(0.1, 20, n))
    matrix = scipy.sparse.block_diag([decay, np.array([[0.1, height], [-height, 0.1]])])
    ring = scipy.sparse.eye_array(n + 2, k=1) + scipy.sparse.eye_array(n + 2, k=-n - 1)
    return scipy.sparse.csr_array(matrix + coupling * ring)


@pytest.mark.parametrize(("n", "height", "coupling"), [(3200, 5, 0), (3600, 5, 1e-9)])
def test_the_whole_right_edge_is_searched(n, height, coupling):
    found = spectrum(hidden_wave(n, height, coupling))
    assert found.values[:2] == pytest.approx([0.1 + height * 1j, 0.1 - height * 1j])
    assert found.has_edge


def test_a_failure_of_arpack_is_a_plain_error(monkeypatch):
    def fail(*arguments, **options):
        raise scipy.sparse.linalg.ArpackError(-9999)

    monkeypatch.setattr(scipy.sparse.linalg, "eigs", fail)
    with pytest.raises(psx.SolveError, match="no eigenvalue"):
        spectrum(hidden_wave(3600, 5, 1e-9))
    monkeypatch.setattr(scipy.sparse.linalg, "eigsh", fail)
    with pytest.raises(psx.SolveError, match="did not converge"):
        eigen.numerical_abscissa(hidden_wave(400, 5, 1e-9))


def test_a_large_full_matrix_shares_its_schur_form():
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((702, 702)))[0]
    found = psx.portrait(turn @ hidden_wave(700, 5, 0).toarray() @ turn.T)
    assert found.eigenvalues[:3] == pytest.approx([0.1 + 5j, 0.1 - 5j, -0.1])
    assert (found.max_growth, found.doubtful.any()) == (np.inf, False)


def test_conditions_from_the_schur_form_are_lapacks():
    matrix = np.random.default_rng(0).standard_normal((60, 60))
    found, pairs = of_schur_form(Schur(matrix)), eigenpairs(matrix, 60)
    assert found.values == pytest.approx(pairs.values)
    assert found.projectors == pytest.approx(pairs.conditions, 1e-2)
