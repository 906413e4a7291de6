"""psx check."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pseudospec_cli.cli.deliver import save, show_table
from pseudospec_cli.cli.run import require_distinct
from pseudospec_cli.cli.terminal import Output, show, transcript
from pseudospec_cli.config.bundled import bundled
from pseudospec_cli.config.load import Config, load_config
from pseudospec_cli.config.overrides import assignments
from pseudospec_cli.errors import SolveError
from pseudospec_cli.experiment.check import MISMATCH, require_expectations, verdicts
from pseudospec_cli.experiment.columns import Row
from pseudospec_cli.experiment.plan import Plan, make_plan
from pseudospec_cli.experiment.runner import failure, run_plan
from pseudospec_cli.output.folder import output_folder
from pseudospec_cli.output.report import results_table
from pseudospec_cli.output.table import Table
from pseudospec_cli.progress import track

STYLES = {
    "config": "key",
    "row": "key",
    "column": "key",
    "expected": "precise",
    "ours": "digits",
    "verdict": "key",
    "reason": "aside",
}


def check(configs: Sequence[str], sets: Sequence[str], output: Output) -> int:
    loaded = [load_config(name) for name in configs] or _paper()
    plans = [make_plan(*assignments(config, sets)) for config in loaded]
    for plan in plans:
        require_expectations(plan)
    if output.folder:
        require_distinct([config.name for config in loaded])
    groups = [_verdicts(plan, output, len(plans) > 1) for plan in track(plans, "configs")]

    counts = Counter(row["verdict"] for rows in groups for row in rows)
    tally = [f"{name}: {count}" for name, count in counts.items() if name != MISMATCH]
    summary = ", ".join([f"Wrong: {counts[MISMATCH]} of {counts.total()}", *tally]) + "."
    if output.form in ("csv", "json"):
        show_table(
            Table(STYLES, [row for rows in groups for row in rows], footer=summary), output.form
        )
    else:
        styles = {name: style for name, style in STYLES.items() if name != "config"}
        for plan, rows in zip(plans, groups, strict=True):
            title = ": ".join(filter(None, [plan.config.name, plan.option("title")]))
            show_table(Table(styles, rows, title), output.form)
            show("\n")
        show(summary + "\n")
    return int(counts[MISMATCH] > 0)


def _paper() -> list[Config]:
    """The paper's bundled configs that need no extra, tables and figures first."""
    paths = sorted(
        bundled().values(), key=lambda path: (path.stem[:5] != "table", path.stem[:6] != "figure")
    )
    configs = [replace(load_config(str(path)), source=path.name) for path in paths]
    return [
        config
        for config in configs
        if "expect" in config.options.values
        and not {"digits", "equation"} & config.settings.values.keys()
    ]


def _verdicts(plan: Plan, output: Output, several: bool) -> list[Row]:
    transcript().clear()
    try:
        results = run_plan(plan)
    except SolveError as error:
        return list(verdicts(plan, [failure(plan.cases[0], plan.columns, str(error))]))
    if output.folder:
        with output_folder(output.folder_for(plan.config.name, several)) as folder:
            save(plan, results, results_table(plan, results), folder, output)
    return list(verdicts(plan, results))
