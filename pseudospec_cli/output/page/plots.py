"""What the page's plots are drawn from: the arrays of a folder, thinned to a size for mail."""

import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.output.portrait_file import thinned
from pseudospec_cli.output.scales import early_start, linear_range

TIMES, DATA, OUTPUTS = 201, 8, 12
POINTS = {1: 1200, 2: 4900}
CURVE = 2000  # points of a curve against time or frequency
SIDE = 200  # of the portrait's grid

Plot = dict[str, Any]


class Plots:
    """`budget` is the number of values that a solution may take. `thinning` says what was cut."""

    def __init__(self, budget: int) -> None:
        self.budget, self.thinning = budget, list[str]()

    def solution(self, path: Path) -> Plot:
        arrays = _mapped(path)
        t, bound = arrays["t"], arrays.get("bound")
        blocks = {k: v for k, v in arrays.items() if v.ndim == 3 and v.dtype.kind in "fc"}
        outputs, margins = blocks.pop("outputs", None), blocks.pop("output_bound", None)
        count = next(
            each.shape[-1] for each in (*blocks.values(), outputs, bound) if each is not None
        )
        data, order = self._some(count, DATA, "data"), np.argsort(t, kind="stable")
        plot: Plot = {"data": (data + 1).tolist(), "fields": []}
        limit = TIMES
        if blocks:
            shape = _shape(arrays)
            points = thinned(shape, POINTS[len(shape)])
            self._say(len(points), math.prod(shape), "points")
            parts = sum(1 + np.iscomplexobj(block) for block in blocks.values())
            limit = min(max(self.budget // (parts * len(points) * len(data)), 5), TIMES)
        frames = order[self._some(len(t), limit, "times on the slider")]
        for name, block in blocks.items():
            values = np.array([block[k][np.ix_(points, data)].T for k in frames])
            plot["fields"].append({"name": name, **_parts(values)})
            plot["place"] = _place(arrays, points)
        curve = order[self._some(len(t), CURVE, "times in the curves")]
        plot |= {"t": _listed(t[frames], 12), "times": _listed(t[curve], 12)}
        if bound is not None:
            plot |= {
                "bound": _listed(bound[frames][:, data]),
                "bounds": _listed(bound[curve][:, data].T),
            }
        if outputs is not None:
            shown = self._some(outputs.shape[1], OUTPUTS, "outputs")
            chosen = np.ix_(curve, shown, data)
            plot["outputs"] = {"numbers": (shown + 1).tolist(), **_parts(outputs[chosen].T)}
            plot["outputs"]["bound"] = None if margins is None else _listed(margins[chosen].T)
        return plot

    def portrait(self, path: Path) -> Plot:
        arrays = _mapped(path)
        columns, rows = (
            self._some(len(arrays[k]), SIDE, f"grid lines in {k}") for k in ("re", "im")
        )
        sigma = np.maximum(arrays["sigma_min"][np.ix_(rows, columns)], 1e-300)
        plot: Plot = {
            "re": _listed(arrays["re"][columns], 12),
            "im": _listed(arrays["im"][rows], 12),
            "sigma": _listed(sigma, 4),
            "floor": float(arrays.get("floor", 0)),
            "levels": _listed(arrays.get("levels", np.empty(0))),
        }
        if "stored_modes" not in arrays:  # version 0.1 kept only the grid
            return plot
        values = arrays["eigenvalues"][:CURVE]
        self._say(len(values), len(arrays["eigenvalues"]), "eigenvalues")
        doubtful, modes = arrays["doubtful"][:CURVE], arrays["stored_modes"]
        modes = modes.reshape(len(modes), -1, modes.shape[-1])
        # The stored points form a tensor grid, which is thinned once more.
        stored = arrays["stored_points"]
        shape = _shape({k: arrays[k][stored] for k in "xy" if k in arrays})
        room = self.budget // (2 * modes.shape[0] * modes.shape[1])
        kept = thinned(shape, max(room, 100))
        self._say(len(kept), len(arrays["x"]), "points of each pseudomode")
        t, growth, frequency, gain = (arrays[k] for k in ("t", "growth", "frequency", "gain"))
        times = self._some(len(t), 5 * CURVE, "samples of the growth")
        return plot | {
            "eigenvalues": _parts(values[~doubtful] + 0j, 9),
            "doubtful": _parts(values[doubtful] + 0j, 9),
            "range": _parts(arrays["numerical_range"] + 0j),
            "z": _parts(arrays["stored_z"] + 0j, 9),
            "residuals": _listed(arrays["stored_residual"]),
            "place": _place(arrays, stored[kept]),
            "names": arrays["unknowns"].tolist() if "unknowns" in arrays else ["v"],
            "modes": _parts(modes[..., kept] + 0j, 3),
            "growth": {
                "x": _listed(t[times]),
                "y": _listed(growth[times]),
                "from": early_start(t, growth),
            },
            "gain": {
                "x": _listed(frequency, 10),
                "y": _listed(gain),
                "from": linear_range(frequency, gain),
            },
        }

    def _some(self, count: int, limit: int, what: str) -> Array:
        self._say(min(count, limit), count, what)
        return np.linspace(0, count - 1, min(count, limit)).round().astype(int)

    def _say(self, shown: int, count: int, what: str) -> None:
        if shown < count:
            self.thinning.append(f"{shown} of {count} {what}")


def _shape(arrays: dict[str, Array]) -> tuple[int, ...]:
    return tuple(len(np.unique(arrays[k])) for k in "xy") if "y" in arrays else (len(arrays["x"]),)


def _place(arrays: dict[str, Array], points: Array) -> Plot:
    """The axes of these points, and their names if they are named states."""
    if "y" in arrays:
        return {k: _listed(np.unique(arrays[k][points]), 12) for k in "xy"}
    x = arrays["x"]
    place = {"x": _listed(x[points], 12), "entries": np.array_equal(x, np.arange(len(x)) + 1)}
    return place | ({"states": arrays["states"][points].tolist()} if "states" in arrays else {})


def _parts(values: Array, digits: int = 6) -> Plot:
    imaginary = _listed(values.imag, digits) if np.iscomplexobj(values) else None
    return {"re": _listed(values.real, digits), "im": imaginary}


def _listed(values: Array, digits: int = 6) -> Any:
    """Nested lists of short numbers. JSON has no infinity, so that becomes a gap."""
    flat = [float(f"{v:.{digits}g}") if math.isfinite(v) else None for v in values.ravel().tolist()]
    return np.array(flat, object).reshape(values.shape).tolist()


def _mapped(path: Path) -> dict[str, Array]:
    """The arrays of a .npz. Large ones stay on the disk, for they may not fit in memory."""
    arrays = {}
    with zipfile.ZipFile(path) as archive, np.load(path) as loaded, path.open("rb") as file:
        for entry in archive.infolist():
            name = entry.filename.removesuffix(".npy")
            if entry.compress_type != zipfile.ZIP_STORED or entry.file_size < 1 << 22:
                arrays[name] = loaded[name]
                continue
            file.seek(entry.header_offset + 26)  # to the lengths of the two fields before the data
            file.seek(int(np.frombuffer(file.read(4), "<u2").astype(int).sum()), 1)
            np.lib.format.read_magic(file)
            shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(file)
            if dtype.hasobject:
                raise ValueError(f"{name} is no array of numbers")
            arrays[name] = np.memmap(
                path, dtype, "r", file.tell(), shape, "F" if is_fortran else "C"
            )
    return arrays
