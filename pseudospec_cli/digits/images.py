"""The true solution of convection-diffusion, enclosed by the method of images.

K_t(x, y) = e^{b(y − x)/2 − bt/4} Σ ± g(ξ − y), where g is the heat kernel and ξ = ±x + 2ka.
Every ξ is a multiple of the grid's spacing, so the integrals for all of them are sums of powers.
"""

import math

import numpy as np
from flint import acb, arb

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.digits import balls
from pseudospec_cli.digits.balls import Number, array, ball, block
from pseudospec_cli.digits.problem import Problem
from pseudospec_cli.digits.quadrature import gauss


def diffused(problem: Problem, points: Array, b: Number, time: Number) -> Array:
    """T_t f as [point, datum], at equally spaced points from 0 to a."""
    x, t, last = ball(points), ball(time), len(points) - 1
    a, h, rate = x[-1], x[1], b / (4 * t)
    height, small = (rate / arb.pi()).sqrt(), arb(10) ** -problem.digits
    scale = balls.largest(np.abs(problem.sample(points))).upper()

    # Images further than this many points from the interval are left out.
    exponent = b * a / 2 - b * t / 4
    reach = math.ceil(float(((exponent - small.log()).max(0) / rate).upper().sqrt() / h))
    far = 4 * height * (exponent - rate * (reach * h) ** 2).exp() / -(-4 * rate * a * a).expm1()
    images = 2 * (reach // last + 3)

    def size(z: Number) -> Number:
        """Within R of the interval, an image is at most height · e^{bR + bR²/2t}."""
        away = (abs(z.imag) + (-z.real).upper().max(0) + (z.real - a).upper().max(0)).upper()
        return problem.size(z) * images * height * (b * away + 2 * rate * away * away).exp()

    rule = gauss(a, size, small * scale if scale > 0 else small, 64)
    count, data = last + 2 * reach + 1, len(problem.data)
    side = math.isqrt(count) + 1
    seconds = len(rule.nodes) * data * 6 * side * balls.CALL
    seconds += balls.product_seconds(4 * len(rule.nodes) * data * count)
    remedy = "Use fewer digits or points, or leave out the column q."
    balls.require_time(seconds, f"the true solution at t = {float(t):g}", remedy)

    y, first = rule.nodes, -reach * h
    f = problem.sample(y)
    weights = rule.weights * np.exp(y * (b / 2 + rate * (2 * first - y)))
    ratio = np.exp(2 * rate * h * y)
    near = np.cumprod([0 * y + 1, *[ratio] * (side - 1)], axis=0)
    strides = np.cumprod([weights, *[near[-1] * ratio] * (side - 1)], axis=0)
    near = block(near.T)
    sums = np.transpose([array(block(strides * each) * near).ravel()[:count] for each in f.T])
    places = np.arange(count) - reach
    sums = sums * np.exp(-rate * h * h * places**2)[:, None]

    u, index = np.full((last + 1, data), arb(0)), places % (2 * last)
    np.add.at(u, index[index <= last], sums[index <= last])
    np.subtract.at(u, -index[index >= last] % (2 * last), sums[index >= last])
    u[0] = u[-1] = arb(0)
    u = u * (height * np.exp(-b * (x / 2 + t / 4)))[:, None]
    cells = (problem.size(arb(middle, h / 2)) for middle in x[1:] - h / 2)
    error = arb(0, (rule.error + far * h * sum(cells)).upper())
    return u + (acb(error, error) if any(isinstance(each, acb) for each in f.flat) else error)
