"""Every config key. Validation, the JSON Schema and `--param` all read this one table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pseudospec_cli import limits
from pseudospec_cli.config import kinds
from pseudospec_cli.config.expectations import parse_expectations
from pseudospec_cli.config.kinds import Kind, numeric, words
from pseudospec_cli.core.options import CHOICES
from pseudospec_cli.files.ranges import listed
from pseudospec_cli.operators import OPERATORS


@dataclass(frozen=True)
class Key:
    """`sweep` is what `--param KEY` takes when it is given no values."""

    kind: Kind
    help: str
    sweep: str | None = None


DOUBLE = "double"  # the value of `digits` that asks for no more than usual

# The upper limits keep squares and products of these values within double precision.
_POSITIVE = numeric(lambda v: 1e-12 <= v <= 1e12, "a positive number (1e-12 to 1e12)")
_NOT_NEGATIVE = numeric(lambda v: 0 <= v <= 1e12, "a number from 0 to 1e12")
_COUNT = numeric(lambda v: 0 <= v < 2**32, "a whole number from 0 on", whole=True)
_TIMES = numeric(
    lambda t: 0 <= t <= 1e30,
    "times from 0 on (up to 1e30): a semigroup runs forward, never to a negative time",
    limit=limits.TIMES,
    varies=False,
)
_OPERATOR = Kind(lambda value: kinds.word(value, tuple(OPERATORS)), {"enum": list(OPERATORS)})
_EXACT = Kind(
    lambda v: {k: kinds.text(f) for k, f in v.items()} if isinstance(v, dict) else kinds.text(v),
    {"type": ["string", "number", "object"]},
)
_POINTS = Kind(lambda value: kinds.DOMAIN.parse(listed(value)), {"type": ["number", "array"]})
_BOUNDARY = Kind(
    lambda value: (
        {side.lower(): kinds.NAMES.parse(each) for side, each in value.items()}
        if isinstance(value, dict)
        else kinds.NAMES.parse(value)
    ),
    {"type": ["string", "array", "object"]},
)
_DIGITS = numeric(lambda v: 1 <= v <= 10_000, "1 to 10000 digits, or the word double", whole=True)


def _digits(value: Any) -> list[Any]:
    parts = ([DOUBLE] if str(v).lower() == DOUBLE else _DIGITS.parse(v) for v in listed(value))
    return [each for part in parts for each in part]


# Keys that may differ from case to case.
CASE_KEYS = {
    "operator": Key(_OPERATOR, "The kind of generator A."),
    "a": Key(_POSITIVE, "Length of the interval (0, a). Default 20.", "10:40:10"),
    "b": Key(_POSITIVE, "Inverse of the diffusion in f''/b + f'. Default 20.", "5,10,20,50,100"),
    "density": Key(_POSITIVE, "Grid points per unit length.", "5,10,20,40"),
    "matrix": Key(kinds.MATRIX, "A file, or rows written in place."),
    "variable": Key(kinds.TEXT, "The matrix's name inside a .mat or .npz file."),
    "format": Key(kinds.FORMAT, "Settles an ambiguous file, as triplets does."),
    "states": Key(kinds.NAMES, "Names for the states of a matrix, as in [gut, plasma]."),
    "mass": Key(kinds.ARRAY, "E in E u' = A u + B g: rows, a file, or a variable beside A."),
    "input": Key(kinds.ARRAY, "B, given as the mass is. Default: the identity."),
    "output": Key(kinds.ARRAY, "C, for the outputs C u; given as the mass is."),
    "weight": Key(kinds.ARRAY, "W in the squared norm u*Wu, or the word mass."),
    "forcing": Key(kinds.FORCING, "g: a formula in t for each input, or a file with a column t."),
    "scale": Key(kinds.COMPLEX, "A factor for the matrix."),
    "transpose": Key(kinds.FLAG, "Transpose the matrix: a Markov generator written by rows."),
    "domain": Key(kinds.DOMAIN, "[x0, x1] or [[x0, x1], [y0, y1]]."),
    "diffusion": Key(kinds.FORMULAS, "Coefficient of the Laplacian, a formula in x and y."),
    "drift": Key(kinds.PAIR, "Coefficient of the gradient; a pair of formulas in 2-D."),
    "potential": Key(kinds.FORMULAS, "Coefficient of u, a formula in x and y."),
    "equation": Key(kinds.NAMES, "A linear equation such as u_t = u_xx - u_x, or a list of them."),
    "boundary": Key(_BOUNDARY, "Conditions for all sides or by side, or periodic. Default u = 0."),
    "energy": Key(kinds.TEXT, "The integrand of the squared norm. Default abs(u)^2."),
    "at": Key(_POINTS, "Points at which the table gives the solution of an equation."),
    "initial": Key(kinds.INITIAL, "A formula, number, vector, file or family; or a list of them."),
    "times": Key(_TIMES, "A number, a list, or start:stop:step with stop included. Default 0."),
    "method": Key(words(*CHOICES["method"]), "Pseudomodes, or true eigenvectors by Q_N or P_N."),
    "tolerance": Key(
        numeric(lambda v: 0 < v < 1, "a number between 0 and 1, such as 1e-6"),
        "Choose modes so that bound <= tolerance * max(|f|, |u(t)|). Replaces c and N.",
        "log:1e-2:1e-8:4",
    ),
    "N": Key(_COUNT, "2N + 1 closed-form pseudomodes; otherwise N modes.", "5:35:5"),
    "c": Key(_NOT_NEGATIVE, "Closed-form pseudomodes decay like exp(-cx/a).", "5:25:5"),
    "fit": Key(words(*CHOICES["fit"]), "G \\ f (lstsq), B \\ G*f (normal) or inv(B) G*f."),
    "cutoff": Key(words(*CHOICES["cutoff"]), "The cut-off v that defines eps."),
    "alpha": Key(_POSITIVE, "The width of the cut-off. Default a/20."),
    "modes": Key(words(*CHOICES["modes"]), "How the modes of a matrix are computed."),
    "epsilon": Key(
        _NOT_NEGATIVE, "The perturbation or level for computed modes.", "log:1e-4:1e-12:5"
    ),
    "seed": Key(_COUNT, "Seed of the random perturbation. Default 0.", "0:4"),
    "M": Key(numeric(lambda v: v >= 1, "1 or more"), "M in |exp(tA)| <= M exp(gamma t)."),
    "gamma": Key(numeric(), "gamma in |exp(tA)| <= M exp(gamma t)."),
    "norm": Key(
        words(*CHOICES["norm"]), "l1 for p, q, the bound and the tolerance; max for p and q."
    ),
    "reference": Key(kinds.FLAG, "Compute q always (true) or never (false). Default: when cheap."),
    "exact": Key(_EXACT, "A formula in x, y and t to measure q against; one for each unknown."),
    "refine": Key(kinds.FLAG, "Estimate the discretisation error on a grid twice as fine."),
    "digits": Key(
        Kind(_digits, _DIGITS.schema, varies=True),
        "Work with that many decimal digits, in ball arithmetic. Default: double.",
        "20:80:20",
    ),
}

FIGURES = ("solution", "errors", "kernel")
FIGURE_FORMATS = ("png", "svg", "pdf")

# Keys of the config as a whole. `cases`, `columns` and `parameters` hold further keys.
CONFIG_KEYS = {
    "title": Key(kinds.TEXT, "A heading for tables and figures."),
    "parameters": Key(
        Kind(lambda value: kinds.mapping(value, "{k: 2}"), {"type": "object"}),
        "Your own numbers, for use in formulas.",
    ),
    "cases": Key(
        Kind(listed, {"type": "array", "items": {"$ref": "#/$defs/case"}}),
        "Mappings of values that vary together.",
    ),
    "columns": Key(
        Kind(listed, kinds.one_or_list({"type": ["string", "object"]})),
        "The table's columns: quantities, keys, or {name: formula}.",
    ),
    "figures": Key(words(*FIGURES, varies=False), "Figures to draw."),
    "figure_formats": Key(words(*FIGURE_FORMATS, varies=False), "Their formats. Default png."),
    "solutions": Key(kinds.FLAG, "Write solution.npz for a run of one case. Default true."),
    "expect": Key(Kind(parse_expectations, {"type": "object"}), "Values for psx check, by column."),
}

PARAMETER = Key(numeric(), "A number for use in formulas.")


def has_digits(settings: Mapping[str, Any]) -> bool:
    return settings.get("digits", DOUBLE) != DOUBLE


def json_schema() -> dict[str, Any]:
    """A JSON Schema for configs, so that editors complete the keys."""

    def properties(keys: dict[str, Key]) -> dict[str, Any]:
        return {name: {"description": key.help, **key.kind.schema} for name, key in keys.items()}

    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "psx config",
        "type": "object",
        "properties": properties(CASE_KEYS | CONFIG_KEYS),
        "additionalProperties": False,
        "$defs": {"case": {"type": "object", "properties": properties(CASE_KEYS)}},
    }
