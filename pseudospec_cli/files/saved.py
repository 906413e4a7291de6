"""The file of saved modes: a .npz archive with a JSON header. docs/formats.md describes it."""

import json
import math
import os
import tempfile
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from pseudospec_cli import __version__, limits
from pseudospec_cli.core.bound import Defect, ErrorBound, Growth
from pseudospec_cli.core.expansion import Expansion
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.quadrature import Curves, Panels
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.errors import InputError
from pseudospec_cli.files.readers.numpy_files import npz_headers
from pseudospec_cli.files.text import reading, require_version

KIND = "psx modes"
VERSION = 1
DESCRIPTION = "file of modes from psx build"


def write_modes(solver: Solver, path: Path, settings: Mapping[str, Any]) -> None:
    """Replace `path` only once the new file is whole. `settings` is the case that made it."""
    require_replaceable(path)
    expansion, errors, grid = solver.expansion, solver.errors, solver.grid
    growth = asdict(errors.growth)
    header = {
        "kind": KIND,
        "format_version": VERSION,
        "psx": __version__,
        "settings": settings,
        "choice": solver.choice,
        "tolerance": solver.tolerance,
        "growth": {key: value for key, value in growth.items() if value != math.inf},
        "fit": expansion.fit_name,
        "damping": expansion.damping,
        "weight": grid.weight,
        "interior": grid.interior,
    }
    arrays = {
        "header": np.array(json.dumps(header, default=str)),
        "modes": expansion.modes,
        "eigenvalues": expansion.eigenvalues,
        "frame": expansion.frame,
        "dual": expansion.dual,
        "epsilons": errors.epsilons,
        "noise": errors.noise,
        **dict(zip("xy", grid.axes, strict=False)),
        **{f"gap{k}": defect.gap for k, defect in enumerate(errors.defects)},
        **{f"residual{k}": defect.residual for k, defect in enumerate(errors.defects)},
        "edges": solver.curves and solver.curves.panels.edges,
        "curves": solver.curves and solver.curves.values,
    }
    present: dict[str, Any] = {name: array for name, array in arrays.items() if array is not None}
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".psx-", dir=path.parent) as folder:
        with (draft := Path(folder, "modes")).open("wb") as file:
            np.savez(file, **present)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def read_settings(path: Path) -> dict[str, Any]:
    """The config keys that made the modes."""
    with reading(path, DESCRIPTION):
        return dict(_header(path)["settings"])


def read_modes(path: Path) -> Solver:
    with reading(path, DESCRIPTION):
        header = _header(path)
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
        expansion = Expansion(
            arrays["modes"],
            arrays["eigenvalues"],
            header["weight"],
            fit=header["fit"],
            frame=arrays.get("frame"),
            dual=arrays.get("dual"),
            damping=header["damping"],
        )
        count = sum(name.startswith("gap") for name in arrays)
        defects = tuple(Defect(arrays[f"gap{k}"], arrays[f"residual{k}"]) for k in range(count))
        errors = ErrorBound(
            Growth(**header["growth"]), defects, arrays["epsilons"], arrays["noise"]
        )
        axes = tuple(arrays[name] for name in "xy" if name in arrays)
        grid = Grid(axes, header["weight"], header["interior"])
        curves = Curves(Panels(arrays["edges"]), arrays["curves"]) if "edges" in arrays else None
        solver = Solver(expansion, errors, grid, curves, header["tolerance"], header["choice"])
        solver.apply(0, 1).bound  # noqa: B018  (fails here if the parts do not fit together)
    return solver


def require_replaceable(path: Path) -> None:
    """Refuse to overwrite anything but earlier modes."""
    if path.exists():
        try:
            with reading(path, "file"):
                _header(path)
        except InputError:
            raise InputError(
                f"{path} exists and holds no psx modes. Choose another name."
            ) from None


def _header(path: Path) -> dict[str, Any]:
    members = npz_headers(path)
    size = sum(math.prod(shape) * dtype.itemsize for shape, dtype in members.values())
    limits.require_memory(size, str(path), "Build the modes on a coarser grid.")
    if "header" in members:
        with np.load(path, allow_pickle=False) as archive:
            header = json.loads(str(archive["header"]))
        if header.get("kind") == KIND:
            require_version(header, VERSION, path)
            return header
    raise InputError(f"{path} holds no psx modes. Make them with 'psx build CONFIG -o FILE'.")
