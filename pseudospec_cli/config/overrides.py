"""`--set KEY=VALUE` and `--param KEY=VALUES`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pseudospec_cli.config import kinds
from pseudospec_cli.config.keys import CONFIG_KEYS, Key
from pseudospec_cli.config.load import Config, Layer, key_name, parse_layer
from pseudospec_cli.errors import InputError, blame
from pseudospec_cli.files import yaml_tree
from pseudospec_cli.files.ranges import split_list

Axis = list[Layer]  # alternatives, of which each case takes one


def assignments(config: Config, texts: Sequence[str]) -> tuple[Config, list[Axis]]:
    """Apply `--set`: to the config for its own keys, and as an axis for each case key."""
    keys = config.case_keys | {
        k: v for k, v in CONFIG_KEYS.items() if k not in ("cases", "parameters")
    }
    options, axes = Layer(dict(config.options.values), dict(config.options.origins)), {}
    for text in texts:
        origin, (written, equals, value) = f"--set {text}", text.partition("=")
        with blame(origin):
            name = key_name(written.strip(), keys)
            if not equals:
                raise InputError(f"the value is missing. Write --set {name}=VALUE.")
        layer = _layer(name, keys[name], value, origin) if value else Layer({name: None})
        if name in CONFIG_KEYS:
            options.values.update(layer.values)
            options.origins.update(layer.origins)
        else:
            axes[name] = alternatives(layer, name, keys[name])
    return replace(config, options=options), list(axes.values())


def sweep_axes(config: Config, texts: Sequence[str], paired: bool) -> list[Axis]:
    """An axis for each `--param`, or with `paired` one axis on which they vary together."""
    axes: dict[str, Axis] = {}
    for text in texts:
        origin, (written, _, values) = f"--param {text}", text.partition("=")
        with blame(origin):
            name = key_name(written.strip(), config.case_keys)
            if name in axes:
                raise InputError(f"{name} is swept twice. Give its values in one list.")
            key, values = config.case_keys[name], values or _usual_values(config, name)
        items = [values] if key.kind.varies else split_list(values)
        layers = [_layer(name, key, item, origin) for item in items]
        axes[name] = [each for layer in layers for each in alternatives(layer, name, key)]
    if not paired:
        return list(axes.values())
    if len({len(axis) for axis in axes.values()}) != 1:
        counts = ", ".join(f"{len(axis)} for {name}" for name, axis in axes.items()) or "no --param"
        raise InputError(f"--zip pairs lists of equal length, but got {counts}. Make them equal.")
    return [[_together(layers) for layers in zip(*axes.values(), strict=True)]]


def alternatives(layer: Layer, name: str, key: Key) -> Axis:
    """One layer for each value that a key takes."""
    value = layer.values[name]
    values = value if key.kind.varies and value is not None else [value]
    return [Layer({name: each}, {name: layer.origins.get(name, "")}) for each in values]


def _together(layers: Sequence[Layer]) -> Layer:
    return Layer(
        {name: value for layer in layers for name, value in layer.values.items()},
        {name: origin for layer in layers for name, origin in layer.origins.items()},
    )


def _layer(name: str, key: Key, text: str, origin: str) -> Layer:
    value: Any = text.strip()
    if name in kinds.FILE_KEYS and os.path.isfile(value):
        value = _from_here(name, value)
    elif key.kind is not kinds.TEXT:
        items = split_list(value)
        if len(items) > 1 and value[0] not in "[{":
            value = [_from_here(name, item) for item in items]
        elif value[:1] in ("[", "{", "'", '"'):
            value = yaml_tree.parse(f"[{value}]" if len(items) > 1 else value, origin)[0]
    return parse_layer({name: value}, {name: key}, lambda _: origin)


def _from_here(name: str, value: str) -> str:
    """A path that is typed starts from here, not from the config's folder."""
    return (
        str(Path(value).resolve()) if name in kinds.FILE_KEYS and os.path.isfile(value) else value
    )


def _usual_values(config: Config, name: str) -> str:
    key, settings = config.case_keys[name], config.settings.values
    if name == "density" and settings.get("operator") == "differential" and name in settings:
        return ",".join(f"{settings[name][0] * factor:g}" for factor in (0.25, 0.5, 1, 2))
    if key.sweep is None:
        raise InputError(f"{name} has no usual range. Give values, as in --param {name}=1,2,3.")
    return key.sweep
