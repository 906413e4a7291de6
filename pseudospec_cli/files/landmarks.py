"""Where a formula in one variable jumps, kinks or peaks, however narrowly.

Sampling can miss a pulse, but the expression inside it is plain: t − 5 changes sign where
exp(−((t − 5)/1e-9)²) peaks. So the search runs from the leaves of the formula to its root, and
each level is also sampled at the points that those below it found.
"""

import ast
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from pseudospec_cli.core.arrays import EPS, Array
from pseudospec_cli.errors import InputError, quoted
from pseudospec_cli.files.formula import Formula

PROBES = 4099
MAX_LANDMARKS = 2_000_000

# A node, and what to make of its value to get a whole number that changes at a landmark.
Switch = tuple[ast.expr, Callable[[Array], Array]]

_STEPPED: dict[str, Callable[[Array], Array]] = {
    "floor": np.floor,
    "ceil": np.ceil,
    "round": np.round,
}
_WAVES = ("sin", "cos", "tan")


def landmarks(
    formula: Formula, values: Mapping[str, Any], name: str, low: float, high: float
) -> Array:
    """Pairs of neighbouring numbers in [low, high], one on each side of every such place."""
    points, found = np.linspace(low, high, PROBES), np.empty(0)
    for node, label in _switches(formula.tree, False):
        if name in (part := formula.of(node)).names:

            def labels(x: Array, part: Formula = part, label: Any = label) -> Array:
                return np.nan_to_num(label(part({**values, name: x}).real))

            found = np.union1d(found, _changes(labels, np.union1d(points, found), formula))
    return found


def _switches(node: ast.expr, inside: bool) -> Iterator[Switch]:
    """`inside` marks a node under a function, whose zeros and crests may be made sharp."""
    is_linear = isinstance(node, ast.UnaryOp) or (
        isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub | ast.Mult)
    )
    name = (
        node.func.id[1:] if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else ""
    )
    children = node.args if isinstance(node, ast.Call) else list(ast.iter_child_nodes(node))
    operands = [child for child in children if isinstance(child, ast.expr)]
    for child in operands:
        yield from _switches(child, inside or not (is_linear or name in _WAVES))
    if name in _STEPPED:
        yield operands[0], _STEPPED[name]
    elif name == "mod" or (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mod)):
        # The remainder itself says where it wraps: a rounded quotient may be early or late.
        whole = ast.BinOp(operands[0], ast.Sub(), node)
        yield ast.BinOp(whole, ast.Div(), operands[1]), np.round
    elif name in ("min", "max") or isinstance(node, ast.Compare):
        for left, right in zip(operands, operands[1:], strict=False):  # noqa: RUF007
            yield ast.BinOp(left, ast.Sub(), right), np.sign
    elif inside and name in _WAVES:
        yield operands[0], lambda angle: np.floor(angle / (np.pi / 2))
    elif inside and isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        yield node, np.sign


def _changes(labels: Callable[[Array], Array], points: Array, formula: Formula) -> Array:
    """Halve every interval whose ends differ, until no number lies between them."""
    at, least, found = labels(points), EPS**2 * np.ptp(points), [points[:0]]
    ends, marks = np.array([points[:-1], points[1:]]), np.array([at[:-1], at[1:]])
    while (differ := marks[0] != marks[1]).any():
        ends, marks = ends[:, differ], marks[:, differ]
        if ends.size > MAX_LANDMARKS:
            raise InputError(
                f"the formula {quoted(formula.text)} switches more than {MAX_LANDMARKS // 2:,} "
                "times. Use earlier times, or its mean value."
            )
        middle = ends.mean(axis=0)
        done = (middle <= ends[0]) | (middle >= ends[1]) | (ends[1] - ends[0] <= least)
        found.append(ends[:, done].ravel())
        ends, marks, middle = ends[:, ~done], marks[:, ~done], middle[~done]
        between = labels(middle)
        ends = np.hstack([[ends[0], middle], [middle, ends[1]]])
        marks = np.hstack([[marks[0], between], [between, marks[1]]])
    return np.concatenate(found)
