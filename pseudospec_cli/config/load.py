"""Load a config, check every key, and remember where each was written."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from pseudospec_cli import limits
from pseudospec_cli.config import kinds
from pseudospec_cli.config.bundled import bundled
from pseudospec_cli.config.keys import CASE_KEYS, CONFIG_KEYS, PARAMETER, Key
from pseudospec_cli.errors import InputError, blame, quoted, suggest
from pseudospec_cli.files import yaml_tree
from pseudospec_cli.files.text import read_text

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Layer:
    """Parsed values, and for each the place that an error should name. None removes a key."""

    values: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Config:
    """`settings` and `cases` hold case keys and parameters; `options` holds the rest."""

    name: str
    source: str
    folder: Path  # that relative paths start from
    settings: Layer
    cases: list[Layer]
    options: Layer
    parameters: tuple[str, ...] = ()

    @property
    def case_keys(self) -> dict[str, Key]:
        return CASE_KEYS | dict.fromkeys(self.parameters, PARAMETER)


def find_config(name: str) -> Path:
    """A path, or else the bundled config of that name."""
    path, known = Path(name).expanduser(), bundled()
    if os.path.isfile(path):
        return path
    stem = re.sub(r"^(\./)?configs/|\.yaml$", "", name.lower())
    if stem in known:
        return known[stem]
    remedy = suggest(stem, known, "Check the path; 'psx init' lists the bundled ones.")
    raise InputError(f"{quoted(name)} is neither a config file nor a bundled config. {remedy}")


def load_config(name: str) -> Config:
    path = find_config(name)
    source = name if path == Path(name) else path.name
    tree, lines = yaml_tree.parse(read_text(path, limits.CONFIG_BYTES), source)
    if isinstance(tree, dict) and "format_version" in tree:
        raise InputError(f"{source} is the record of a run, not a config. 'psx run' repeats it.")

    def place(*at: str | int) -> str:
        while at and at not in lines:  # a value that came through an alias
            at = at[:-1]
        return f"{source}:{lines[at]}" if at else source

    return parse_config(tree, path.stem, path.parent, place)


def load_or_default(name: str | None, default: str) -> Config:
    """For commands that may be given no config."""
    if not name:
        log.info("no config is given, so the bundled '%s' is used: the set-up of Table 3.", default)
    return load_config(name or default)


def parse_config(tree: Any, name: str, folder: Path, place: Callable[..., str]) -> Config:
    """Check a tree of keys. `place(*path)` names where a value stands, and `place()` the whole."""
    with blame(place()):
        tree = kinds.mapping(tree or "", "'operator: convection'")
    spelling = {key.lower(): key for key in tree}
    own = {key: value for key, value in tree.items() if _canonical(key) in CONFIG_KEYS}
    options = parse_layer(own, CONFIG_KEYS, place)

    parameters = options.values.pop("parameters", None) or {}
    for parameter in parameters:
        with blame(place(spelling["parameters"], parameter)):
            _require_free_name(parameter, tree)
    keys = CASE_KEYS | dict.fromkeys(parameters, PARAMETER)
    shared = {key: value for key, value in tree.items() if key not in own}

    def place_of(key: str) -> str:
        return place(spelling["parameters"], key) if key in parameters else place(key)

    settings = parse_layer(shared | parameters, keys, place_of, also=CONFIG_KEYS)
    cases = []
    for index, case in enumerate(options.values.pop("cases", None) or []):
        with blame(place(spelling["cases"], index)):
            kinds.mapping(case, "{c: 5, N: 30}")
        cases.append(parse_layer(case, keys, partial(place, spelling["cases"], index)))
    return Config(name, place(), folder, settings, cases, options, tuple(parameters))


def parse_layer(
    tree: Mapping[str, Any],
    keys: Mapping[str, Key],
    place: Callable[[str], str],
    also: Iterable[str] = (),
) -> Layer:
    """Parse each value by its key's kind. `also` names further keys worth suggesting."""
    layer = Layer()
    for written, value in tree.items():
        with blame(place(written)):
            name = key_name(written, keys, also)
            if name in layer.values:
                raise InputError(
                    f"'{name}' is given twice, first at {layer.origins[name]}. Keep one."
                )
        with blame(place(written)), blame(name):
            if value is None:
                raise InputError("it has no value. Give one, or remove the key.")
            layer.values[name] = keys[name].kind.parse(value)
        layer.origins[name] = place(written)
    return layer


def key_name(written: str, keys: Iterable[str], also: Iterable[str] = ()) -> str:
    """The key that a user means, in whatever letter case."""
    if (name := _canonical(written, keys)) not in keys:
        remedy = suggest(written, [*keys, *also], "'psx schema' lists the keys.")
        raise InputError(f"unknown key {quoted(written)}. {remedy}")
    return name


def _canonical(written: str, keys: Iterable[str] = CONFIG_KEYS) -> str:
    folded = written.lower().replace("-", "_")
    return written if written in keys else next((k for k in keys if k.lower() == folded), written)


def _require_free_name(name: str, tree: Mapping[str, Any]) -> None:
    free = {"a", "b", "c", *(("alpha", "epsilon", "gamma", "M") if "equation" in tree else ())}
    taken = {*CASE_KEYS, *CONFIG_KEYS, "x", "y", "t"} - (free - tree.keys())
    if not name.isidentifier() or name in taken:
        raise InputError(f"{quoted(name)} cannot name a parameter. Use a word that is not a key.")
