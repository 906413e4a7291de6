"""A solver as a tree of plain data whose leaves name arrays, and back.

`PARTS` is the format: only these kinds are ever made, and only from these fields. A change to it
is a new version.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.balls import Ball, Rounded
from pseudospec_cli.core.bound import Defect, ErrorBound, Growth, Residual
from pseudospec_cli.core.diagonal import Diagonal
from pseudospec_cli.core.expansion import Expansion
from pseudospec_cli.core.fits import Fit
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.ladder import PlainLadder, PreciseLadder
from pseudospec_cli.core.norm import Norm
from pseudospec_cli.core.quadrature import Curves, Panels
from pseudospec_cli.core.solver import Outputs, Solver
from pseudospec_cli.core.stop import Stop
from pseudospec_cli.core.structure import Signs
from pseudospec_cli.core.window import Window
from pseudospec_cli.equations.approximation import Modes
from pseudospec_cli.equations.splines import Splines
from pseudospec_cli.equations.stored import restored


def _errors(growth: Growth, residuals: tuple[Residual, ...], **rest: Any) -> ErrorBound:
    return replace(ErrorBound.of(growth, *residuals), **rest)


def _sparse(data: Array, indices: Array, indptr: Array, shape: tuple[int, int]) -> Any:
    matrix = scipy.sparse.csr_array((data, indices, indptr), shape)
    matrix.check_format()  # compiled code would trust the indices
    return matrix


# The name of each kind's class, what makes it, and its fields.
PARTS: dict[str, tuple[Callable[..., Any], str]] = {
    "Solver": (Solver, "expansion errors grid curves tolerance choice stop signs outputs"),
    "EquationSolver": (restored, "essence tolerance choice stop"),
    "Splines": (Splines, "edges degree breaks order"),
    "Modes": (Modes, "columns eigenvalues duals"),
    "Expansion": (Expansion.of, "windows size norm feedthrough"),
    "Window": (Window, "modes flow fit start states source"),
    "Diagonal": (Diagonal, "values partner spacing radius"),
    "PlainLadder": (PlainLadder, "matrix spacing"),
    "PreciseLadder": (PreciseLadder, "generator spacing closed axis"),
    "Ball": (Ball, "mid radius low"),
    "Rounded": (Rounded, "mid radius"),
    "Fit": (Fit, "way norm damping rows"),
    "Norm": (Norm, "scales order gram"),
    "ErrorBound": (_errors, "growth residuals estimated floor leak"),
    "Growth": (Growth, "M gamma estimated horizon norm spread"),
    "Residual": (Residual, "defects epsilons noise lengths gain"),
    "Defect": (Defect, "gap residual"),
    "Grid": (Grid, "axes weight interior names unknowns"),
    "Curves": (Curves, "panels values"),
    "Panels": (Panels, "edges"),
    "Signs": (Signs, "positive conserving real"),
    "Outputs": (Outputs, "matrix gains"),
    "Stop": (Stop, "value"),
    "csr_array": (_sparse, "data indices indptr shape"),
    "slice": (lambda: slice(None), ""),
}


def written(value: Any, arrays: dict[str, Array]) -> Any:
    """The tree for JSON. Its arrays are added to `arrays`."""
    if isinstance(value, np.ndarray):
        name = next(
            (name for name, known in arrays.items() if known is value), f"array{len(arrays)}"
        )
        arrays[name] = value
        return {"array": name}
    if (kind := type(value).__name__) in PARTS:
        fields = {name: written(getattr(value, name), arrays) for name in PARTS[kind][1].split()}
        return {"kind": kind, **fields}
    if isinstance(value, list | tuple):
        return [written(each, arrays) for each in value]
    if isinstance(value, dict):
        return {"mapping": value}
    value = value.item() if isinstance(value, np.generic) else value
    return (
        {"number": str(value)} if isinstance(value, float) and not math.isfinite(value) else value
    )


def read(tree: Any, arrays: Mapping[str, Array]) -> Any:
    match tree:
        case list():
            return tuple(read(each, arrays) for each in tree)
        case {"kind": kind}:
            make, fields = PARTS[kind]
            return make(**{name: read(tree[name], arrays) for name in fields.split()})
        case {"array": name}:
            return arrays[name]
        case {"mapping": mapping}:
            return mapping
        case {"number": text}:
            return float(text)
    return tree


def from_version_1(header: Mapping[str, Any], arrays: Mapping[str, Array]) -> Solver:
    """One window with a diagonal H. Its G was `frame @ modes`, if there was a frame."""
    norm, flow = (
        Norm(math.sqrt(header["weight"])),
        Diagonal.of(arrays["modes"], arrays["eigenvalues"]),
    )
    modes, fit = flow.fold(arrays["modes"]), Fit(header["fit"], norm, header["damping"])
    if "frame" in arrays:
        modes = arrays["frame"] @ modes
    if "dual" in arrays:
        fit = Fit(rows=(header["weight"] * flow.fold(arrays["dual"])).conj().T)
    count = sum(name.startswith("gap") for name in arrays)
    defects = tuple(Defect(arrays[f"gap{k}"], arrays[f"residual{k}"]) for k in range(count))
    growth = Growth(**header["growth"])
    residual = Residual(defects, arrays["epsilons"], arrays["noise"])
    grid = Grid(
        tuple(arrays[name] for name in "xy" if name in arrays), header["weight"], header["interior"]
    )
    curves = Curves(Panels(arrays["edges"]), arrays["curves"]) if "edges" in arrays else None
    expansion = Expansion.of([Window(modes, flow, fit)], grid.size, norm)
    errors = ErrorBound.of(growth, residual)
    return Solver(expansion, errors, grid, curves, header["tolerance"], header["choice"])
