"""The portrait of a small system, as a plain matrix in its energy norm."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.linalg

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.linear import dense
from pseudospec_cli.core.reduction import standard_form
from pseudospec_cli.core.system import System
from pseudospec_cli.errors import InputError
from pseudospec_cli.spectra.gain import Ports
from pseudospec_cli.spectra.matrix_portrait import MatrixPortrait
from pseudospec_cli.spectra.portrait import View

NOISE = 1e-12  # from assembly and from E⁻¹; it must not make a lossless wave unstable
NEGLIGIBLE = 1e-10  # the part of the terms of C D that is left when they cancel


def reduced_portrait(
    view: View, system: System, values: Callable[[Array], Array] | None = None
) -> MatrixPortrait:
    """With `values`, the system discretises an equation, and they are its functions on a grid.

    The forcing is then a function that is added to u', and its norm is the energy too.
    """
    form = standard_form(system)
    if not len(form.matrix):
        raise InputError("E leaves no state free to move, so there is nothing to portray.", "mass")
    if values:
        return MatrixPortrait(
            view, form.matrix, False, lift=lambda y: values(form.lift @ y), noise=NOISE
        )
    root = None if system.weight is None else scipy.linalg.cholesky(dense(system.weight))
    input, direct, ports = form.input, form.feedthrough, Ports()
    if system.input is None and root is not None:  # a missing B or C is measured as a state is
        inverse = scipy.linalg.solve_triangular(root, np.eye(system.size))
        input, direct = input @ inverse, [each @ inverse for each in direct]
        ports = replace(ports, forcing=inverse.dot if system.mass is not None else None)
    if system.mass is not None or system.input is not None:
        ports = replace(ports, input=input)
    if system.output is not None:
        ports = _seen(ports, dense(system.output), form.lift, direct)
    elif direct and root is None:
        ports = _seen(ports, np.eye(system.size), form.lift, direct)
    elif direct and root is not None:
        unweighted = partial(scipy.linalg.solve_triangular, root)
        ports = replace(_seen(ports, root, form.lift, direct), response=unweighted)
    return MatrixPortrait(view, form.matrix, lift=form.lift.dot, ports=ports, noise=NOISE)


def _seen(ports: Ports, output: Array, lift: Array, direct: list[Array]) -> Ports:
    """The ports with this C. A term of the feedthrough that C does not see is dropped."""
    terms = [output @ each for each in direct]
    sizes = [(np.abs(output) @ np.abs(each)).max() for each in direct]
    while terms and np.abs(terms[-1]).max() <= NEGLIGIBLE * sizes[len(terms) - 1]:
        terms.pop()
    return replace(ports, output=output @ lift, feedthrough=terms)
