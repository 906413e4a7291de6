"""Read the files that cases name, once each, before any work starts."""

import hashlib
import logging
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pseudospec_cli.config.cases import Case
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.errors import InputError, blame, quoted, suggest
from pseudospec_cli.files import matrices, names
from pseudospec_cli.files.contents import Labelled, Wanted
from pseudospec_cli.files.forcing import read_forcing
from pseudospec_cli.files.formats import ArrayFile
from pseudospec_cli.files.samples import read_samples
from pseudospec_cli.files.text import reading

log = logging.getLogger(__name__)

T = TypeVar("T")

# The matrices beside A, and the names that they go by in a file of several.
PARTS = {"mass": ("E", "M"), "input": ("B",), "output": ("C",), "weight": ("W",)}
SQUARE = ("matrix", "mass", "weight")
SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".dat", ".json", ".xlsx", ".xls", ".ods"),
    *(".npy", ".npz", ".mat", ".mtx", ".rb", ".rua", ".h5", ".hdf5", ".gz", ".bz2", ".xz"),
)


class Inputs:
    """The files under one folder. `hashes` holds the SHA-256 of each that has been read.

    `points` gives the size of a case's grid, so that far too long a file can be refused early.
    """

    def __init__(self, folder: Path, points: Callable[[Case], int] = lambda case: 0) -> None:
        self.folder, self._points = folder, points
        self.hashes: dict[str, str] = {}
        self._results: dict[tuple[Any, ...], Any] = {}

    def attach(self, case: Case, saved: Grid | None = None, inputs: tuple[str, ...] = ()) -> Case:
        """The case with its arrays. With the grid of `saved` modes, their files are not needed.

        `inputs` then names the columns of their B.
        """
        settings, files = case.settings, dict[str, Any]()
        if saved is None and isinstance(settings.get("matrix"), str):
            with blame(case.origins["matrix"], case.origins):
                files = self._generator(case)
        size = _size(files.get("matrix", settings.get("matrix")), saved)
        if "states" in settings and size:
            with blame(case.origins["states"]), blame("states"):
                files["states"] = _states(settings["states"], size)
        states = files.get("states", saved.names if saved else ())
        files["inputs"] = inputs if "input" in settings else states
        for key in PARTS:
            value = settings.get(key)
            with blame(case.origins.get(key, "")), blame(key):
                if isinstance(value, str) and saved is None and (key, value) != ("weight", "mass"):
                    part = self._part(case, key, states)
                    files |= {key: part.values} | (
                        {"inputs": part.columns} if key == "input" else {}
                    )
        if self.is_file(name := settings.get("forcing")):
            with blame(case.origins["forcing"]), blame("forcing"):
                wanted = wanted_of(case, "forcing")
                files["forcing"] = self._read(read_forcing, name, wanted, files["inputs"])
        elif isinstance(name, list) and any(map(self.is_file, name)):
            raise InputError(
                f"{case.origins['forcing']}: forcing: a file cannot stand in a list. Give one "
                "file, with a column for each input."
            )
        if name and "input" not in settings and (port := files.get("ports", {}).get("input")):
            log.info("the forcing drives every state. For the file's B, add 'input: %s'.", port)
        for name in filter(self.is_file, _leaves(settings.get("initial", []))):
            with blame(case.origins["initial"]):
                wanted = replace(
                    wanted_of(case, "initial", size), points=partial(self._points, case)
                )
                samples = self._read(read_samples, name, wanted)
            files[f"initial {name}"] = samples
            if not files.get("states") and size and (states := samples.states(size)):
                files["states"] = states
        return replace(case, files=files)

    def path(self, name: str) -> Path:
        path = self.folder / os.path.expanduser(name)
        return path if os.path.exists(path) else self.folder / name.replace("\\", "/")

    def is_file(self, name: Any) -> bool:
        """Whether a value names a file, rather than a formula or a variable."""
        return isinstance(name, str) and (
            name.lower().endswith(SUFFIXES) or (len(name) > 1 and os.path.isfile(self.path(name)))
        )

    def _generator(self, case: Case) -> dict[str, Any]:
        """A, with the names of its states and any E that stands beside it."""
        file, variable = self._open(case, "matrix"), case.settings.get("variable")
        name = matrices.generator_name(file, variable)
        matrix = self._once(matrices.load_generator, file, name)
        files = {"matrix": matrix.values} | ({"states": matrix.rows} if matrix.rows else {})
        files["ports"] = {k: n for k in ("input", "output") if (n := file.find(PARTS[k][0]))}
        if "mass" not in case.settings and (mass := self._once(matrices.mass_beside, file, name)):
            fact = matrices.describes_mass(file)
            if variable:
                log.warning(
                    "%s. With 'variable' psx ignores E; add 'mass: %s' to use it.", fact, mass
                )
            else:
                log.info("%s, and E is the mass. 'variable: %s' takes A alone.", fact, name)
                files["mass"] = self._once(ArrayFile.load, file, mass).values
        return files

    def _part(self, case: Case, key: str, states: tuple[str, ...]) -> Labelled:
        """A matrix from its own file, or from the file of A."""
        value, name = case.settings[key], None
        if self.is_file(value) or os.path.isfile(self.path(value)):
            file = self._open(case, key)
            name = next(iter(file.arrays)) if len(file.arrays) == 1 else file.find(key, *PARTS[key])
            if name is None:
                raise InputError(
                    f"{file.path} holds {file.listing(file.arrays)}. Name the one that is meant "
                    f"{PARTS[key][0]}, or save it alone."
                )
        else:
            known = []
            if isinstance(case.settings.get("matrix"), str):
                file = self._open(case, "matrix")
                name, known = file.find(value), list(filter(None, file.arrays))
            if name is None:
                remedy = suggest(value, known) if known else "Check the path, or write its rows."
                raise InputError(
                    f"{quoted(value)} is no file, and no variable in the file of 'matrix'. {remedy}"
                )
        array = self._once(matrices.load_array, file, name)
        values = array.values
        if key != "output":
            with blame(str(file.path)):
                names.require_none_passed(array.rows, array.passed, states)
            values = names.arranged(values, array.rows, states, str(file.path))
        if key != "input" and values.ndim == 2:
            values = names.arranged(values.T, array.columns, states, str(file.path)).T
        return replace(array, values=values if isinstance(values, np.ndarray) else values.tocsr())

    def _open(self, case: Case, key: str) -> ArrayFile:
        return self._read(ArrayFile, case.settings[key], wanted_of(case, key))

    def _read(self, reader: Callable[..., T], name: Any, *arguments: Any) -> T:
        result = self._once(reader, self.path(name), *arguments)
        self.hashes[name] = self._once(sha256, self.path(name))
        return result

    def _once(self, function: Callable[..., T], *arguments: Any) -> T:
        if (key := (function, *arguments)) not in self._results:
            self._results[key] = function(*arguments)
        return self._results[key]


def sha256(path: Path) -> str:
    digest = hashlib.sha256()
    with reading(path, "file"), path.open("rb") as file:
        while piece := file.read(1 << 20):
            digest.update(piece)
    return digest.hexdigest()


def wanted_of(case: Case, key: str, states: int | None = None) -> Wanted:
    """Words on a layout that name no key are meant for the square matrices, if A is in a file."""
    words = case.settings.get("format", [])
    if isinstance(words, dict):
        words = words.get(key, [])
    elif key not in SQUARE and isinstance(case.settings.get("matrix"), str):
        words = [word for word in words if word not in ("triplets", "labelled")]
    return Wanted(key in SQUARE, states, tuple(words))


def _size(matrix: Any, saved: Grid | None) -> int | None:
    """The number of states, if the operator is a matrix."""
    if saved is not None:
        return None if saved.is_spatial else saved.size
    return None if matrix is None else len(matrix) if isinstance(matrix, list) else matrix.shape[0]


def _states(given: list[str], size: int) -> tuple[str, ...]:
    if len(given) != size:
        raise InputError(f"there are {len(given)} names for {size} states. Give one for each.")
    names.require_distinct(given)
    return tuple(given)


def _leaves(value: Any) -> list[Any]:
    """The texts in `initial`, of which some may name files."""
    if isinstance(value, dict):
        value = [] if "formula" in value else list(value.values())
    return (
        [leaf for each in value for leaf in _leaves(each)] if isinstance(value, list) else [value]
    )
