"""psx sweep."""

import contextlib
import logging
from collections.abc import Sequence
from functools import partial

from pseudospec_cli.cli.deliver import deliver, show_table
from pseudospec_cli.cli.terminal import Output
from pseudospec_cli.config.load import load_or_default
from pseudospec_cli.config.overrides import assignments, sweep_axes
from pseudospec_cli.errors import InputError, PsxError
from pseudospec_cli.experiment import workers
from pseudospec_cli.experiment.columns import cell
from pseudospec_cli.experiment.plan import Plan, make_plan
from pseudospec_cli.experiment.runner import failure, try_case
from pseudospec_cli.output.folder import output_folder
from pseudospec_cli.output.journal import Journal
from pseudospec_cli.output.table import Table
from pseudospec_cli.progress import track

log = logging.getLogger(__name__)

DEFAULT = "gaussian"


def sweep(
    config: str | None,
    params: Sequence[str],
    paired: bool,
    dry_run: bool,
    jobs: int,
    scheduler: str | None,
    resume: bool,
    sets: Sequence[str],
    output: Output,
) -> int:
    run = workers.choose(jobs, scheduler)
    named = [each.partition("=")[0].strip().lower() for each in (*params, *sets)]
    if not config and "n" in named and not {"c", "times"} & set(named):
        sets = [*sets, "times=4"]
        log.info("t = 4 is shown. By t = 12, c limits the error and N does not: try --param c.")
    loaded, fixed = assignments(load_or_default(config, DEFAULT), sets)
    axes = sweep_axes(loaded, params, paired)
    swept = [name for axis in axes for name in axis[0].values]
    fixed = [axis for axis in fixed if not axis[0].values.keys() & set(swept)]
    plan = make_plan(loaded, fixed + axes, lenient=True, shown=swept)
    if not (swept or plan.varied):
        raise InputError("nothing varies. Name a key, as in --param N or --param c=5,10,15.")
    keys = list(dict.fromkeys([*plan.varied, *swept]))
    if dry_run:
        rows = [
            {key: cell(case.settings.get(key)) for key in keys}
            | {"error": plan.refusals.get(index)}
            for index, case in enumerate(plan.cases)
        ]
        styles = dict.fromkeys(keys, "key") | ({"error": "aside"} if plan.refusals else {})
        show_table(Table(styles, rows, footer=f"Cases: {len(rows)}. None was run."), output.form)
        return 0

    with output_folder(output.folder_for(plan.config.name)) as folder:
        journal = Journal(folder.path, plan, resume)
        _finish(plan, journal, run)
        results = [journal.results[index] for index in range(len(plan.cases))]
        # Plot against the key with the most values.
        against = max(
            swept or keys, key=lambda k: len({repr(c.settings.get(k)) for c in plan.cases})
        )
        return deliver(plan, results, folder, output, against=against)


def _finish(plan: Plan, journal: Journal, run: workers.Workers) -> None:
    rest = {
        index: partial(try_case, case, plan.columns)
        for index, case in enumerate(plan.cases)
        if index not in journal.results
    }
    if journal.results:
        log.info("resuming: %d of %d cases are finished.", len(journal.results), len(plan.cases))
    try:
        with contextlib.closing(run(rest)) as finished:
            for index, result in track(finished, "cases", len(rest)):
                if isinstance(result, workers.Lost):
                    result = failure(plan.cases[index], plan.columns, result.reason)
                journal.add(index, result)
    except (KeyboardInterrupt, PsxError) as error:
        if journal.saved or isinstance(error, KeyboardInterrupt):
            log.info("%d cases are finished. Add --resume to run the rest.", len(journal.saved))
        raise
