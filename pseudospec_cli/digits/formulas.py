"""Formulas and numbers, evaluated without passing through doubles.

Values stay rational while they can, so that a comparison such as x <= 0.3 is decided at x = 3/10.
"""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import lru_cache, reduce
from typing import Any

from flint import acb, arb, ctx, fmpq

from pseudospec_cli.digits.balls import Number, ball
from pseudospec_cli.files.formula import Formula

LONG = 20_000  # bits, beyond which a rational gives way to a ball
NAN = arb("nan")

_CONSTANTS = {"pi": arb.pi, "e": arb.const_e, "i": lambda: acb(0, 1), "j": lambda: acb(0, 1)}
_PLAIN = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
_ORDERS = {  # the signs of left − right for which each holds
    ast.Lt: {-1},
    ast.LtE: {-1, 0},
    ast.Gt: {1},
    ast.GtE: {0, 1},
    ast.Eq: {0},
    ast.NotEq: {-1, 1},
}
_ANALYTIC: dict[str, Callable[[Number], bool]] = {  # where each is off its branch cuts
    **dict.fromkeys(("sqrt", "log"), lambda z: z.real > 0 or z.imag != 0),
    **dict.fromkeys(("asin", "acos", "atanh"), lambda z: abs(z.real) < 1 or z.imag != 0),
    **dict.fromkeys(("atan", "asinh"), lambda z: abs(z.imag) < 1 or z.real != 0),
    "acosh": lambda z: z.real > 1 or z.imag != 0,
}


def exact(value: Any) -> Number:
    """Text is a formula, and a double is the binary fraction that it holds."""
    if isinstance(value, str):
        return _constant(value, ctx.prec)
    if isinstance(value, complex):
        return acb(value.real, value.imag) if value.imag else exact(value.real)
    return fmpq(*value.as_integer_ratio())


class Evaluation:
    """Given `values` of the variables. A step that a ball straddles gives both of its sides.

    If `continued`, x is a complex ball, and the result holds the analytic continuation of the
    formula from the real axis. It is not finite unless that exists on the whole ball.
    """

    def __init__(self, values: Mapping[str, Number], continued: bool = False) -> None:
        self.values, self.continued = values, continued

    def of(self, node: ast.expr) -> Number:
        match node:
            case ast.Constant(value=value, kind=str(numeral)):
                return _decimal(numeral) * (acb(0, 1) if isinstance(value, complex) else 1)
            case ast.Name(id=name):
                return self.values[name[1:]] if name[1:] in self.values else _CONSTANTS[name[1:]]()
            case ast.Call(func=ast.Name(id=name), args=arguments):
                name, values = name[1:].replace("arc", "a"), [*map(self.of, arguments)]
                if name in ("abs", "real", "imag", "conj", "angle", "sign") and self._has_i(node):
                    return NAN if self.continued else _complex_part(name, acb(values[0]))
                return self._call(name, *values)
            case ast.BinOp(left=left, op=op, right=right):
                return self._binary(type(op), self.of(left), self.of(right))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return 1 - self._truth(self.of(operand))
            case ast.UnaryOp(op=op, operand=operand):
                return -self.of(operand) if isinstance(op, ast.USub) else self.of(operand)
            case ast.BoolOp(op=op, values=terms):
                truths = [self._truth(self.of(term)) for term in terms]
                if isinstance(op, ast.And):
                    return math.prod(truths)
                return 1 - math.prod(1 - truth for truth in truths)
        assert isinstance(node, ast.Compare)
        sides = [*map(self.of, [node.left, *node.comparators])]
        return math.prod(
            self._by_sign(
                sides[k] - sides[k + 1], *(int(s in _ORDERS[type(op)]) for s in (-1, 0, 1))
            )
            for k, op in enumerate(node.ops)
        )

    def _has_i(self, node: ast.expr) -> bool:
        """Whether a part of the formula may be complex on the real axis."""
        return any(
            isinstance(self.of(leaf), acb)
            for leaf in ast.walk(node)
            if isinstance(leaf, ast.Constant)
            or (isinstance(leaf, ast.Name) and leaf.id[1:] in {*self.values, "i", "j"} - {"x"})
        )

    def _by_sign(self, test: Number, below: Any, at: Any, above: Any) -> Number:
        test = test.real if isinstance(test, acb) else test
        for holds, value in ((test < 0, below), (test > 0, above), (test == 0, at)):
            if holds:
                return fmpq(value) if isinstance(value, int) else value
        return NAN if self.continued else reduce(_union, map(ball, (below, at, above)))

    def _truth(self, value: Number) -> Number:
        return self._by_sign(value, 1, 0, 1)

    def _floor(self, z: Number) -> Number:
        if isinstance(z, fmpq):
            return fmpq(z.floor())
        floor = z.real.floor()
        return floor if floor.is_exact() or not self.continued else NAN

    def _binary(self, op: type, left: Number, right: Number) -> Number:
        if op in _PLAIN:
            return _PLAIN[op](left, right)
        if op is ast.Div:
            return NAN if right == 0 else left / right
        if op is ast.Mod:
            return left - right * self._floor(self._binary(ast.Div, left, right))
        if isinstance(right, fmpq) and right.q == 1 and abs(right) <= 64:
            base = ball(left) if isinstance(left, fmpq) and left.height_bits() > LONG else left
            power = math.prod([base] * abs(int(right.p)), start=fmpq(1))
            return power if right >= 0 else self._binary(ast.Div, fmpq(1), power)
        base, right = ball(left), ball(right)
        if isinstance(base, arb) and base.contains(0) and right.imag == 0 and right.real > 0:
            return NAN if self.continued and base != 0 else arb(0, (base.abs_upper() ** right.real))
        if self.continued and not right.real.is_integer() and not _ANALYTIC["log"](base):
            return NAN
        return base**right

    def _call(self, name: str, z: Number, *more: Number) -> Number:
        match name:
            case "abs":
                return abs(z) if not isinstance(z, acb) else self._by_sign(z, -z, 0, z)
            case "sign" | "heaviside":
                sign = self._by_sign(z, -1, 0, 1)
                return sign if name == "sign" else (sign + 1) / 2
            case "real" | "conj" | "imag":
                return fmpq(0) if name == "imag" else z
            case "angle":
                return self._by_sign(z, arb.pi(), 0, 0)
            case "floor" | "ceil":
                return self._floor(z) if name == "floor" else -self._floor(-z)
            case "round":  # a tie goes to the even side
                if isinstance(z, fmpq) and z.q == 2:
                    return 2 * self._floor(z / 2 + fmpq(1, 2))
                nearest = self._floor(z + fmpq(1, 2))
                return _union(ball(nearest), ball(-self._floor(fmpq(1, 2) - z)))
            case "min" | "max":
                low, high = (z, *more) if name == "min" else (*more, z)
                return self._by_sign(z - more[0], low, z, high)
            case "mod":
                return self._binary(ast.Mod, z, *more)
            case "where":
                return self._by_sign(z, more[0], more[1], more[0])
            case "atan2" if not self.continued:
                return arb.atan2(ball(z), ball(more[0]))
            case "atan2":
                turn = self._by_sign(more[0], self._by_sign(z, -1, 1, 1), NAN, 0)
                return self._call("atan", ball(z) / more[0]) + arb.pi() * turn
            case "log2" | "log10":
                return self._call("log", z) / arb(int(name[3:])).log()
            case "ln" | "log1p":
                return self._call("log", z + int(name == "log1p"))
            case "sinc":
                return ball(z).sinc_pi()
        z = ball(z)
        if self.continued and isinstance(z, acb) and not _ANALYTIC.get(name, lambda _: True)(z):
            return NAN
        if name == "sqrt" and isinstance(z, arb) and z.contains(0):
            z = z.nonnegative_part()
        return getattr(z, name)()


@lru_cache(4096)
def _constant(text: str, bits: int) -> Number:
    return Evaluation({}).of(Formula(text).tree)


def _decimal(numeral: str) -> Number:
    if len(numeral.partition("e")[2].lstrip("+-0")) > 3:
        return arb(numeral)
    return _rational(numeral)


@lru_cache(4096)
def _rational(numeral: str) -> Number:
    return fmpq(*Decimal(numeral).as_integer_ratio())


def _union(first: Number, second: Number) -> Number:
    is_real = isinstance(first, arb) and isinstance(second, arb)
    return first.union(second) if is_real else acb(first).union(acb(second))


def _complex_part(name: str, z: Number) -> Number:
    parts = {"abs": abs(z), "real": z.real, "imag": z.imag, "conj": z.conjugate()}
    return parts[name] if name in parts else z.arg() if name == "angle" else z.sgn()
