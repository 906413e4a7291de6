"""Formulas such as exp(-(x - a/2)^2).

The text is cut into known tokens, parsed into a tree, and the tree is walked with NumPy. Nothing
is compiled or executed, and every number is a double, so no formula can run long.
"""

import ast
import copy
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import scipy

from pseudospec_cli import limits
from pseudospec_cli.core.arrays import Array
from pseudospec_cli.errors import InputError, quoted, suggest
from pseudospec_cli.files.numbers import PLAIN_SIGNS, read_number

CONSTANTS = {"pi": np.pi, "e": np.e, "i": 1j, "j": 1j}

_UNARY = "sin cos tan sinh cosh tanh exp expm1 log log2 log10 log1p sqrt abs sign floor ceil round"
FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{name: (1, getattr(np, name)) for name in f"{_UNARY} real imag conj angle sinc".split()},
    **{
        prefix + name: (1, getattr(np, "arc" + name))
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
        for prefix in ("a", "arc")
    },
    "ln": (1, np.log),
    "sech": (1, lambda x: 1 / np.cosh(x)),
    "erf": (1, lambda x: scipy.special.erf(x)),
    "erfc": (1, lambda x: scipy.special.erfc(x)),
    "heaviside": (1, lambda x: np.heaviside(x, 0.5)),
    "atan2": (2, np.arctan2),
    "min": (2, np.minimum),
    "max": (2, np.maximum),
    "mod": (2, np.mod),
    "where": (3, np.where),
}

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Not: lambda x: 1.0 * np.logical_not(x),
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)(?P<unit>[ij]\b)?"
    r"|(?:(?:np|numpy|math)\.)?(?P<name>[^\W\d]\w*)"
    r"|\.?(?P<symbol>\*\*|[<>=!~]=|&&?|\|\|?|[-+*/^%<>(),]))"
)
_SPELLINGS = {"^": "**", "~=": "!=", "&": "and", "&&": "and", "|": "or", "||": "or"}
_SYMBOLS = str.maketrans({"π": "pi", "≤": "<=", "≥": ">=", "²": "^2", "³": "^3"})


class Formula:
    """A checked formula in the given variables. `names` holds those that it uses.

    In `tree`, each name has an underscore in front, and the `kind` of a number holds its digits.
    """

    def __init__(self, text: str, variables: Iterable[str] = ()) -> None:
        self.text, self._variables = text, list(variables)
        self.names: set[str] = set()
        if len(text) > limits.FORMULA_LENGTH:
            raise self._error(f"it is longer than {limits.FORMULA_LENGTH} characters. Use a file.")
        words = text.replace(";", " ").split()
        if len(words) > 1 and None not in map(read_number, words) and read_number(text) is None:
            raise self._error("it is several numbers. Part them with commas, as in [1, -1].")
        if text.count("(") != text.count(")"):
            raise self._error(
                "its brackets do not match. Inside [...] or {...}, quote a formula with a comma."
            )
        source, numerals = self._tokens()
        try:
            self.tree = ast.parse(source, mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise self._error(
                "it is not a complete expression. Check the brackets, and write 2*x, not 2x."
            ) from None
        self._check(self.tree, 0)
        numbers = (node for node in ast.walk(self.tree) if isinstance(node, ast.Constant))
        for node, numeral in zip(
            sorted(numbers, key=lambda n: n.col_offset), numerals, strict=True
        ):
            node.kind = numeral

    def __call__(self, values: Mapping[str, Any]) -> Array:
        """Evaluate on numbers, or on arrays that broadcast. The result may hold inf or NaN."""
        known = {**CONSTANTS, **{name: values[name] for name in self.names}}
        try:
            with np.errstate(all="ignore"):
                return np.asarray(self._value(self.tree, known))
        except TypeError:
            raise self._error("it gives a complex number to a real function. Use real().") from None

    def finite(self, values: Mapping[str, Any]) -> Array:
        """Evaluate, and say where if the result is not finite."""
        result = self(values)
        if not np.isfinite(result).all():
            place = tuple(np.argwhere(~np.isfinite(np.atleast_1d(result)))[0])[: result.ndim]
            arrays = (name for name in sorted(self.names) if np.ndim(values[name]))
            at = [f"{n} = {np.broadcast_to(values[n], result.shape)[place]:g}" for n in arrays]
            raise self._error(
                f"its value{' at ' + ', '.join(at) if at else ''} is {result[place]}, which is not "
                "finite. Remove the overflow, the division by zero or the invalid argument."
            )
        return result

    def of(self, tree: ast.expr) -> "Formula":
        """The formula of a tree that is made from pieces of this one's."""
        other = copy.copy(self)
        other.tree, other.names = tree, set()
        text = re.sub(r"\b_|(?<=\d)\.0\b", "", ast.unparse(tree))
        other.text = text.replace(" ** ", "^").replace(" * ", "*").replace(" / ", "/")
        other._check(tree, 0)
        return other

    def _tokens(self) -> tuple[str, list[str]]:
        """The formula in Python's syntax, where no name is a keyword; and its numbers in full."""
        numerals: list[str] = []
        text, tokens, at = self.text.translate(PLAIN_SIGNS).translate(_SYMBOLS).rstrip(), [], 0
        while at < len(text):
            if not (match := _TOKEN.match(text, at)):
                character = text[at:].lstrip()[0]
                raise self._error(
                    f"{character!r} has no meaning in a formula. Use arithmetic only."
                )
            at = match.end()
            if match["number"]:
                numerals.append(match["number"].lower().replace("d", "e"))
                value = float(numerals[-1])
                tokens.append(repr(value).replace("inf", "1e999") + ("j" if match["unit"] else ""))
            elif match["name"] in ("and", "or", "not"):
                tokens.append(match["name"])
            elif match["name"]:
                tokens.append("_" + self._resolve(match["name"]))
            else:
                tokens.append(_SPELLINGS.get(match["symbol"], match["symbol"]))
        return " ".join(tokens), numerals

    def _resolve(self, word: str) -> str:
        known = [*self._variables, *CONSTANTS, *FUNCTIONS]
        name = word if word in known else word.lower()
        if name not in known:
            remedy = suggest(
                word, known, f"Variables here: {', '.join(self._variables) or 'none'}."
            )
            raise self._error(f"the name {quoted(word)} is unknown. {remedy}")
        return name

    def _check(self, node: ast.expr, depth: int) -> None:
        if depth > limits.FORMULA_DEPTH:
            raise self._error(f"it nests deeper than {limits.FORMULA_DEPTH} levels. Use a file.")
        children: list[ast.expr]
        match node:
            case ast.Constant():
                return
            case ast.Name(id=name) if name[1:] in self._variables:
                self.names.add(name[1:])
                return
            case ast.Name(id=name) if name[1:] in CONSTANTS:
                return
            case ast.Call(func=ast.Name(id=name), args=children, keywords=[]) if (
                name[1:] in FUNCTIONS
            ):
                if len(children) != (count := FUNCTIONS[name[1:]][0]):
                    raise self._error(f"{name[1:]} takes {count} argument(s), not {len(children)}.")
            case ast.BinOp() | ast.UnaryOp() | ast.BoolOp() | ast.Compare():
                parts = list(ast.iter_child_nodes(node))
                children = [part for part in parts if isinstance(part, ast.expr)]
                if any(type(part) not in _OPERATORS for part in parts if part not in children):
                    raise self._error("it uses an unknown operator. Use + - * / ^ and comparisons.")
            case _:
                raise self._error(
                    "it has a stray comma or bracket, or a function without its argument. "
                    "Write decimals with a point, and products with *."
                )
        for child in children:
            self._check(child, depth + 1)

    def _value(self, node: ast.expr, known: Mapping[str, Any]) -> Any:
        def value(child: ast.expr) -> Any:
            return self._value(child, known)

        match node:
            case ast.Constant(value=number):
                return np.asarray(number)[()]
            case ast.Name(id=name):
                return np.multiply(known[name[1:]], 1.0)
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return FUNCTIONS[name[1:]][1](*map(value, arguments))
            case ast.BinOp(left=left, op=op, right=right):
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.UnaryOp(op=op, operand=operand):
                return _OPERATORS[type(op)](value(operand))
            case ast.BoolOp(op=op, values=terms):
                return 1.0 * reduce(_OPERATORS[type(op)], map(value, terms))
        assert isinstance(node, ast.Compare)
        sides = [value(node.left), *map(value, node.comparators)]
        tests = (_OPERATORS[type(op)](*sides[k : k + 2]) for k, op in enumerate(node.ops))
        return 1.0 * reduce(np.logical_and, tests)

    def _error(self, problem: str) -> InputError:
        return InputError(f"the formula {quoted(self.text)} is refused: {problem}")
