"""The file of saved modes: a .npz archive with a JSON header. docs/formats.md describes it."""

import json
import math
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pseudospec_cli import __version__, limits
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.errors import InputError
from pseudospec_cli.files import saved_parts
from pseudospec_cli.files.readers.numpy_files import npz_headers
from pseudospec_cli.files.text import reading, require_version

KIND = "psx modes"
VERSION = 2
DESCRIPTION = "file of modes from psx build"


def write_modes(solver: Solver, path: Path, settings: Mapping[str, Any]) -> None:
    """Replace `path` only once the new file is whole. `settings` is the case that made it."""
    require_replaceable(path)
    arrays: dict[str, Any] = {}
    header = {"kind": KIND, "format_version": VERSION, "psx": __version__, "settings": settings}
    header["solver"] = saved_parts.written(solver, arrays)
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".psx-", dir=path.parent) as folder:
        with (draft := Path(folder, "modes")).open("wb") as file:
            np.savez(file, header=np.array(json.dumps(header, default=str)), **arrays)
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
        if header["format_version"] == 1:
            solver = saved_parts.from_version_1(header, arrays)
        else:
            solver = saved_parts.read(header["solver"], arrays)
        solver.apply(0, 0).bound  # noqa: B018  (fails here if the parts do not fit together)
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
