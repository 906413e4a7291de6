"""A plan: the checked cases of a config, and what to report of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from pseudospec_cli.config.cases import Case, expand, varied_keys
from pseudospec_cli.config.inputs import Inputs
from pseudospec_cli.config.keys import has_digits
from pseudospec_cli.config.load import Config
from pseudospec_cli.config.overrides import Axis
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.errors import InputError, blame
from pseudospec_cli.experiment.columns import Column, cell, parse_columns
from pseudospec_cli.experiment.output_quantities import output_columns
from pseudospec_cli.experiment.probes import Probe, probes
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.files.numbers import written


@dataclass(frozen=True)
class Plan:
    """`hashes` identifies the input files, and `refusals` says why some cases are sure to fail.

    With `saved`, every case uses those modes.
    """

    config: Config
    cases: list[Case]
    columns: list[Column]
    hashes: dict[str, str]
    refusals: dict[int, str]
    saved: Solver | None = None

    def option(self, key: str, default: Any = None) -> Any:
        value = self.config.options.values.get(key)
        return default if value is None else value

    @cached_property
    def varied(self) -> list[str]:
        return varied_keys(self.cases)

    def label(self, case: Case) -> str:
        """What sets a case apart from the others."""
        return ", ".join(f"{k}={cell(case.settings[k])}" for k in self.varied if k in case.settings)

    def resolved(self) -> dict[str, Any]:
        """A config that gives these cases with nothing more said."""
        columns = written([each.written for each in self.columns if not isinstance(each, Probe)])
        return resolved_config(self.config, self.cases) | {"columns": columns}


def resolved_config(config: Config, cases: Sequence[Case]) -> dict[str, Any]:
    varied, first = varied_keys(cases), cases[0].settings
    tree = {k: v for k, v in first.items() if k not in varied and k not in config.parameters}
    if parameters := {key: first[key] for key in config.parameters if key in first}:
        tree["parameters"] = parameters
    if varied:
        tree["cases"] = [{k: c.settings[k] for k in varied if k in c.settings} for c in cases]
    return written(tree) | {k: v for k, v in config.options.values.items() if v is not None}


def only_case(cases: Sequence[Case], command: str) -> Case:
    if len(cases) > 1:
        keys = varied_keys(cases)
        raise InputError(
            f"psx {command} takes one case, but varying {', '.join(keys)} gives {len(cases)}. "
            f"Pick one, as in --set {keys[0]}={cell(cases[0].settings.get(keys[0]))}."
        )
    return cases[0]


def _points(saved: Solver | None, case: Case) -> int:
    trial = Trial.of(
        replace(case, settings={k: v for k, v in case.settings.items() if k != "initial"}), saved
    )
    trial.validate(needs_data=False)
    return trial.grid.closure().size


def _validate(column: Column, case: Case, saved: Solver | None, needs_data: bool) -> None:
    trial = Trial.of(case.changed(column.changes) if column.changes else case, saved)
    if column.changes:
        trial.validate(needs_data)
    if has_digits(trial.settings):
        from pseudospec_cli.experiment.precise_quantities import require_served

        require_served(column.uses)


def make_plan(
    config: Config,
    overrides: Sequence[Axis] = (),
    *,
    lenient: bool = False,
    shown: Sequence[str] | None = (),
    saved: Solver | None = None,
    saved_inputs: tuple[str, ...] = (),
) -> Plan:
    """Check everything that can be checked before the work starts.

    If `lenient`, a refused case is left to fail in its row, unless all are refused. The keys in
    `shown` get a column, as do those that vary; with None, the config's columns stand as they are.
    """
    cases = expand(config, overrides)
    inputs = Inputs(config.folder, partial(_points, saved))
    cases = [inputs.attach(case, saved.grid if saved else None, saved_inputs) for case in cases]
    listed = config.options.values.get("columns")
    with blame(config.options.origins.get("columns", config.source)):
        columns = parse_columns(listed, config) if listed else []

    refusals, has_reference = {}, True
    at: dict[str, Column] = {}
    outputs: dict[str, None] = {}
    needs_data = not columns or any(column.needs_data for column in columns)
    for index, case in enumerate(cases):
        try:
            with blame(config.source, case.origins):
                for column in columns:
                    _validate(column, case, saved, needs_data)
                trial = Trial.of(case, saved)
                trial.validate(needs_data)
                at |= {column.name: column for column in probes(trial) if needs_data}
                has_reference = has_reference and not columns and trial.has_reference
                outputs |= dict.fromkeys(() if columns else output_columns(trial))
        except InputError as error:
            refusals[index] = str(error)
            if not lenient or len(refusals) == len(cases):
                raise InputError(refusals[min(refusals)]) from None

    if not columns:
        columns = [
            Column.plain(name)
            for name in ("t", "p", "q", "m", "bound", *outputs)
            if name != "q" or has_reference
        ]
    names = [column.name for column in columns]
    refined = ["discretisation"] if any(case.settings.get("refine") for case in cases) else []
    wanted = [] if shown is None else [*varied_keys(cases), *shown]
    keys = [key for key in dict.fromkeys(wanted) if key not in names]
    extra = [name for name in refined if name not in names]
    columns = [*map(Column.plain, keys), *columns, *at.values(), *map(Column.plain, extra)]
    return Plan(config, cases, columns, inputs.hashes, refusals, saved)
