"""Derivatives of the trees of formulas. Where a function jumps, it is that of its pieces."""

import ast
import re
from collections.abc import Collection, Mapping

from pseudospec_cli.equations.terms import DERIVATIVE, NAME
from pseudospec_cli.errors import InputError, quoted
from pseudospec_cli.files.formula import CONSTANTS, FUNCTIONS, Formula

# The derivative of each function at `a`, given da, the derivative of `a`; and so on for b and c.
_RULES = {
    "sin": "cos(a) * da",
    "cos": "-sin(a) * da",
    "tan": "da / cos(a) ** 2",
    "sinh": "cosh(a) * da",
    "cosh": "sinh(a) * da",
    "tanh": "sech(a) ** 2 * da",
    "sech": "-sech(a) * tanh(a) * da",
    "exp expm1": "exp(a) * da",
    "log ln": "da / a",
    "log2": "da / (a * log(2))",
    "log10": "da / (a * log(10))",
    "log1p": "da / (1 + a)",
    "sqrt": "da / (2 * sqrt(a))",
    "abs": "where(a == 0, 0, real(conj(a) * da) / abs(a))",
    "asin arcsin": "da / sqrt(1 - a * a)",
    "acos arccos": "-da / sqrt(1 - a * a)",
    "atan arctan": "da / (1 + a * a)",
    "asinh arcsinh": "da / sqrt(a * a + 1)",
    "acosh arccosh": "da / sqrt(a * a - 1)",
    "atanh arctanh": "da / (1 - a * a)",
    "erf": "exp(-a * a) * da / sqrt(atan(1))",
    "erfc": "-exp(-a * a) * da / sqrt(atan(1))",
    "real": "real(da)",
    "imag": "imag(da)",
    "conj": "conj(da)",
    "atan2": "(b * da - a * db) / (a * a + b * b)",
    "min": "where(a < b, da, db)",
    "max": "where(a > b, da, db)",
    "mod Mod": "da - floor(a / b) * db",
    "where": "where(a, db, dc)",
    "sign floor ceil round heaviside": "0",
    "Add": "da + db",
    "Sub": "da - db",
    "Mult": "da * b + a * db",
    "Div": "da / b - a * db / (b * b)",
    "Pow": "b * a ** (b - 1) * da + a ** b * log(a) * db",
    "UAdd": "da",
    "USub": "-da",
}
RULES = {name: rule for names, rule in _RULES.items() for name in names.split()}


def expanded(text: str, known: Collection[str]) -> tuple[str, list[str]]:
    """The text with each (...)_x multiplied out, and what was differentiated on the way.

    Every name that is not `known` stands for a function.
    """
    brackets = []
    while match := re.search(r"\)_([xyt])([xyt]*)\b", text):
        start, depth = match.start(), 1
        while depth and start:
            start -= 1
            depth += {")": 1, "(": -1}.get(text[start], 0)
        start = len(re.sub(r"\w+$", "", text[:start]))  # the name of a function belongs to it
        inner, letter = text[start : match.start() + 1], match[1]
        plain = {*known, *"xyt", *CONSTANTS, *FUNCTIONS, "and", "or", "not"}
        functions = {
            name: name + (letter if DERIVATIVE.fullmatch(name) else f"_{letter}")
            for name in NAME.findall(inner)
            if name not in plain
        }
        formula = Formula(inner, [*functions, *functions.values(), *known, *"xyt"])
        if letter == "t" and "t" in formula.names:
            raise InputError(f"{quoted(inner + '_t')} holds t itself. Write out its derivative.")
        tree = derivative(formula.tree, letter, functions) or ast.Constant(0.0)
        suffix = f"_{match[2]}" if match[2] else ""
        text = f"{text[:start]}({formula.of(tree).text}){suffix}{text[match.end() :]}"
        brackets += [inner] * (letter != "t")
    return text, brackets


def derivative(node: ast.expr, variable: str, functions: Mapping[str, str]) -> ast.expr | None:
    """None stands for 0. `functions` gives the derivatives of names that are no constants."""
    match node:
        case ast.Name(id=name) if name[1:] == variable:
            return ast.Constant(1.0)
        case ast.Name(id=name) if name[1:] in functions:
            return ast.Name("_" + functions[name[1:]])
        case ast.Call(func=ast.Name(id=function), args=parts):
            kind = function[1:]
        case ast.BinOp(left=left, op=op, right=right):
            kind, parts = type(op).__name__, [left, right]
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as op, operand=operand):
            kind, parts = type(op).__name__, [operand]
        case _:
            return None
    slopes = [derivative(part, variable, functions) for part in parts]
    if not any(slopes):
        return None
    if kind not in RULES:
        raise InputError(f"psx cannot differentiate {kind}(). Write it with other functions.")
    known = dict(zip("abc", parts, strict=False)) | dict(
        zip(("da", "db", "dc"), slopes, strict=False)
    )
    return _filled(ast.parse(RULES[kind], mode="eval").body, known)


def _filled(node: ast.expr, known: dict[str, ast.expr | None]) -> ast.expr | None:
    """A rule with its names replaced. Terms that are 0 go, since their other factor may be NaN."""
    zero = ast.Constant(0.0)
    match node:
        case ast.Name(id=name):
            return known[name]
        case ast.Constant(value=int(number)):
            return ast.Constant(float(number)) if number else None
        case ast.UnaryOp(op=op, operand=operand):
            return (inner := _filled(operand, known)) and ast.UnaryOp(op, inner)
        case ast.Call(func=ast.Name(id=name), args=parts):
            return ast.Call(ast.Name("_" + name), [_filled(p, known) or zero for p in parts], [])
        case ast.Compare(left=left, ops=ops, comparators=[right]):
            return ast.Compare(_filled(left, known) or zero, ops, [_filled(right, known) or zero])
    assert isinstance(node, ast.BinOp)
    first, second = _filled(node.left, known), _filled(node.right, known)
    if first and second:
        return ast.BinOp(first, node.op, second)
    if isinstance(node.op, ast.Sub) and second:
        return ast.UnaryOp(ast.USub(), second)
    return first or second if isinstance(node.op, ast.Add | ast.Sub) else None
