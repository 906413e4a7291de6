"""Read the files that cases name, once each, before any work starts."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from pseudospec_cli.config.cases import Case
from pseudospec_cli.errors import blame
from pseudospec_cli.files.matrices import read_matrix
from pseudospec_cli.files.samples import SUFFIXES, read_samples
from pseudospec_cli.files.text import reading


class Inputs:
    """The files under one folder. `hashes` holds the SHA-256 of each that has been read."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.hashes: dict[str, str] = {}
        self._contents: dict[tuple[str, ...], Any] = {}

    def attach(self, case: Case, with_matrix: bool = True) -> Case:
        files, settings = {}, case.settings
        if with_matrix and isinstance(name := settings.get("matrix"), str):
            with blame(case.origins["matrix"], case.origins):
                files["matrix"] = self._read(read_matrix, name, settings.get("variable"))
        for name in settings.get("initial", ()):
            if isinstance(name, str) and self._is_file(name):
                with blame(case.origins["initial"]):
                    files[f"initial {name}"] = self._read(read_samples, name)
        return replace(case, files=files)

    def path(self, name: str) -> Path:
        path = self.folder / os.path.expanduser(name)
        return path if os.path.exists(path) else self.folder / name.replace("\\", "/")

    def _is_file(self, name: str) -> bool:
        return name.lower().endswith(SUFFIXES) or (
            len(name) > 1 and os.path.isfile(self.path(name))
        )

    def _read(self, reader: Any, name: str, *arguments: Any) -> Any:
        key = reader.__name__, name, *arguments
        if key not in self._contents:
            self._contents[key] = reader(self.path(name), *arguments)
            self.hashes[name] = sha256(self.path(name))
        return self._contents[key]


def sha256(path: Path) -> str:
    digest = hashlib.sha256()
    with reading(path, "file"), path.open("rb") as file:
        while piece := file.read(1 << 20):
            digest.update(piece)
    return digest.hexdigest()
