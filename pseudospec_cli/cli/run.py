"""psx run."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pseudospec_cli.cli.deliver import deliver
from pseudospec_cli.cli.terminal import Output, show, transcript
from pseudospec_cli.config.load import load_config
from pseudospec_cli.config.overrides import assignments
from pseudospec_cli.errors import InputError, SolveError
from pseudospec_cli.experiment.plan import Plan, make_plan
from pseudospec_cli.experiment.runner import run_plan
from pseudospec_cli.output.folder import output_folder
from pseudospec_cli.output.record import Recorded, read_record

log = logging.getLogger(__name__)

Job = Callable[[Output], int]


def run(names: Sequence[str], sets: Sequence[str], output: Output) -> int:
    """Check every config first, then run them in turn."""
    jobs, said = [], []
    for name in names:
        transcript().clear()
        jobs.append(_prepare(name, sets))
        said.append(transcript().copy())
    require_distinct([name for name, _ in jobs])
    status = 0
    for index, (name, job) in enumerate(jobs):
        show("\n" * bool(index))
        transcript()[:] = said[index]  # each record holds only its own
        try:
            status |= job(replace(output, folder=output.folder_for(name, len(jobs) > 1)))
        except SolveError as error:
            log.error("%s: %s", name, error)
            status = 1
    return status


def require_distinct(names: Sequence[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(
                f"two configs are named {name}, so they would share a folder. Run them apart."
            )


def _prepare(name: str, sets: Sequence[str]) -> tuple[str, Job]:
    if recorded := read_record(Path(name)):
        return recorded.config.name, _repeat(recorded, sets)
    plan = make_plan(*assignments(load_config(name), sets))
    return plan.config.name, partial(_execute, plan)


def _repeat(recorded: Recorded, sets: Sequence[str]) -> Job:
    config, axes = assignments(recorded.config, sets)
    if recorded.kind == "portrait":
        from pseudospec_cli.cli.portrait import draw

        return partial(draw, config, axes, **recorded.arguments)
    if recorded.kind == "apply":
        from pseudospec_cli.cli.modes import evolve

        return partial(evolve, config, axes, **recorded.arguments)
    plan = make_plan(config, axes, lenient=True, shown=() if axes else None)
    return partial(_execute, plan, **({} if axes else recorded.arguments))


def _execute(plan: Plan, output: Output, **arguments: Any) -> int:
    with output_folder(output.folder_for(plan.config.name)) as folder:
        return deliver(plan, run_plan(plan), folder, output, **arguments)
