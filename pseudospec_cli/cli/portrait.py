"""psx portrait."""

import contextlib
import logging
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pseudospec_cli import limits
from pseudospec_cli.cli.deliver import show_table, stamp
from pseudospec_cli.cli.terminal import Output
from pseudospec_cli.config.cases import expand
from pseudospec_cli.config.inputs import Inputs
from pseudospec_cli.config.keys import FIGURE_FORMATS
from pseudospec_cli.config.load import Config, load_config, parse_config
from pseudospec_cli.config.overrides import Axis, assignments
from pseudospec_cli.core.threads import serial
from pseudospec_cli.errors import SolveError, blame
from pseudospec_cli.experiment import workers
from pseudospec_cli.experiment.plan import resolved_config
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.files import ranges
from pseudospec_cli.output.folder import output_folder
from pseudospec_cli.output.portrait_file import write_portrait
from pseudospec_cli.output.record import make_record, read_record
from pseudospec_cli.output.report import write_tables
from pseudospec_cli.output.table import Table
from pseudospec_cli.spectra.portrait import Portrait, View, checked_point
from pseudospec_cli.spectra.tasks import Spread, on_threads

log = logging.getLogger(__name__)

MAX_LEVELS = 30
OF_TABLES = ("columns", "expect")


def portrait(
    source: str, sets: Sequence[str], output: Output, jobs: int, scheduler: str | None, **view: Any
) -> int:
    run, path = workers.choose(jobs, scheduler), Path(source)
    if recorded := read_record(path):
        config = recorded.config
        view = {key: value or recorded.arguments.get(key) for key, value in view.items()}
    elif _is_config(path):
        config = load_config(source)
    else:
        tree, name = {"operator": "matrix", "matrix": source}, path.name.lstrip(".").split(".")[0]
        config = parse_config(tree, name, Path(), lambda *_: "")
    spread = on_threads if run is workers.here else partial(workers.gather, run)
    return draw(*assignments(config, sets), output, **view, spread=spread)


def draw(
    config: Config,
    axes: list[Axis],
    output: Output,
    window: str | None,
    points: int | None,
    eps: str | None,
    at: str | None = None,
    spread: Spread = on_threads,
) -> int:
    view, point = _view(window, points, eps), _point(at)
    cases, inputs = expand(config, axes), Inputs(config.folder)
    trial = Trial.of(inputs.attach(cases[-1]))
    if len(cases) > 1:
        log.info(
            "the config has %d cases, and the last is drawn. Use --set for another.", len(cases)
        )
    with blame(config.source, trial.case.origins):
        trial.validate(needs_data=False)

    title = _title(config)
    formats = config.options.values.get("figure_formats") or FIGURE_FORMATS
    # A portrait runs its own threads. Those of BLAS would stall it on a busy machine.
    with output_folder(output.folder_for(config.name)) as folder, serial():
        from pseudospec_cli.output.portrait_figures import write_figures

        with blame(config.source, trial.case.origins):
            picture = _portrait(trial, replace(view, grid=trial.grid, spread=spread))
        rows = [
            {"quantity": name, "eps": level, "value": found.value, "note": found.note}
            for name, level, found in picture.findings
        ]
        styles = {"quantity": "key", "eps": "key", "value": "digits", "note": "aside"}
        table = Table(styles, rows, title)
        show_table(table, output.form)
        write_tables(folder, table, output.form)
        write_portrait(picture, point, folder.draft / "portrait.npz")
        write_figures(picture, point, folder.draft, formats, title)
        for text in picture.notes():
            log.info("%s", text)
        for text in [*trial.operator.warnings(), *picture.warnings()]:
            log.warning("%s", text)
        if _digits_would_serve(trial, picture):
            log.info("--set digits=60 gives the eigenvalues and sigma_min free of rounding.")
        tree = {
            k: v for k, v in resolved_config(config, [trial.case]).items() if k not in OF_TABLES
        }
        record = make_record(config, tree | {"title": title}, inputs.hashes, folder.path)
        arguments = {"window": window, "points": points, "eps": eps, "at": at}
        folder.commit(record | stamp(output, "portrait", arguments))
    log.info("results are in %s", folder.path)
    return 0


def _digits_would_serve(trial: Trial, picture: Portrait) -> bool:
    settings, has_constraints = trial.settings, len(picture.eigenvalues) < trial.grid.size
    if settings["operator"] != "matrix" or trial.grid.size > 300 or has_constraints:
        return False
    is_plain = not {"weight", "forcing"} & {*settings} and type(trial) is Trial
    return bool(is_plain and (picture.doubtful.any() or picture.warnings()))


def _is_config(path: Path) -> bool:
    """JSON, and a file without a suffix, may hold a config or a matrix."""
    if path.suffix.lower() in ("", ".json") and os.path.isfile(path):
        with path.open("rb") as file:
            return b"operator" in file.read(limits.CONFIG_BYTES).lower()
    return path.suffix.lower() in ("", ".yaml", ".yml", ".json")


def _title(config: Config) -> str:
    """A config that lays out a table gives its title to that table."""
    options = config.options
    title = options.values.get("title") or ""
    of_a_table = any(map(options.values.get, OF_TABLES)) or re.match(r"(Table|Figure) \d", title)
    is_own = not of_a_table or "--set" in options.origins.get("title", "")
    return title if title and is_own else f"Portrait of {config.name}"


def _portrait(trial: Trial, view: View) -> Portrait:
    """With the modes in use, if the case has data to make them for."""
    picture = trial.portrait_in(replace(view, end=trial.times.max() or None))
    if cost := picture.cost():
        log.info("this may take a while: %s. Fewer --points make it faster.", cost)
    if (ports := trial.case.files.get("ports")) and not {"input", "output"} & {*trial.settings}:
        sets = " ".join(f"--set {key}={name}" for key, name in ports.items())
        log.info("the gain is that of all states. For the file's own ports, add %s.", sets)
    if "initial" in trial.settings and not trial.grid.unknowns:
        with contextlib.suppress(SolveError):  # the portrait may show why there are none
            picture.view = replace(picture.view, modes=trial.solver.expansion.eigenvalues)
    return picture


def _view(window: str | None, points: int | None, eps: str | None) -> View:
    with blame("--points"):
        view = View(points=points)
    with blame("--window"):
        if window is not None:
            sides: Any = tuple(ranges.real(part) for part in ranges.split_list(window))
            view = replace(view, window=sides)
    with blame("--eps"):
        return (
            view
            if eps is None
            else replace(view, eps=ranges.numbers(ranges.split_list(eps), MAX_LEVELS))
        )


def _point(text: str | None) -> complex | None:
    with blame("--at"):
        return None if text is None else checked_point(ranges.number(text))
