"""Matrices that others have published. They are not ours to ship, so PSX_MATRICES names them.

eigtool/ is from github.com/eigtool/eigtool, slicot/ from
github.com/JuliaReach/ReachabilityBenchmarks, transmutagen/ from github.com/ergs/transmutagen, and
format/ from github.com/alugowski/fast_matrix_market.
"""

import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse.linalg
from exact import evolved, marched
from numpy.testing import assert_allclose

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
        ("eigtool/tols4000.mtx", None, 1, 0.1),
        ("slicot/beam.mat", "A", 1, 100),
        ("slicot/cdplayer.mat", "A", 1, 1),
        ("slicot/building.mat", None, 1, 5),
        ("slicot/pde.mat", None, 1, 0.01),
    ],
)
@pytest.mark.slow
def test_generators(name, variable, scale, end):
    matrix = scale * psx.read_matrix(FOLDER / name, variable)
    f = np.ones(matrix.shape[0])
    solution = psx.solve(matrix, f, [end], tolerance=1e-10)
    true = evolved(dense(matrix), f, [end])[0, :, 0] if len(f) < 400 else marched(matrix, f, end)
    assert np.linalg.norm(solution.u[0, :, 0] - true) <= solution.bound[0, 0]
    assert solution.ok.all()
    assert not solution.estimated


def test_burn_up_keeps_its_daughters(cli):
    known = np.load(FOLDER / "transmutagen/pwru50-solution.npz")
    config = f"operator: matrix\nmatrix: '{FOLDER}/transmutagen/pwru50.npz'\n"
    config += f"initial: {{U235: 0.04, U238: 0.96}}\ntimes: {known['t'].tolist()}\ncolumns: bound"
    assert "estimate" not in cli("run c.yaml --set tolerance=1e-10", config).err
    ours, shown = np.load("out/solution.npz"), known["u"] > 1e-12
    assert (np.linalg.norm(ours["u"][:, :, 0] - known["u"], axis=1) <= ours["bound"][:, 0]).all()
    assert ours["u"].min() >= 0
    assert_allclose(ours["u"][:, :, 0][shown], known["u"][shown], rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "row"), [("building", 60), ("pde", 15), ("beam", 40), ("cdplayer", 20)]
)
def test_steady_amplitudes_match_the_published_gains(name, row):
    model = scipy.io.loadmat(FOLDER / f"slicot/{name}.mat")
    a, b, c = (scipy.sparse.csr_array(model[key]).toarray() * 1.0 for key in "ABC")
    w, late = model["w"][row, 0], 25 / -np.linalg.eigvals(a).real.max()
    times = [late, late + np.pi / 2 / w]  # a quarter of a period apart
    solution = psx.solve(a, 0, times, input=b[:, 0], output=c, forcing=f"sin({w} * t)")
    assert_allclose(np.hypot(*solution.outputs[:, :, 0]), model["mag"][row, : len(c)], rtol=1e-5)


@pytest.mark.slow
def test_a_circuit_agrees_with_a_stepper(cli):
    """Radau IIA of order 3, in partial fractions. It needs no inverse of E."""
    model = scipy.io.loadmat(FOLDER / "slicot/mna1.mat")
    a, e, b, step = model["A"], model["E"], model["B"].toarray()[:, 0], 1e-8
    config = f"operator: matrix\nmatrix: '{FOLDER}/slicot/mna1.mat'\ninput: B\ntimes: 1e-5\n"
    cli("run c.yaml", config + "forcing: ['sin(1e6*t)^3', 0, 0, 0, 0, 0, 0, 0, 0]")
    inverse = np.linalg.inv([[5 / 12, -1 / 12], [3 / 4, 1 / 4]]) / step
    stages = scipy.sparse.kron(inverse, e) - scipy.sparse.kron(np.eye(2), a)
    solve, u = scipy.sparse.linalg.splu(stages.tocsc()).solve, np.zeros(len(b))
    for k in range(1000):
        pushes = np.sin(1e6 * step * (k + np.array([1 / 3, 1]))) ** 3
        u = solve(np.kron(inverse.sum(axis=1), e @ u) + np.kron(pushes, b))[len(b) :]
    ours = np.load("out/solution.npz")["u"][0, :, 0]
    assert np.linalg.norm(ours - u) <= 1e-5 * np.linalg.norm(u)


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


@pytest.mark.slow
def test_boeing_growth(cli):
    line = (
        f"portrait '{FOLDER}/eigtool/boeing767.mat' --set variable=opt_mtx --points 10 --eps 1e-2"
    )
    values = {row["quantity"]: row["value"] for row in cli(line).rows}
    assert values["spectral_abscissa"] == pytest.approx(-0.07877139665)
    assert values["max_growth"] == pytest.approx(96322.4, abs=0.05)
    assert values["max_growth_time"] == pytest.approx(12.49, abs=0.005)
