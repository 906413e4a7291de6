"""Formulas, numbers and ranges. Any text gives a result or an InputError."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pseudospec_cli.config.keys import CASE_KEYS, CONFIG_KEYS
from pseudospec_cli.config.load import parse_config
from pseudospec_cli.errors import InputError
from pseudospec_cli.files import ranges, yaml_tree
from pseudospec_cli.files.formula import FUNCTIONS, Formula
from pseudospec_cli.files.numbers import read_number

X = np.linspace(0.5, 20, 14)


def pasted(*pieces):
    """Text that is nearly valid, which reaches further into a parser than noise does."""
    return st.lists(st.sampled_from(pieces), max_size=14).map("".join) | st.text(max_size=20)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("exp(-(x-10)^2)", np.exp(-((X - 10) ** 2))),
        ("exp(-(x-10)**2)", np.exp(-((X - 10) ** 2))),
        ("exp(-(x-10).^2)", np.exp(-((X - 10) ** 2))),
        ("exp(−(x−10)^2)", np.exp(-((X - 10) ** 2))),
        ("-x^2 + 2^3^2 + 2^-1", 512.5 - X**2),
        ("2.*x./a", X / 2),
        (
            "(2 < x <= 5) - (x > 9 | x < 1 & x > 0)",
            1.0 * ((X > 2) & (X <= 5)) - ((X > 9) | (X < 1)),
        ),
        ("where(x < a, 1.5D+02, 007)", np.where(X < 4, 150, 7)),
        ("exp(2i*pi*x) + i", np.exp(2j * np.pi * X) + 1j),
        ("max(x, 3) % 2", np.maximum(X, 3) % 2),
    ],
)
def test_formulas(text, expected):
    assert_allclose(Formula(text, ["x", "a"]).finite({"x": X, "a": 4}), expected)


@pytest.mark.parametrize(
    "text",
    [
        "x.real",
        "x[0]",
        "lambda: 1",
        "'a'",
        "exp",
        "exp(1, 2)",
        "x(1)",
        "2x",
        "1,5",
        "x << 1",
        "x if x else 1",
        "",
        "-" * 900 + "x",
    ],
)
def test_what_is_no_formula(text):
    with pytest.raises(InputError, match="is refused"):
        Formula(text, ["x"])


@settings(max_examples=600)
@given(
    pasted(
        *[
            "x",
            "i",
            "0",
            "9",
            ".",
            "e",
            "(",
            "(",
            ")",
            ")",
            ",",
            "+",
            "-",
            "*",
            "/",
            "^",
            "%",
            "<",
            "=",
            "!",
            "&",
            "|",
        ],
        " not ",
        *(f"{f}(" for f in FUNCTIONS),
    )
)
def test_any_formula(text):
    with contextlib.suppress(InputError):
        assert np.isfinite(Formula(text, ["x"]).finite({"x": X})).all()


@given(st.complex_numbers(allow_nan=False, allow_infinity=False))
def test_numbers_round_trip(z):
    assert read_number(repr(z)) == z
    assert read_number(f"{z.real:.17E} {z.imag:+.17E}i".replace("E", "D")) == z


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("1:3", [1, 2, 3]),
        ("5:1:-2", [5, 3, 1]),
        ("0:1:0.4", [0, 0.4, 0.8]),
        ("2:2:1", [2]),
        ("log:1e-2:1e-6:3", [1e-2, 1e-4, 1e-6]),
        ("1/4", [0.25]),
    ],
)
def test_ranges(text, expected):
    assert ranges.numbers(text, 100) == expected


@settings(max_examples=600)
@given(
    pasted(
        *[
            "log:",
            ":",
            ":",
            ":",
            "0",
            "1",
            "2",
            "5",
            "-",
            ".",
            "e",
            "1e308",
            "1e-320",
            "nan",
            "pi",
            "i",
            ",",
        ]
    ),
    st.booleans(),
)
def test_any_range(text, whole):
    with contextlib.suppress(InputError):
        values = ranges.numbers(text, 100, whole)
        assert 0 < len(values) <= 100
        assert np.isfinite(np.array(values, float)).all()


@settings(max_examples=600)
@given(
    st.sampled_from([*CASE_KEYS, *CONFIG_KEYS]),
    pasted(
        *[
            "[",
            "]",
            "[",
            "]",
            "{",
            "}",
            ",",
            ",",
            "1",
            "x",
            "formula",
            "&a",
            "*a",
            "~",
            "'",
            "?",
            "<<",
        ],
        ": ",
        ": ",
        "\n",
        " ",
        "- ",
    ),
)
def test_any_config(key, value):
    with contextlib.suppress(InputError):
        tree = yaml_tree.parse(f"{key}: {value}", "c.yaml")[0]
        assert parse_config(tree, "c", None, lambda *at: "c.yaml").name == "c"
