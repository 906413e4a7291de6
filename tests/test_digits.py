"""Many digits, against values that are known by other means."""

import csv
import json
import math
import sys
from decimal import Decimal, localcontext
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import pseudospec_cli as psx
from pseudospec_cli.files.formula import FUNCTIONS, Formula

flint = pytest.importorskip("flint")
arb, acb = flint.arb, flint.acb

from pseudospec_cli.digits import balls  # noqa: E402
from pseudospec_cli.digits.formulas import Evaluation  # noqa: E402
from pseudospec_cli.digits.quadrature import gauss  # noqa: E402

GAUSSIAN = "operator: convection-diffusion\ndensity: 10\ninitial: exp(-(x - a/2)^2)\n"


@pytest.fixture(autouse=True)
def precision():
    with balls.working(500):
        yield


def texts(name):
    return [row[name] for row in csv.DictReader(Path("out/table.csv").read_text().splitlines())]


def holds(text, true, digits):
    """Whether so many digits are shown, and the true value is within a unit of the last."""
    shown = Decimal(text).as_tuple()
    return len(shown.digits) >= digits and abs(arb(text) - true) <= arb(10) ** shown.exponent


def hidden(triangle):
    """An integer matrix that is similar to this one."""
    lower = np.eye(len(triangle), dtype=int) + np.eye(len(triangle), k=-1, dtype=int)
    change = flint.fmpz_mat((lower @ lower.T).tolist())
    similar = change * flint.fmpz_mat(triangle.tolist()) * change.inv()
    return [[int(each) for each in row] for row in similar.tolist()]


def test_table_2_is_free_of_rounding(cli):
    run = cli("run table2-digits --set b=5 --set N=40 --set digits=60 --set figures=")
    assert (f"{run.rows[0]['p']:.7e}", f"{run.rows[0]['q']:.2f}") == ("1.7493695e-05", "282036.16")
    run = cli("run table2-digits --set b=7.5 --set N=80 --set digits=60 --set figures=")
    assert [f"{run.rows[0][k]:.7e}" for k in "pq"] == ["4.3346147e-18", "3.6567719e-02"]


def test_table_3_continues(cli):
    p = cli("run table3 --set digits=30 --set N=30,45").column("p")
    assert f"{p[0]:.1e}" == "2.9e-11"
    assert 0 < p[1] < 1e-22


@pytest.mark.parametrize(
    "case",
    [
        GAUSSIAN + "c: 5\nN: 12",
        GAUSSIAN + "b: 0.5\nN: 20\nmethod: projection",
        GAUSSIAN + "b: 0.5\nN: 20\nmethod: spectral",
        "operator: convection\nN: 12\nc: 3\ninitial: [exp(i*x - (x - 9)^2/9), abs(x - 7) <= 2.25]",
        "operator: convection-diffusion\nb: 2\nN: 8\ninitial: (x > 10/3)*sqrt(20 - x)",
    ],
)
def test_digits_agree_with_doubles_where_those_are_sound(cli, case):
    columns = "\ntimes: [0, 2.5, 12]\ncolumns: [t, p, q, m, minimum, size, cond, bound]"
    rounded = cli("run c.yaml", case + columns).rows
    for ours, theirs in zip(cli("run c.yaml --set digits=16").rows, rounded, strict=True):
        assert ours["q"] <= ours.pop("bound") <= 100 * theirs.pop("bound")
        assert ours == pytest.approx(theirs, rel=1e-7, abs=1e-12)


def test_the_true_solution_is_enclosed(cli):
    """An eigenfunction only decays, so that q can be had from a formula too."""
    config = (
        "operator: convection-diffusion\na: pi\nb: 1/3\nN: 4\nc: 0.1\ntimes: [1/70, 3]\n"
        "digits: 40\ninitial: exp(-b*x/2)*sin(2*x)\ncolumns: [t, q]\n"
    )
    cli("run c.yaml", config)
    by_images = texts("q")
    cli("run c.yaml", config + "exact: exp(-b*x/2 - b*t/4 - 4*t/b)*sin(2*x)")
    assert all(holds(*pair, 20) for pair in zip(by_images, map(arb, texts("q")), strict=True))


def test_a_sweep_shows_only_guaranteed_digits(cli):
    config = GAUSSIAN + "b: 7.5\nN: 40\nmethod: projection\ncolumns: [p, cond]"
    run = cli("sweep c.yaml --param digits=8,30,40,100", config, status=1)
    assert "digits = 8 is too few" in run.err
    for name in ("p", "cond"):
        *shown, best = texts(name)[1:]
        assert all(holds(text, arb(best), 5) for text in shown)
    assert len(texts("p")[1]) < len(texts("p")[2]) < len(texts("p")[3])


def test_numbers_are_taken_as_written_and_so_repeated(cli):
    config = (
        "operator: matrix\nmatrix: [[-1/3, 0.1], [0, -1.00000000000000000000000001]]\nscale: pi\n"
        "initial: [0, 0.7]\ntimes: 1/7:2/7:1/7\ndigits: 50\ncolumns: [t, minimum, {v: 3*m*t}]"
    )
    cli("run c.yaml", config)
    first, second = -arb.pi() / 3, -arb.pi() * (1 + arb(10) ** -26)
    for _ in range(2):
        for k, t in enumerate([arb(1) / 7, arb(2) / 7]):
            u = (second * t).exp() * 7 / 10
            coupled = arb.pi() / 10 * ((first * t).exp() * 7 / 10 - u) / (first - second)
            assert holds(texts("minimum")[k], coupled, 50)
            assert holds(texts("v")[k], 3 * u * t, 50)
        Path("run.json").write_text(Path("out/run.json").read_text())
        cli("run run.json")


def test_the_bound_of_the_file_covers_rounding_to_doubles(cli):
    config = (
        "operator: matrix\nmatrix: [[0, 2], [-3, 0]]\nmass: [2, 3]\noutput: [1, 1]\n"
        "weight: [4, 9]\ninitial: [1, 0]\ntimes: [1e6, 0.1]\ndigits: 30\n"
    )
    assert max(cli("run c.yaml", config).column("bound")) < 1e-30
    assert holds(texts("output1")[0], arb(10**6).cos() - arb(10**6).sin(), 30)
    stored = np.load("out/solution.npz")
    for k, t in enumerate([arb(10**6), arb(1) / 10]):
        gaps = t.cos() - stored["u"][k, 0, 0], -t.sin() - stored["u"][k, 1, 0]
        assert (4 * gaps[0] ** 2 + 9 * gaps[1] ** 2).sqrt() < stored["bound"][k, 0] < 1e-15
        assert abs(t.cos() - t.sin() - stored["outputs"][k, 0, 0]) < stored["output_bound"][k, 0, 0]


@pytest.mark.parametrize("seed", range(6))
def test_python_gives_balls_that_hold_the_solution(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.standard_normal((6, 6)) * 10.0 ** rng.integers(-2, 2, (6, 6))
    matrix = matrix * (1j if seed % 2 else 1)
    data, times = rng.standard_normal((6, 2)), [0, 1e-9, 0.3, 7.1]
    solution = psx.solve(matrix, data, times, digits=40)
    for k, t in enumerate(times):
        true = (flint.acb_mat(matrix.tolist()) * t).exp() * flint.acb_mat(data.tolist())
        for ours, theirs in zip(solution.balls[k].flat, true.entries(), strict=True):
            assert acb(ours).contains(theirs)
            assert ours.rad() < 1e-40 * abs(solution.u[k]).max()


def test_python_takes_a_function_or_a_formula():
    operator, keys = psx.ConvectionDiffusion(b=5, density=10), {"N": 40, "method": "projection"}
    for data in (lambda x: np.exp(-((x - 10) ** 2)), "exp(-(x - 10)^2)"):
        solution = psx.solve(operator, data, [0], digits=30, **keys)
        assert f"{solution.p[0]:.7e}" == "1.7493695e-05"
        assert solution.estimated == callable(data)


@pytest.mark.parametrize("diagonal", [[-1] * 24, [*range(-1, -13, -1)] * 2])
def test_eigenvalues_that_lapack_loses(cli, diagonal):
    matrix = hidden(np.diag(diagonal) + 1000 * np.eye(24, k=1, dtype=int))
    assert abs(np.linalg.eigvals(matrix).real.max() + 1) > 1
    config = f"operator: matrix\nmatrix: {matrix}\ninitial: 1\ndigits: 30\n"
    run = cli("run c.yaml", config + "columns: [n, lambda, lambda_im, spectral_abscissa]")
    assert run.column("lambda") == sorted(diagonal, reverse=True)
    assert {*run.column("lambda_im"), *run.column("spectral_abscissa")} == {0, -1}


def test_a_huge_transient_leaves_the_digits_that_are_asked_for(cli):
    matrix = hidden(1000 * np.eye(12, k=1, dtype=int))
    cli("run c.yaml", f"operator: matrix\nmatrix: {matrix}\ninitial: 1\ntimes: 50\ndigits: 30")
    term = total = flint.fmpq_mat(12, 1, [1] * 12)
    for k in range(1, 12):  # the series of a nilpotent matrix ends
        total = total + (term := flint.fmpq_mat(matrix) * term * 50 / k)
    assert holds(texts("m")[0], arb(max(total.entries())), 29)


@pytest.mark.slow
def test_a_portrait_that_rounding_decides_says_so_and_offers_digits(cli):
    matrix = hidden(1000 * np.eye(12, k=1, dtype=int) - np.eye(12, dtype=int))
    config = f"operator: matrix\nmatrix: {matrix}\nfigure_formats: svg"
    assert "digits=60" in cli("portrait c.yaml --points 4", config).err
    notes = {
        r["quantity"]: r["note"] for r in cli("portrait c.yaml --points 4 --set digits=60").rows
    }
    for name in ("kreiss_constant", "max_growth", "resolvent_peak", "stability_radius"):
        assert "rounding" in notes[name]


def test_a_singular_mass_is_refused(cli):
    config = "operator: matrix\nmatrix: [[-2, 1], [1, -1]]\nmass: [1, 0]\ninitial: 1\ndigits: 30"
    assert "invert" in cli("run c.yaml", config, status=2).err


def test_complex_and_irrational_eigenvalues(cli):
    config = "operator: matrix\ninitial: 1\ndigits: 40\ncolumns: [lambda, lambda_im]\nmatrix: "
    assert cli("run c.yaml", config + "[[1+i, 1], [-1, -1+i]]").column("lambda_im") == [1, 1]
    cli("run c.yaml", config + "[[0, pi], [0.1, 0]]")
    assert holds(texts("lambda")[0], (arb.pi() / 10).sqrt(), 40)
    cli("run c.yaml", config + "[[pi + 1, 1], [-1, pi - 1]]")  # pi twice, and defective
    assert all(holds(text, arb.pi(), 15) for text in texts("lambda"))


@pytest.mark.parametrize("copies", [1, pytest.param(4, marks=pytest.mark.slow)])
def test_sigma_min_far_below_double_precision(cli, copies):
    block = np.array(hidden(np.eye(12, k=1, dtype=int)))
    matrix = np.kron(np.eye(copies, dtype=int), block)
    np.savetxt("A.csv", matrix, "%d", ",")
    cli("portrait A.csv --set digits=60 --window -0.02,0.01,-0.01,0.02 --points 3")
    stored = np.load("out/portrait.npz")
    assert not stored["eigenvalues"].any()
    for (k, j), sigma in np.ndenumerate(stored["sigma_min"]):
        shifted = stored["re"][j] + 1j * stored["im"][k]
        inverse = (flint.acb_mat(block.tolist()) - acb(shifted)).inv()
        true = 1 / np.linalg.norm(np.array(inverse.tolist(), object).astype(complex), 2)
        assert sigma == pytest.approx(true, rel=1e-3, abs=0)
        assert sigma < 1e-16


@pytest.mark.parametrize(
    "text",
    [f"{name}({', '.join(['x', '0.4', '3'][:count])})" for name, (count, _) in FUNCTIONS.items()]
    + ["x % 0.25", "-x^-3 + 2^x", "0.1 < x <= 0.7 and not x == 1 or 0", "abs(x + 2i) + angle(i*x)"],
)
def test_formulas_mean_what_they_do_in_doubles(text):
    formula, x = Formula(text, "x"), 1.7 if "cosh" in text else 0.7
    true = complex(formula({"x": x}))
    ours = Evaluation({"x": flint.fmpq(round(10 * x), 10)}).of(formula.tree)
    assert complex(balls.ball(ours)) == pytest.approx(true, abs=1e-14)
    near = acb(Evaluation({"x": acb(arb(x - 0.01, 1e-9), arb(0, 1e-9))}, True).of(formula.tree))
    assert "2i" in text or complex(near) == pytest.approx(complex(formula({"x": x - 0.01})))


@pytest.mark.parametrize(
    ("text", "true"),
    [
        ("abs(x - 1/3)", Fraction(5, 18)),
        ("sqrt(x)", Fraction(2, 3)),
        ("abs(x - 1/2)^0.5 / sqrt(2)", Fraction(1, 3)),
        ("floor(3*x)", Fraction(1)),
        ("where(x < 0.1, 0, max(x, 0.5))", Fraction(23, 40)),
        ("exp(-1e8*(x - 0.3)^2) * 1e4/sqrt(pi)", Fraction(1)),
    ],
)
def test_the_error_of_a_rule_is_covered(text, true):
    def f(x):
        return acb(Evaluation({"x": x}, isinstance(x, acb)).of(Formula(text, "x").tree))

    rule = gauss(arb(1), lambda z: f(z).abs_upper(), arb(1e-25), 64)
    total = sum(weight * f(x) for x, weight in zip(rule.nodes, rule.weights, strict=True))
    assert abs(total - arb(true.numerator) / true.denominator) < rule.error < 1e-16


def test_check_reads_all_the_digits(cli):
    with localcontext() as context:
        context.prec = 30
        true = Decimal(-1).exp()
    config = "operator: matrix\nmatrix: -1\ninitial: 1\ntimes: 1\ndigits: 40\nexpect: {m: %s}"
    cli("check c.yaml", config % true)
    cli("check c.yaml", config % f"{str(true)[:-2]}99", status=1)


def test_values_beyond_the_range_of_doubles(cli):
    run = cli("run c.yaml", "operator: matrix\nmatrix: -1\ninitial: 1\ntimes: 1e4\ndigits: 20")
    assert "1.1e-4343" in run.out
    assert holds(texts("m")[0], arb(-10_000).exp(), 20)
    assert json.loads(Path("out/run.json").read_text())["config"]["digits"] == 20
    assert 0 < np.load("out/solution.npz")["bound"].item() < math.ulp(1e-300)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run plane", "digits serves only"),
        ("run bidiagonal --set forcing=t --set input=1,0,0,0,0,0,0,0", "forcing"),
        ("run bidiagonal --set modes=krylov", "nothing to choose"),
        ("run table3 --set N=3000 --set density=1000", "the limit is"),
        ("run bounds", "only in double precision"),
        ("portrait table3", "portrait of a matrix"),
        ("build bidiagonal -o m.npz", "only in double precision"),
    ],
)
def test_what_digits_cannot_serve_is_refused(cli, line, words):
    assert words in cli(line + " --set digits=50", status=2).err


def test_rounding_brings_the_offer_of_digits(cli):
    assert "digits: 60" in cli("run breakdown --set N=80").err
    assert "digits" not in cli("run table3 --set N=2 --set times=4").err


def test_a_missing_extra_gives_its_command(cli, monkeypatch):
    for name in [name for name in sys.modules if "digits" in name or "precise" in name]:
        if name.startswith("pseudospec_cli"):
            monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "flint", None)
    assert "pip install python-flint" in cli("run table3 --set digits=30", status=2).err
    cli("run table3 --set digits=double")
