"""Mass matrices, constraints, forcing and outputs, against closed forms and ball arithmetic."""

import csv
from pathlib import Path

import exact
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
import scipy.spatial
from exact import evolved
from numpy.testing import assert_allclose

import pseudospec_cli as psx
from pseudospec_cli.output.curves import curve_times

T = np.array([0, 0.3, 1, 7.77, 20, 50])


def pulses(t, width):
    ends = np.minimum(np.arange(int(t) + 1) + width, t)
    return np.sum(np.exp(ends - t) * -np.expm1(np.floor(ends) - ends))


def assert_within(solution, true, gram=None):
    gaps = solution.u - np.reshape(true, solution.u.shape)
    weighted = gaps if gram is None else gram @ gaps
    assert solution.ok.all()
    assert (np.sqrt((gaps.conj() * weighted).sum(axis=1).real) <= solution.bound).all()


@pytest.mark.parametrize("way", ["auto", "krylov", "dense"])
@pytest.mark.parametrize(
    ("rate", "forcing", "true"),
    [
        (-1, "sin(3*t)", (np.sin(3 * T) - 3 * np.cos(3 * T) + 3 * np.exp(-T)) / 10),
        (1j, lambda t: np.exp(1j * t), T * np.exp(1j * T)),
        (-1, "mod(t, 1) < 0.1", [pulses(t, 0.1) for t in T]),
        (-1, lambda t: 1 if t % 1 < 0.25 else 0, [pulses(t, 0.25) for t in T]),
        (0, (np.linspace(0, 50, 778),) * 2, T**2 / 2),
        (0, ([0, 1, 1, 50], [2, 2, 0, 0]), 2 * np.minimum(T, 1)),
        (0, "sqrt(t)", T**1.5 / 1.5),
        (-1e12, "1e12 * sin(t)", (np.sin(T) - 1e-12 * np.cos(T)) * (T > 0)),
    ],
)
def test_known_answers(rate, forcing, true, way):
    assert_within(psx.solve([[rate]], None, T, forcing=forcing, tolerance=1e-10, modes=way), true)


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("exp(-((t - 5.1)/1e-6)^2)", np.sqrt(np.pi) * 1e-6),
        ("abs(t - 5.1) < 1e-6", 2e-6),
        ("heaviside(t - 5.1) - heaviside(t - 5.100001)", 1e-6),
        ("max(0, 1e-6 - abs(t - 5.1))", 1e-12),
        ("sin(t) > 1 - 1e-10", 2 * 2 * np.arccos(1 - 1e-10)),
        ("sech(1e6 * (t - 5.1))", np.pi * 1e-6),
        ("t - floor(t) < 1e-5", 1e-4),
    ],
)
def test_no_pulse_is_missed(pulse, area):
    assert psx.solve([[0]], 0, 10, forcing=pulse).u.item() == pytest.approx(area, rel=1e-5)


@pytest.mark.parametrize("kind", exact.KINDS)
@pytest.mark.parametrize("way", ["auto", "krylov"])
@pytest.mark.filterwarnings("ignore::pseudospec_cli.AccuracyWarning")
def test_the_bound_holds(kind, way):
    """The forcing solves a small system of its own, so one exponential gives the true answer."""
    for seed in range(4):
        rng = np.random.default_rng(seed)
        matrix = kind(rng, int(rng.integers(2, 8)))
        n, speed = len(matrix), np.abs(np.linalg.eigvals(matrix)).max()
        end, w = 10 ** rng.uniform(0, 1.5) / speed, speed * 10 ** rng.uniform(-2, 0.5)
        mass = np.eye(n) + (seed % 2) * 0.01 * np.triu(rng.random((n, n))) * (
            kind is not exact.scaled
        )
        b, c, f = rng.standard_normal((n, 2)), rng.standard_normal((2, n)), rng.standard_normal(n)
        root = np.eye(n) + 0.3 * rng.standard_normal((n, n))
        gram = root.T @ root if seed > 1 else None
        system = {"mass": mass, "input": b, "output": c, "weight": gram}
        solution = psx.solve(
            matrix, f, [end / 7, end], forcing=[f"sin({w}*t)", "t"], modes=way, **system
        )

        whole = scipy.linalg.block_diag(matrix, [[0, w], [-w, 0]], [[0, 1], [0, 0]])
        whole[:n, [n, n + 2]] = b
        true = evolved(
            whole, np.r_[f, 0, 1, 0, 1], solution.t, scipy.linalg.block_diag(mass, np.eye(4))
        )
        gaps = solution.u - true[:, :n]
        assert (
            np.linalg.norm(gaps if gram is None else root @ gaps, axis=1) <= solution.bound
        ).all()
        assert (np.abs(solution.outputs - c @ true[:, :n]) <= solution.output_bound).all()
        assert solution.ok.all() or way == "krylov"


def test_many_forcings_and_saved_modes():
    solver = psx.build([[-1, 0], [1, -2]], 0, T, input=[1, 0], output=[1, 0])
    psx.save(solver, "modes.npz")
    w = np.array([1.0, 2, 5])
    solution = psx.apply(
        psx.load("modes.npz"), 0, T, lambda t: np.sin(np.multiply.outer(t, w))[..., None, :]
    )
    t = T[:, None]
    true = (np.sin(w * t) - w * np.cos(w * t) + w * np.exp(-t)) / (1 + w**2)
    assert (np.abs(solution.outputs[:, 0] - true) <= solution.output_bound[:, 0] + 1e-16).all()
    assert_allclose(solution.values([60], slice(1, 2))[0, 0], (np.sin(120) - 2 * np.cos(120)) / 5)


def test_constraints():
    matrix, mass, true = [[-2, 1], [1, -1]], np.diag([1, 0]), np.outer(np.exp(-T), [1, 1])
    assert_within(psx.solve(matrix, [1, 1], T, mass=mass, tolerance=1e-10), true)
    with pytest.warns(psx.AccuracyWarning, match="column 2 break the constraints"):
        solution = psx.solve(matrix, [[1, 1], [1, 0]], T, mass=mass)
    assert_allclose(solution.u[:, :, 1], true)
    with pytest.raises(psx.InputError, match="pencil is singular"):
        psx.solve(mass, [1, 0], T, mass=mass)


def test_a_constraint_that_differentiates_the_forcing():
    system = {"mass": [[0, 1], [0, 0]], "input": [0, 1], "forcing": "sin(t)"}
    assert_within(psx.solve(np.eye(2), [-1, 0], T, **system), np.c_[-np.cos(T), -np.sin(T)])


def test_incompressible_flow():
    rng = np.random.default_rng(0)
    viscous, divergence = (
        rng.standard_normal((30, 30)) - 8 * np.eye(30),
        rng.standard_normal((10, 30)),
    )
    free, pressure = scipy.linalg.null_space(divergence), -np.linalg.pinv(divergence.T) @ viscous
    start = rng.standard_normal(20)
    lift = np.vstack([free, pressure @ free])
    matrix = np.block([[viscous, divergence.T], [divergence, np.zeros((10, 10))]])
    solution = psx.solve(matrix, lift @ start, [0.1, 1], mass=np.r_[np.ones(30), np.zeros(10)])
    assert_allclose(
        solution.u, lift @ evolved(free.T @ viscous @ free, start, solution.t), atol=1e-11
    )


def heat(side):
    """Linear elements on an unstructured mesh of the unit square."""
    import skfem
    from skfem.models.poisson import laplace, mass

    rng = np.random.default_rng(0)
    points = np.stack(np.meshgrid(*[np.linspace(0, 1, side)] * 2), axis=-1).reshape(-1, 2)
    inner = ((points > 0) & (points < 1)).all(axis=1)
    points[inner] += rng.uniform(-0.35, 0.35, (inner.sum(), 2)) / side
    points = rng.permutation(points)
    mesh = skfem.MeshTri(points.T.copy(), scipy.spatial.Delaunay(points).simplices.T.copy())
    basis, free = skfem.Basis(mesh, skfem.ElementTriP1()), mesh.interior_nodes()
    return *(form.assemble(basis)[free][:, free] for form in (laplace, mass)), mesh.p[:, free]


@pytest.mark.parametrize("side", [30, pytest.param(227, marks=pytest.mark.slow)])
@pytest.mark.parametrize("weight", [None, "mass"])
def test_finite_elements(side, weight):
    """u = v sin 40t solves the system for the forcing K v sin 40t + 40 M v cos 40t."""
    stiffness, mass, (x, y) = heat(side)
    v, times = np.exp(-50 * ((x - 0.4) ** 2 + (y - 0.5) ** 2)), np.array([0.01, 0.1])
    system = {"mass": mass, "weight": weight, "input": np.c_[stiffness @ v, mass @ v]}
    solution = psx.solve(-stiffness, 0, times, forcing=["sin(40*t)", "40*cos(40*t)"], **system)
    true = np.outer(np.sin(40 * times), v)
    errors = solution.solver.expansion.norm((solution.u[:, :, 0] - true).T)
    assert (errors <= solution.bound[:, 0]).all()
    assert solution.solver.choice["modes"] == "krylov"
    assert not solution.estimated


def test_finite_elements_without_forcing():
    stiffness, mass, _ = heat(28)
    rates, vectors = scipy.linalg.eigh(stiffness.toarray(), mass.toarray())
    true = vectors @ (np.exp(-0.05 * rates) * (vectors.T @ mass.sum(axis=1).A1))
    assert_within(psx.solve(-stiffness, 1, [0.05], mass=mass, weight="mass"), true, mass.toarray())


def test_outputs_reach_the_table_and_the_files(cli):
    asked = "--set columns=t,output1,output2,q --set times=0:70:35"
    result = cli(f"run structure {asked}")
    saved, listed = (
        np.load("out/solution.npz"),
        list(csv.DictReader(Path("out/outputs.csv").read_text().splitlines())),
    )
    assert saved["outputs"].shape == saved["output_bound"].shape == (3, 2, 1)
    assert_allclose(result.column("output2"), 4 * saved["u"][:, 0, 0])
    assert [float(row["output1"]) for row in listed] == result.column("output1")
    assert max(result.column("q")) < 1e-7
    assert Path("out/outputs.png").exists()


def test_a_wide_table_keeps_each_output_beside_its_bound(cli):
    config = "operator: matrix\nmatrix: -1\nforcing: 50\noutput: [[1], [2]]\ntimes: 24"
    headings = [line for line in cli("run c.yaml", config).out.splitlines() if "output2" in line]
    assert [line.split() for line in headings] == [["t", "output2", "output2_bound"]]


def test_a_curve_shows_the_peak_after_a_pulse():
    chain, pulse = [[-1000, 0], [1000, -1]], ["1e4*(mod(t, 100) < 0.001)", 0]
    solution = psx.solve(chain, None, [950], forcing=pulse)
    times = curve_times(solution)[0]
    assert solution.values(times[times > 850], slice(None))[:, 1].max() > 9.8  # of a dose of 10


def test_apply_takes_another_forcing(cli):
    cli("build doses -o modes.npz")
    Path("drip.csv").write_text("t,rate\n0,3\n1000,3\n")
    rows = cli("apply modes.npz 0 --set forcing=drip.csv --times 1000").rows
    assert rows[0]["output1"] == pytest.approx(3 / 0.15 / 30)  # the rate over the clearance


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mass: [[1, 0, 0], [0, 1, 0]]", "c.yaml:5: mass has shape 2 x 3"),
        ("input: [1, 2, 3]", "c.yaml:5: input has shape 3, but B needs 2 rows"),
        ("output: [[1], [2], [3]]", "c.yaml:5: output has shape 3 x 1"),
        ("weight: [[1, 2], [2, 1]]", "c.yaml:5: weight is not positive definite"),
        ("weight: [[1, 0.5], [0, 1]]", "weight is not symmetric"),
        ("weight: mass", "needs a mass matrix"),
        ("forcing: sin(t)", "c.yaml:5: the forcing has 1 component(s), but the input B has 2"),
        ("forcing: [1, log(t - 1)]", "c.yaml:5: the formula 'log(t - 1)'"),
        ("forcing: [1, sin(x)]", "the name 'x' is unknown"),
        ("forcing: short.csv", "c.yaml:5: the forcing ends at t = 1, but the times run to 2"),
        ("forcing: gap.csv", "forcing"),
    ],
)
def test_bad_input_names_its_key(cli, line, message):
    Path("short.csv").write_text("t,a,b\n0,1,1\n1,1,1\n")
    Path("gap.csv").write_text("t,a,b\n0,1,1\n1,nan,1\n2,1,1\n")
    config = f"operator: matrix\nmatrix: [[-1, 0], [1, -2]]\ninitial: 1\ntimes: 2\n{line}"
    assert message in cli("run c.yaml", config, status=2).err


def test_samples_with_a_huge_jump_whose_times_fall_short_by_rounding():
    solution = psx.solve([[-1]], 0, [2], forcing=([0, 1, 1, 2 - 1e-13], [0, 0, 1e12, 1e12]))
    assert solution.u[0, 0, 0] == pytest.approx(1e12 * (1 - np.exp(-1)), rel=1e-9)
