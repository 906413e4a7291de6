"""psx build and psx apply."""

import logging
import os
from collections.abc import Collection, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from pseudospec_cli.cli.deliver import deliver
from pseudospec_cli.cli.terminal import Output
from pseudospec_cli.config.inputs import Inputs, sha256, wanted_of
from pseudospec_cli.config.keys import CASE_KEYS
from pseudospec_cli.config.load import Config, load_config, parse_config
from pseudospec_cli.config.overrides import Axis, assignments
from pseudospec_cli.errors import InputError, blame
from pseudospec_cli.experiment import workers
from pseudospec_cli.experiment.diagnosis import diagnose, missed
from pseudospec_cli.experiment.plan import make_plan, only_case, resolved_config
from pseudospec_cli.experiment.runner import run_plan
from pseudospec_cli.experiment.settings import words_in
from pseudospec_cli.experiment.shared_fit import SharedSolver
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.files import yaml_tree
from pseudospec_cli.files.numbers import written
from pseudospec_cli.files.samples import formula_lines
from pseudospec_cli.files.saved import read_modes, read_settings, require_replaceable, write_modes
from pseudospec_cli.output.folder import output_folder

log = logging.getLogger(__name__)

# Keys that leave the modes as they are.
FREE_KEYS = (
    "initial",
    "forcing",
    "format",
    "times",
    "tolerance",
    "norm",
    "reference",
    "exact",
    "at",
    "refine",
)


def build(config: str, file: Path, sets: Sequence[str]) -> int:
    plan = make_plan(*assignments(load_config(config), sets))
    case = only_case(plan.cases, "build")
    require_replaceable(file)
    with blame(plan.config.source, case.origins):
        trial = Trial.of(case)
        solver = trial.solution.standard()
    for level, _, text in diagnose(trial, shows_error=False):
        log.log(level, "%s", text)
    settings = resolved_config(plan.config, [case])
    kept = CASE_KEYS.keys() - {"initial", "format", "exact", "refine"} | {"parameters"}
    saved = {key: value for key, value in settings.items() if key in kept}
    if "forcing" in case.files:  # it is read again, and found from the folder of the modes
        samples = Inputs(plan.config.folder).path(settings["forcing"])
        saved["forcing"] = Path(os.path.relpath(samples, file.parent)).as_posix()
        if words := wanted_of(case, "forcing").format:
            saved["format"] = {"forcing": list(words)}
    if "input" in case.files and case.files["inputs"]:
        saved["inputs"] = case.files["inputs"]
    write_modes(solver, file, saved)
    count = len(solver.expansion.eigenvalues)
    log.info(
        "saved %d modes in %s. Data will be held to the tolerance %g.",
        count,
        file,
        solver.tolerance,
    )
    return int(missed(trial))


def apply(
    file: Path,
    data: str,
    times: str | None,
    sets: Sequence[str],
    output: Output,
    jobs: int,
    scheduler: str | None,
) -> int:
    """Make a config from the saved settings and the data, and run it with the saved modes."""
    run, tree = workers.choose(jobs, scheduler), read_settings(file)
    given, folder = _data_keys(data)
    tree.pop("inputs", None)  # names for the columns of a forcing, and no config key
    built = tree.get("parameters", {})
    for name, values in written(given.get("parameters", {})).items():
        if name in built and values != [built[name]]:
            _require_free(name, tree, built)
    if (beside := Inputs(file.parent)).is_file(tree.get("forcing")):
        tree["forcing"] = os.path.relpath(beside.path(tree["forcing"]), folder)
    tree |= given | {"parameters": tree.get("parameters", {}) | given.get("parameters", {})}
    if times is not None:
        sets = [*sets, f"times={times}"]
    elif "times" not in tree:
        raise InputError(f"{file} names no times. Give them, as in --times 0:16:2.")
    config = parse_config(tree, file.stem, folder, lambda *_: "")
    return evolve(*assignments(config, sets), output, os.path.relpath(file, folder), run)


def _data_keys(data: str) -> tuple[dict[str, Any], Path]:
    """The config keys that DATA stands for, and the folder that their paths start from."""
    if not os.path.isfile(data):
        is_yaml = data.startswith(("[", "{"))
        return {"initial": yaml_tree.parse(data, "DATA")[0] if is_yaml else data}, Path()
    if not data.lower().endswith((".yaml", ".yml")):
        return {"initial": formula_lines(Path(data)) or data}, Path()
    config = load_config(data)
    values = config.settings.values
    if not values.keys() & {"initial", "forcing"}:
        raise InputError(f"{data}: the key 'initial' is missing. Add the data under it.")
    keys = {key: values[key] for key in ("initial", "forcing", "format", "times") if key in values}
    return keys | {"parameters": {name: values[name] for name in config.parameters}}, config.folder


def _require_free(name: str, settings: dict[str, Any], parameters: Collection[str]) -> None:
    """A parameter may change if the operator does not use it."""
    fixed = words_in(settings, CASE_KEYS.keys() - FREE_KEYS)
    if str(settings.get("operator")).startswith("convection"):  # whose a, b and c are keys
        fixed |= CASE_KEYS.keys()
    if name not in FREE_KEYS and (name not in parameters or name in fixed):
        raise InputError(f"'{name}' is fixed in the saved modes. Build them again to change it.")


def evolve(
    config: Config,
    axes: list[Axis],
    output: Output,
    modes: str,
    run: workers.Workers = workers.here,
) -> int:
    """`modes` is the path of the saved modes, from the config's folder."""
    path = Inputs(config.folder).path(modes)
    solver = read_modes(path)
    for name in (name for axis in axes for name in axis[0].values):
        _require_free(name, config.settings.values, config.parameters)
    inputs = tuple(read_settings(path).get("inputs", ()))
    plan = make_plan(config, axes, saved=solver, saved_inputs=inputs)
    case = only_case(plan.cases, "apply")
    solver = replace(solver, tolerance=case.settings.get("tolerance", solver.tolerance))
    if run is not workers.here and not any(column.changes for column in plan.columns):
        parts = {each.name: getattr(solver, each.name) for each in fields(solver)}
        solver = SharedSolver(**parts, case=case, modes=path.read_bytes(), run=run)
    plan = replace(plan, saved=solver, hashes=plan.hashes | {modes: sha256(path)})
    with output_folder(output.folder_for(config.name)) as folder:
        return deliver(plan, run_plan(plan), folder, output, "apply", modes=modes)
