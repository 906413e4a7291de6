"""Typed equations against closed forms: the error is below the bound, and that below tolerance."""

import numpy as np
import pytest
from manufactured import bound_and_error, gauss, rough_bound_and_error, true_errors

import pseudospec_cli as psx

slow = pytest.mark.slow


def gaussian(x):
    return np.exp(-((x - 10) ** 2))


def images(f, length, diffusion, drift):
    """The solution of u_t = diffusion u_xx + drift u_x with zero ends, by the method of images."""
    y, weights = gauss(np.linspace(0, length, 161))

    def solution(x, t):
        x, back = np.unique(x, return_inverse=True)
        x, spread = x[:, None], 4 * diffusion * t
        tilt = drift * (2 * (y - x) - drift * t) / (4 * diffusion)
        kernel = sum(
            sign * np.exp(tilt - (x - sign * y + 2 * n * length) ** 2 / spread)
            for n in (-1, 0, 1)
            for sign in (1, -1)
        )
        return (kernel @ (weights * f(y)))[back] / np.sqrt(np.pi * spread)

    return solution


def towards_zero(length):
    return np.r_[0, np.geomspace(1e-5 * length, length / 40, 20), np.linspace(0, length, 81)[3:]]


def assert_honest(solution, errors, tolerance):
    assert (errors <= solution.bound[:, 0]).all()
    assert solution.accuracy.max() <= tolerance


@pytest.mark.parametrize(
    ("b", "f", "tolerance"),
    [
        (20, gaussian, 1e-10),
        *((b, gaussian, 1e-8) for b in (5, 100, 1000)),
        (20, np.ones_like, 1e-6),
    ],
)
def test_the_papers_convection_diffusion(b, f, tolerance):
    pde = psx.Pde("u_t = u_xx/b + u_x", (0, 20), parameters={"b": b})
    solution = psx.solve(pde, f, [2, 8, 12, 16], tolerance=tolerance)
    errors = true_errors(solution, [images(f, 20, 1 / b, 1)], [towards_zero(20)])
    assert_honest(solution, errors, tolerance)
    assert not solution.estimated


@slow
def test_the_square_is_a_product_of_two_intervals():
    def f(x):
        return np.exp(-2 * (x - 4) ** 2)

    pde = psx.Pde("u_t = (u_xx + u_yy)/20 + u_x + 0.5*u_y", [(0, 8)] * 2)
    solution = psx.solve(pde, lambda x, y: f(x) * f(y), [2, 6])
    in_x, in_y = (images(f, 8, 1 / 20, drift) for drift in (1, 0.5))
    edges = [np.r_[0, 0.1, 0.25, 0.5:8.1:0.5]] * 2
    errors = true_errors(solution, [lambda x, y, t: in_x(x, t) * in_y(y, t)], edges)
    assert_honest(solution, errors, 1e-6)
    assert not solution.estimated


@pytest.mark.parametrize(
    ("keys", "exact"),
    [
        (
            "equation: u_t = u_xx, domain: [-1, 1], boundary: u_x = 0, initial: cos(pi*x)",
            "exp(-pi^2*t)*cos(pi*x)",
        ),
        (
            "equation: u_t = u_xx/2 - x*u_x/2, domain: [-20, 20], initial: exp(-x^2)",
            "exp(-x^2*exp(-t)/(3 - 2*exp(-t)))/sqrt(3 - 2*exp(-t))",
        ),
        (
            "equation: u_t = u_x, domain: [0, 20], boundary: {right: u = 0}, "
            "initial: exp(-(x - 10)^2)",
            "exp(-(x + t - 10)^2)",
        ),
    ],
)
def test_closed_forms_on_the_command_line(cli, keys, exact):
    config = f"{{operator: pde, {keys}, exact: {exact}, times: [0, 0.1, 1, 2]}}"
    result = cli("run c.yaml", config)
    assert all(row["q"] <= row["bound"] < 3e-6 for row in result.rows)
    assert "estimate" not in result.out


@pytest.mark.parametrize(
    "name", ["solute", "barrier", "stretching", "ginzburg-landau", "poiseuille"]
)
def test_bundled_equations_give_their_known_values(cli, name):
    assert "fail" not in cli(f"check {name}").out.lower()


KINDS = ["first", "second", "third", "fourth", "mass", "system"]


@pytest.mark.parametrize("kind", [*KINDS, pytest.param("square", marks=slow)])
def test_manufactured_solutions(kind):
    assert_honest(*bound_and_error(0, kind, 1e-6), 1e-6)


@slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(1, 6))
def test_more_manufactured_solutions(seed, kind):
    assert_honest(*bound_and_error(seed, kind, 1e-6), 1e-6)


@slow
def test_a_rectangle_is_refined_past_an_early_setback():
    assert_honest(*bound_and_error(7049, "square", 1e-4), 1e-4)


@pytest.mark.filterwarnings("ignore::pseudospec_cli.AccuracyWarning")
@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=slow) for k in range(1, 8))])
def test_rough_data_stay_under_the_bound(seed):
    solution, errors = rough_bound_and_error(seed, 1e-5)
    assert (errors <= solution.bound[:, 0]).all()


def test_two_materials_share_their_flux():
    """Two sines that decay alike. At π/4 their k u_x / u agree, if cot(angle) = −1/2."""
    angle = np.pi - np.arctan(2)
    length, ratio = np.pi / 4 + 2 * angle, np.sin(np.pi / 4) / np.sin(angle)

    def exact(x, t=0):
        right = ratio * np.sin((length - x) / 2)
        return np.exp(-t) * np.where(x < np.pi / 4, np.sin(x), right)

    pde = psx.Pde("u_t = ((1 + 3*(x > pi/4))*u_x)_x", (0, length))
    solution = psx.solve(pde, exact, [0.5, 2], tolerance=1e-8)
    edges = np.r_[np.linspace(0, np.pi / 4, 5), np.linspace(np.pi / 4, length, 20)[1:]]
    assert_honest(solution, true_errors(solution, [exact], [edges]), 1e-8)


def test_a_degenerate_equation_takes_no_condition():
    solution = psx.solve(psx.Pde("u_t = ((1 - x^2)*u_x)_x", (-1, 1)), lambda x: x, [1])
    errors = true_errors(solution, [lambda x, t: x * np.exp(-2 * t)], [np.linspace(-1, 1, 9)])
    assert_honest(solution, errors, 1e-6)


@slow
def test_a_narrow_source_may_cross_the_domain():
    pde = psx.Pde("u_t = u_xx/100 + exp(-100*(x - 1 - t)^2)", (-2, 7))
    solution, (ages, weights) = psx.solve(pde, 0, [3]), gauss(np.linspace(0, 3, 61))

    def exact(x, t):
        spread = 1 + 4 * ages
        return np.exp(-100 * (x[:, None] - 1 - t + ages) ** 2 / spread) / np.sqrt(spread) @ weights

    assert_honest(solution, true_errors(solution, [exact], [np.linspace(-2, 7, 181)]), 1e-6)


def test_u_n_is_the_outward_derivative(cli):
    keys = "equation: u_t = u_xx, domain: [-1, 1], boundary: u_n + tan(1)*u = 0, initial: cos(x)"
    result = cli("run c.yaml", f"{{operator: pde, {keys}, exact: exp(-t)*cos(x), times: [1]}}")
    assert all(row["q"] <= row["bound"] < 3e-6 for row in result.rows)
