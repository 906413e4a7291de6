"""Matrices that others have published. They are not ours to ship, so PSX_MATRICES names them.

eigtool/ is from github.com/eigtool/eigtool, slicot/ from
github.com/JuliaReach/ReachabilityBenchmarks, and format/ from
github.com/alugowski/fast_matrix_market.
"""

import os
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

import pseudospec_cli as psx
from pseudospec_cli.core.linear import dense

FOLDER = Path(os.environ.get("PSX_MATRICES", "")).resolve()
pytestmark = pytest.mark.skipif("PSX_MATRICES" not in os.environ, reason="PSX_MATRICES is not set")


@pytest.mark.parametrize(
    ("name", "variable", "scale", "end"),
    [
        ("eigtool/boeing767.mat", "opt_mtx", 1, 20),
        ("eigtool/olm500.mtx", None, 1, 1),
        ("eigtool/pde900.mtx", None, -1, 5),
        ("eigtool/rdb800l.mtx", None, 1, 5),
        ("eigtool/tols1090.mtx", None, 1, 0.1),
        ("slicot/building.mat", None, 1, 5),
        ("slicot/pde.mat", None, 1, 0.01),
    ],
)
def test_generators(name, variable, scale, end):
    matrix = scale * psx.read_matrix(FOLDER / name, variable)
    times, f = [0, end / 2, end], np.ones(matrix.shape[0])
    solution = psx.build(matrix, f, times).apply(f, times)
    step = scipy.linalg.expm(end / 2 * dense(matrix))
    true = np.array([f, step @ f, step @ (step @ f)])
    errors, sizes = (np.linalg.norm(v, axis=1) for v in (solution.u[:, :, 0] - true, true))
    assert (errors <= 1e-6 * np.maximum(sizes, sizes[0])).all()
    assert (errors <= solution.bound[:, 0]).all()
    assert solution.accuracy.max() <= 1e-6


@pytest.mark.parametrize(
    ("name", "alpha", "omega"),
    [
        ("format/matrix_coordinate_complex_general.mtx", 1, 1),
        ("format/matrix_coordinate_integer_general.mtx", 1, 1),
        ("format/matrix_coordinate_pattern_symmetric.mtx", 2, 2),
        ("format/matrix_coordinate_real_general.mtx.gz", 1, 1),
        ("format/array_symmetric.mtx", 68.9745777, 68.9745777),
        ("format/nist_ex1_freeformat.mtx", 12, 57.80976705),
        ("format/windows_newlines.mtx", 1, 1),
        ("slicot/building.mat", -0.2618022772, 4018.171869),
        ("slicot/pde.mat", -353.3908076, -203.7223233),
    ],
)
def test_formats(name, alpha, omega):
    matrix = dense(psx.read_matrix(FOLDER / name))
    assert np.linalg.eigvals(matrix).real.max() == pytest.approx(alpha)
    assert np.linalg.eigvalsh(matrix + matrix.conj().T)[-1] / 2 == pytest.approx(omega)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("format/row_3by4.mtx", "3 x 4"),
        ("eigtool/boeing767.mat", "opt_mtx"),
        ("slicot/mna1.mat", "A alone is not the generator"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(psx.InputError, match=message):
        psx.read_matrix(FOLDER / name)


def test_boeing_growth(cli):
    line = (
        f"portrait '{FOLDER}/eigtool/boeing767.mat' --set variable=opt_mtx --points 10 --eps 1e-2"
    )
    values = {row["quantity"]: row["value"] for row in cli(line).rows}
    assert values["spectral_abscissa"] == pytest.approx(-0.07877139665)
    assert values["max_growth"] == pytest.approx(96322.4, abs=0.05)
    assert values["max_growth_time"] == pytest.approx(12.49, abs=0.005)
