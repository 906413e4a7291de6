"""Typed equations: what is read, what is refused, and the eigenvalues of what is assembled."""

import itertools

import numpy as np
import pytest
import scipy.linalg

from pseudospec_cli import portrait
from pseudospec_cli.errors import InputError
from pseudospec_cli.operators import Pde

UNIT, SQUARE = (0, 1), ((0, 1), (0, 1))
PI2 = np.pi**2
POISEUILLE = [
    "v_xxt - k_x^2*v_t = -i*k_x*(1 - x^2)*(v_xx - k_x^2*v) - 2i*k_x*v"
    " + (v_xxxx - 2*k_x^2*v_xx + k_x^4*v)/Re",
    "eta_t = -i*k_x*(1 - x^2)*eta + (eta_xx - k_x^2*eta)/Re",
]


def eigenvalues(pde, level=1):
    system = next(itertools.islice(pde.systems(), level, None)).system
    return scipy.linalg.eigvals(system.matrix.toarray(), system.mass.toarray())


@pytest.mark.parametrize(
    ("equation", "domain", "boundary", "expected"),
    [
        ("u_t = u_xx", UNIT, None, -PI2),
        ("2*T_t - T_xx = 3*(T + 1) - T", UNIT, "T_x = 0", 1 - PI2 / 2),
        ("u_t = u_xx", UNIT, {"left": "u_x = t"}, -PI2 / 4),
        ("u_t = u_xx", UNIT, {"right": "u_x + u = 0"}, -(2.028757838110434**2)),
        ("u_t = u_xx + u_x", UNIT, "periodic", -4 * PI2 + 2j * np.pi),
        ("i*psi_t = -psi_xx", UNIT, None, -1j * PI2),
        ("u_t = -u_xxx", (0, 2 * np.pi), "periodic", 8j),
        ("u_t = -u_xxxx", UNIT, None, -(4.730040744862704**4)),
        ("u_t = -u_xxxx", UNIT, "u = u_xx = 0", -(PI2**2)),
        ("u_t - u_xxt = u_xx", UNIT, None, -PI2 / (1 + PI2)),
        ("u_t = x^2*u_xx + x*u_x", (1, np.e), None, -PI2),
        ("u_t = u_xx + u_x/x", UNIT, {"left": "u_x = 0"}, -(2.404825557695773**2)),
        ("u_t = (x*u_x)_x/x", UNIT, None, -(2.404825557695773**2)),
        ("u_t = u_xx - 2*u_x/(1 - x)", UNIT, None, -PI2),
        ("u_t = u_xx + u_x/x - u/x^2", UNIT, None, -(3.831705970207512**2)),
        ("u_t = u_xx + 2*u_x", UNIT, "(exp(x)*u)_x = 0", -PI2 - 1),
        ("u_t = (1 - x^2)*u_xx - 2*x*u_x", (-1, 1), [], -6),
        ("u_t = where(x < 1/3, 1/4, 1)*u_xx", UNIT, None, -PI2 * 9 / 4),
        (["u_t = v", "v_t = u_xx"], UNIT, None, 1j * np.pi),
        (["u_t = v", "v_t = u_xx"], UNIT, ["u = 0", "v = 0"], 1j * np.pi),
        (["v_t = u_x", "u_t = v_x"], UNIT, "u = 0", 1j * np.pi),
        ("u_t = u_xx + u_yy + 2*u_y", SQUARE, {"left": "u_x = 0"}, -1.25 * PI2 - 1),
        ("u_t = u_xx + u_yy", SQUARE, {"left": "periodic"}, -5 * PI2),
    ],
)
def test_eigenvalues_are_those_of_the_closed_form(equation, domain, boundary, expected):
    found = eigenvalues(Pde(equation, domain, boundary))
    assert np.abs(found - expected).min() < 1e-7 * abs(expected)


def test_plane_poiseuille_flow_has_orszags_eigenvalue():
    found = eigenvalues(Pde(POISEUILLE, (-1, 1), parameters={"k_x": 1, "Re": 1e4}))
    assert found[found.real.argmax()] == pytest.approx(0.00373967 - 0.23752649j, abs=1e-8)


def test_the_weight_is_the_gram_matrix_of_the_energy():
    pde = Pde("u_t = u_xx", UNIT, energy="(abs(u_x)^2 + 6*x*u^2)/2")
    space = next(pde.systems())
    sine = np.sin(np.pi * pde.grid.points[0])
    fit = np.linalg.lstsq(space.values(np.eye(space.system.size)), sine, rcond=None)[0]
    assert fit @ space.system.weight @ fit == pytest.approx(PI2 / 4 + 3 / 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("u_t = u*u_x", UNIT), r"'u\*u_x' is not linear"),
        (("u_t = u_xx + sin(u)", UNIT), r"'sin\(u\)' is not linear"),
        (("u_t = u_xx + 1/u", UNIT), "'1/u' is not linear"),
        (("u_t = t*u_xx", UNIT), r"'t\*u_xx' depends on t"),
        (("u_t = -u_xx", UNIT), "'u_xx' makes the equation run backward"),
        (("u_t = u_x - 1e-9*u_xx", UNIT), r"1e-09\*u_xx' makes the equation run backward"),
        (("u_t = u_xxxx + u_xx", UNIT), "'u_xxxx' makes"),
        (("u_t = u_xxx - u_xx", UNIT), "'u_xx' makes"),
        (("u_t = x*u_xx", (-1, 1)), "backward near x = -0.4"),
        (("u_t = i*u_x", UNIT), "backward"),
        ((["u_t = v", "v_t = -u_xx"], UNIT), "'u_xx' makes"),
        (("u_t = u_xx + u_yy + 3*u_xy", SQUARE), "backward"),
        (("u_t = u_x", UNIT, {"left": "u = 0"}), "'u_x' carries nothing in through the left"),
        (("u_t = u_x", UNIT, "u = 0"), "outflow"),
        (("u_t = u_xx", UNIT, ["u = 0", "u_x = 0"]), "left has 2 .* 'u_xx' it needs 1"),
        (("u_t = -u_xxxx", UNIT, "u = 0"), "left has 1 .* needs 2. Add 1"),
        (("u_t = -u_xxxx", UNIT, ["u = 0", "2*u = 0"]), "repeat one another"),
        (("u_t = u_xx", UNIT, {"left": "periodic", "right": "u = 0"}), "no room for 'u = 0'"),
        (("u_t = u_xx", UNIT, {"lft": "u = 0"}), "Did you mean 'left'"),
        (("u_t = u_xx", UNIT, "u_x = u^2"), r"'u\^2' is not linear"),
        (("u_t = u_xx", UNIT, "u_t = 1"), "time derivative"),
        (("u_t = u_xx", UNIT, "dirichlet"), "needs one ="),
        (("u_tt + u_t = 4*u_xx", UNIT), r"\[u_t = v, v_t \+ v = 4\*u_xx\]"),
        (("u_xx = 1", UNIT), "no time derivative"),
        ((["u_t = v", "v = u_xx"], UNIT), "2 equation.* 1 unknown"),
        (("u_t = u_xx + u_yy", UNIT), "domain is an interval"),
        (("u_t = -u_xxxx", SQUARE), "order 2 on a rectangle"),
        (("u_t = ((1 + (x > 0.3))*u_x)_x + u_xx", UNIT), "jumps, and so has no derivative"),
        (("u_t = u_xx + 2*u_x/x", UNIT, "u = 1"), "left is the centre .* u_n = 0"),
        (("u_t = u_rr + u_r/r", UNIT), "coordinates are called x and y"),
        (("u_t = u_xx", UNIT, "u_x(0) = 1"), r"names a point.*\{left: u_x = 0"),
        (("u_t = D*u_xx", UNIT), "'D' is unknown"),
        (("u_t = u_xx", UNIT, None, "abs(u)"), "no square"),
        (("u_t = u_xx", UNIT, None, "u^2 - u_x^2"), "negative"),
        ((["u_t = v", "v_t = u_xx"], UNIT, None, "u_x^2"), "leaves out v"),
    ],
)
def test_refusals_name_the_fault(arguments, message):
    with pytest.raises(InputError, match=message):
        Pde(*arguments)


@pytest.mark.parametrize(
    ("equation", "boundary", "energy", "alpha", "omega"),
    [
        (["u_t = v", "v_t = u_xx - v"], {"right": "u_x = 0"}, "u_x^2 + v^2", -0.5, 0),
        (["u_t = v", "v_t = -u_xxxx - v"], {"right": "u_xx = u_xxx = 0"}, "u_xx^2 + v^2", -0.5, 0),
        ("u_t = u_xx + u_x/x", None, "x*u^2", *[-(2.404825557695773**2)] * 2),
        ("u_t = u_xx/200 + u_x", None, "exp(200*x)*u^2", *[-50 - PI2 / 200] * 2),
    ],
)
def test_portraits_gain_no_energy_of_their_own(equation, boundary, energy, alpha, omega):
    found = portrait(Pde(equation, UNIT, boundary, energy))
    abscissae = found.spectral_abscissa, found.numerical_abscissa
    assert (*abscissae, found.max_growth) == pytest.approx((alpha, omega, 1), abs=1e-6)
