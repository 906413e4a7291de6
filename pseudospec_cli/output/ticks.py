"""Ticks for logarithmic axes. Matplotlib's own are many and typeset, and so slow."""

import math

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def power(value: float) -> str:
    exponent = math.log10(min(abs(value), 1e308) or 1)
    if abs(exponent) < 1.5 or abs(exponent - round(exponent)) > 1e-9:
        return f"{value:g}".replace("-", "−")
    return "−" * int(value < 0) + "10" + str(round(exponent)).translate(_RAISED)


def plain_ticks(axes: Axes) -> None:
    """Call this once the limits are set."""
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "linear":
            continue
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high < 300 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 8 * low else MaxNLocator(6))
            axis.set_major_formatter(FuncFormatter(lambda v, _: f"{v:g}"))
        else:
            axis.set_major_formatter(FuncFormatter(lambda v, _: power(v)))
        axis.set_ticks([], minor=True)
