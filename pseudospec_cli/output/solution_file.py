"""solution.npz, written in pieces so that it may be larger than memory."""

import logging
import shutil
import zipfile
from pathlib import Path

import numpy as np

from pseudospec_cli.core.solution import Solution
from pseudospec_cli.errors import PsxError
from pseudospec_cli.progress import track

log = logging.getLogger(__name__)


def write_solution(solution: Solution, path: Path) -> None:
    """t, x (and y), bound[time, datum] and u[time, point, datum]; and any outputs, with theirs.

    A system of equations has an array like u under the name of each unknown.
    """
    grid = solution.solver.grid
    shape = len(solution.t), grid.size, len(solution.size)
    dtype = solution.values(solution.t[:1], slice(1)).dtype
    names = grid.unknowns if len(grid.unknowns) > 1 else ("u",)
    size = len(names) * dtype.itemsize * float(np.prod(shape, dtype=float))
    if size > (free := shutil.disk_usage(path.parent).free):
        raise PsxError(
            f"solution.npz would take {size / 1e9:.3g} GB, but {free / 1e9:.3g} GB is free. "
            "Use --no-solutions, fewer times, or another --out."
        )
    if size > 1e9:
        log.info("writing %.3g GB of solutions. --no-solutions leaves them out.", size / 1e9)
    small = {"t": solution.t, **dict(zip("xy", grid.points, strict=False)), "bound": solution.bound}
    if grid.names:
        small["states"] = np.array(grid.names)
    if solution.solver.outputs:
        small |= {"outputs": solution.outputs, "output_bound": solution.output_bound}
    header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in small.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.save(file, array)
        for k, name in enumerate(names):
            rows = slice(k * grid.size, (k + 1) * grid.size) if len(names) > 1 else None
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array_header_1_0(file, header)
                for _, piece in track(solution.pieces(rows), "writing"):
                    file.write(np.ascontiguousarray(piece, dtype).data.cast("B"))
