"""psx portrait."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pseudospec_cli import limits
from pseudospec_cli.cli.deliver import show_table, stamp
from pseudospec_cli.cli.terminal import Output
from pseudospec_cli.config.cases import expand
from pseudospec_cli.config.inputs import Inputs
from pseudospec_cli.config.keys import FIGURE_FORMATS
from pseudospec_cli.config.load import Config, load_config, parse_config
from pseudospec_cli.config.overrides import Axis, assignments
from pseudospec_cli.errors import InputError, blame, quoted
from pseudospec_cli.experiment.plan import resolved_config
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.files import ranges
from pseudospec_cli.output.folder import output_folder
from pseudospec_cli.output.record import make_record, read_record
from pseudospec_cli.output.report import write_tables
from pseudospec_cli.output.table import Table
from pseudospec_cli.spectra.portrait import Portrait, View
from pseudospec_cli.spectra.window import Window

log = logging.getLogger(__name__)

MAX_LEVELS = 30


def portrait(source: str, sets: Sequence[str], output: Output, **view: Any) -> int:
    path = Path(source)
    if recorded := read_record(path):
        config = recorded.config
        view = {key: value or recorded.arguments.get(key) for key, value in view.items()}
    elif path.suffix.lower() in ("", ".yaml", ".yml", ".json"):
        config = load_config(source)
    else:
        tree, name = {"operator": "matrix", "matrix": source}, path.name.lstrip(".").split(".")[0]
        config = parse_config(tree, name, Path(), lambda *_: "")
    return draw(*assignments(config, sets), output, **view)


def draw(
    config: Config,
    axes: list[Axis],
    output: Output,
    window: str | None,
    points: int | None,
    eps: str | None,
) -> int:
    view = View(_window(window), _points(points), _levels(eps))
    cases, inputs = expand(config, axes), Inputs(config.folder)
    trial = Trial(inputs.attach(cases[-1]))
    if len(cases) > 1:
        log.info(
            "the config has %d cases, and the last is drawn. Use --set for another.", len(cases)
        )
    with blame(config.source, trial.case.origins):
        trial.validate(needs_data=False)

    options = config.options.values
    formats, title = options.get("figure_formats") or FIGURE_FORMATS, options.get("title") or ""
    with output_folder(output.folder_for(config.name)) as folder:
        from pseudospec_cli.output.portrait_figures import draw_growth, draw_pseudospectra

        with blame(config.source, trial.case.origins):
            picture = _portrait(trial, view)
        rows = [{"quantity": n, "eps": e, **found._asdict()} for n, e, found in picture.findings]
        styles = {"quantity": "key", "eps": "key", "value": "digits"}
        table = Table(styles | {"note": "aside"}, rows, title)
        show_table(table, output.form)
        for text in [*trial.operator.warnings(), *picture.warnings()]:
            log.warning("%s", text)
        write_tables(folder, table, output.form)
        re, im = picture.axes
        np.savez(folder.draft / "portrait.npz", re=re, im=im, sigma_min=picture.sigma)
        draw_pseudospectra(picture, folder.draft / "pseudospectra", formats, title)
        draw_growth(picture, folder.draft / "growth", formats, title)
        record = make_record(
            config, resolved_config(config, [trial.case]), inputs.hashes, folder.path
        )
        folder.commit(
            record | stamp(output, "portrait", {"window": window, "points": points, "eps": eps})
        )
    log.info("results are in %s", folder.path)
    return 0


def _portrait(trial: Trial, view: View) -> Portrait:
    """With the modes in use, if the case has data to make them for."""
    modes = trial.solver.expansion.eigenvalues if "initial" in trial.settings else None
    return trial.operator.portrait(replace(view, modes=modes, end=trial.times.max() or None))


def _window(text: str | None) -> Window | None:
    if text is None:
        return None
    with blame("--window"):
        match [ranges.real(part) for part in ranges.split_list(text)]:
            case [re0, re1, im0, im1] if -1e100 < re0 < re1 < 1e100 and -1e100 < im0 < im1 < 1e100:
                return re0, re1, im0, im1
        raise InputError(
            f"{quoted(text)} is no window. Write RE0,RE1,IM0,IM1 with RE0 < RE1 and IM0 < IM1."
        )


def _points(points: int | None) -> int | None:
    if points is not None and not 2 <= points <= limits.PORTRAIT_POINTS:
        raise InputError(f"--points: {points} is out of range. Use 2 to {limits.PORTRAIT_POINTS}.")
    return points


def _levels(text: str | None) -> list[float] | None:
    if text is None:
        return None
    with blame("--eps"):
        levels = ranges.numbers(ranges.split_list(text), MAX_LEVELS)
        for level in levels:
            if not 0 < level < 1e100:
                raise InputError(
                    f"{level:g} is out of range. Use positive levels, as in 1e-2,1e-4."
                )
    return levels
