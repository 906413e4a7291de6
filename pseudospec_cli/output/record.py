"""run.json: how a run was made, in enough detail to repeat it."""

import json
import os
import platform
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from pseudospec_cli import __version__
from pseudospec_cli.config.inputs import Inputs, sha256
from pseudospec_cli.config.load import Config, parse_config
from pseudospec_cli.errors import InputError
from pseudospec_cli.files.text import read_text, reading, require_version

VERSION = 1


def make_record(
    config: Config, tree: dict[str, Any], hashes: dict[str, str], out: Path
) -> dict[str, Any]:
    """What a run was made from. `tree` is the resolved config."""
    record = {
        "format_version": VERSION,
        "name": config.name,
        "config": tree,
        "seed": tree.get("seed", 0),
        "inputs": hashes,
        "versions": {
            "psx": __version__,
            "python": platform.python_version(),
            "numpy": np.__version__,
            "scipy": scipy.__version__,
        },
    }
    if hashes:  # the way back to the inputs, which still holds when the whole tree has moved
        home = config.folder.resolve()
        same_drive = home.drive == out.resolve().drive
        record["folder"] = os.path.relpath(home, out.resolve()) if same_drive else home
    return record


@dataclass(frozen=True)
class Recorded:
    """An earlier run. `kind` and `arguments` say how the config was used."""

    config: Config
    kind: str
    arguments: dict[str, Any]


def read_record(path: Path) -> Recorded | None:
    """The run that a file records, or None if it is not a run.json."""
    if path.suffix.lower() != ".json" or not os.path.isfile(path):
        return None
    with reading(path, "JSON file"):
        record = json.loads(read_text(path))
        if "format_version" not in record:
            return None
        require_version(record, VERSION, path)
        folder = _input_folder(record, path)
        name = Path(record["name"]).name
        config = parse_config(record["config"], name, folder, lambda *_: str(path))
        return Recorded(config, record["kind"], record["arguments"])


def _input_folder(record: dict[str, Any], path: Path) -> Path:
    """The folder in which the input files stand unchanged."""
    for folder in (path.parent / record.get("folder", "."), path.parent, Path()):
        files = {name: Inputs(folder).path(name) for name in record["inputs"]}
        changed = [
            n
            for n, file in files.items()
            if not file.is_file() or sha256(file) != record["inputs"][n]
        ]
        if not changed:
            return folder
    raise InputError(
        f"{path} cannot be repeated: its input {changed[0]} is missing or has changed. "
        "Restore that file, or run the config again."
    )
