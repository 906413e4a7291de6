"""The end of every command: show the table, write the files, and give the exit status."""

import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import click

from pseudospec_cli.cli.terminal import Output, show, transcript
from pseudospec_cli.errors import PsxError
from pseudospec_cli.experiment.plan import Plan
from pseudospec_cli.experiment.runner import Result
from pseudospec_cli.output import report
from pseudospec_cli.output.folder import Folder
from pseudospec_cli.output.record import make_record
from pseudospec_cli.output.table import Table

log = logging.getLogger(__name__)


def deliver(
    plan: Plan,
    results: Sequence[Result],
    folder: Folder,
    output: Output,
    kind: str = "run",
    **arguments: Any,
) -> int:
    """`arguments` are those of `save`."""
    table = replace(report.results_table(plan, results), footer=arguments.get("footer", ""))
    show_table(table, output.form)
    report.log_messages(plan, results)
    if all(result.error for result in results):
        raise PsxError("every case failed, so nothing is written.")
    save(plan, results, table, folder, output, kind, **arguments)
    log.info("results are in %s", folder.path)
    return int(any(result.error or result.missed for result in results))


def show_table(table: Table, form: str) -> None:
    show(table.render(form))
    if table.footer and form in ("csv", "json"):
        log.info("%s", table.footer)


def save(
    plan: Plan,
    results: Sequence[Result],
    table: Table,
    folder: Folder,
    output: Output,
    kind: str = "run",
    **arguments: Any,
) -> None:
    """`arguments` go on record for a repeat. Among them, `against` asks for a convergence plot."""
    report.write_tables(folder, table, output.form)
    if solution := results[0].solution:
        report.write_solutions(folder, plan, solution)
    report.write_figures(folder, plan, results, table, arguments.get("against"))
    cases = [
        {"choice": r.choice, "bound_is_estimate": r.estimated, "missed": r.missed, "error": r.error}
        for r in results
    ]
    record = make_record(plan.config, plan.resolved(), plan.hashes, folder.path)
    record |= stamp(output, kind, arguments, [result.seconds for result in results])
    folder.commit(record | {"cases": cases})


def stamp(
    output: Output, kind: str, arguments: dict[str, Any], seconds: Sequence[float] = ()
) -> dict[str, Any]:
    """What was typed, what was said, and how long it took."""
    total = time.perf_counter() - output.started
    return {
        "command": click.get_current_context().meta["command"],
        "kind": kind,
        "arguments": arguments,
        "messages": list(dict.fromkeys(transcript())),
        "timings": {"total": round(total, 3), "cases": [round(each, 3) for each in seconds]},
    }
