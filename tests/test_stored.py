"""What users have saved opens in every later release."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import pseudospec_cli as psx

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("name", ["closed-form", "krylov"])
def test_modes_of_version_1(cli, name):
    """Both were built for f''/20 + f' and the paper's Gaussian, whose height is known."""
    result = cli(f"apply '{STORED}/modes-1-{name}.npz' 'exp(-(x - 10)^2)' --times 0,4")
    assert_allclose(result.column("m"), [1, 0.745356], atol=2e-3)
    assert max(result.column("bound")) < 2e-3


def test_a_stored_run_repeats(cli):
    rows = cli(f"run '{STORED}/run-1/run.json'").rows
    assert [row["m"] for row in rows] == pytest.approx(3 * np.exp([-2, -4]))


def test_later_formats_are_refused(cli):
    arrays = dict(np.load(STORED / "modes-1-krylov.npz"))
    header = json.loads(str(arrays["header"])) | {"format_version": 99}
    np.savez("later.npz", **arrays | {"header": np.array(json.dumps(header))})
    with pytest.raises(psx.InputError, match="Upgrade psx"):
        psx.load("later.npz")
    Path("run.json").write_text('{"format_version": 99}')
    assert "Upgrade psx" in cli("run run.json", status=2).err


@pytest.mark.parametrize(
    ("name", "matrix", "datum"),
    [
        ("eigenvectors", scipy.linalg.circulant([-0.1, 1, *[0] * 31, -1]), np.arange(34.0)),
        ("windows", scipy.linalg.toeplitz([-200, 100, *[0] * 118]), np.eye(120)[60]),
    ],
)
def test_matrix_modes_of_version_2(name, matrix, datum):
    solution = psx.apply(psx.load(STORED / f"modes-2-{name}.npz"), datum, [2])
    assert_allclose(solution.u.ravel(), scipy.linalg.expm(2 * matrix) @ datum, atol=1e-8)
    assert solution.ok.all()


def test_driven_modes_of_version_2():
    """A steady infusion of 1 into the config doses ends at the concentration 1 / (0.15 · 30)."""
    solution = psx.apply(psx.load(STORED / "modes-2-driven.npz"), None, 1e4, forcing=1)
    assert solution.outputs.item() == pytest.approx(1 / 4.5, rel=1e-10)


def test_closed_form_modes_of_version_2():
    solver = psx.load(STORED / "modes-2-closed-form.npz")
    solution = psx.apply(solver, lambda x: np.exp(-((x - 10) ** 2) / 9), 4)
    assert solution.u.max() == pytest.approx(np.sqrt(9 / 9.8), abs=2e-3)
    assert solution.bound.item() < 0.02


def test_equation_modes_of_version_2():
    """Built for u_t = u_xx - u on (0, pi)."""
    solution = psx.apply(psx.load(STORED / "modes-2-equation.npz"), "3*sin(x)", 0.5)
    assert_allclose(solution.u.ravel(), 3 * np.sin(solution.x) / np.e, atol=1e-5)
    assert solution.ok.all()


def test_a_journal_of_version_1_resumes(cli):
    Path("out").mkdir()
    shutil.copy(STORED / "journal-1.jsonl", "out/.psx-journal")
    config = "operator: matrix\nmatrix: [[-2]]\ninitial: 3\ntimes: [1]\n"
    result = cli("sweep c.yaml --param scale=1,2,-1000 --resume", config, status=1)
    assert "2 of 3 cases are finished" in result.err
    assert "psx 0.1.0 began this sweep" in result.err
