"""Turn the results of a plan into its table and its files."""

import logging
from collections.abc import Sequence

import numpy as np

from pseudospec_cli.core.solution import Solution
from pseudospec_cli.experiment.plan import Plan
from pseudospec_cli.experiment.runner import Result
from pseudospec_cli.output import outputs, states
from pseudospec_cli.output.folder import Folder
from pseudospec_cli.output.maps import Map
from pseudospec_cli.output.solution_file import write_solution
from pseudospec_cli.output.table import SUFFIXES, Table
from pseudospec_cli.spectra.portrait import NAMES

log = logging.getLogger(__name__)

MAX_NOTES = 12  # of those that differ from case to case


def results_table(plan: Plan, results: Sequence[Result]) -> Table:
    styles = {column.name: column.style for column in plan.columns}
    if any(result.error for result in results):
        styles["error"] = "aside"
    estimated = any(result.estimated for result in results)
    return Table(
        styles,
        [row | {"error": result.error} for result in results for row in result.rows],
        plan.option("title", ""),
        headings={
            n: f"{n} (estimate)" for n, style in styles.items() if estimated and style == "bound"
        },
        pairs=all(result.pairs for result in results),
        plain=[column.name for column in plan.columns if column.written == column.name],
    )


def log_messages(plan: Plan, results: Sequence[Result]) -> None:
    """One message on each topic: the first, with a count of the cases that it also concerns."""
    topics: dict[str, list[tuple[int, str, str]]] = {}
    for index, (case, result) in enumerate(zip(plan.cases, results, strict=True)):
        failure = [(logging.ERROR, "failure", result.error)] if result.error else []
        for level, topic, text in [*result.messages, *failure]:
            if topic or index < MAX_NOTES:
                topics.setdefault(topic or f"{index} {text}", []).append(
                    (level, plan.label(case), text)
                )
    for entries in topics.values():
        level, label, text = entries[0]
        others = len({each[1] for each in entries}) - 1
        if others == len(results) - 1:
            label = ""
        elif others:
            label += f" (and {others} more case{'s' * (others > 1)})"
        log.log(level, "%s", f"{label}: {text}" if label else text)


def write_tables(folder: Folder, table: Table, form: str) -> None:
    for each in ("csv", "plain" if form == "csv" else form):
        folder.write(f"table.{SUFFIXES[each]}", table.render(each))


def write_solutions(folder: Folder, plan: Plan, solution: Solution) -> None:
    """The solution, and with several data the verdict on each."""
    if plan.option("solutions", True):
        write_solution(solution, folder.draft / "solution.npz")
        if states.has_states(solution):
            _write_states(folder, plan, solution)
    if solution.solver.outputs:
        folder.write("outputs.csv", outputs.outputs_table(solution).render("csv"))
        if solution.t.max() > 0:
            formats, title = plan.option("figure_formats", ["png"]), plan.option("title", "")
            outputs.draw_outputs(solution, folder.draft / "outputs", formats, title)
    if len(solution.ok) > 1:
        columns = {
            "datum": np.arange(len(solution.ok)) + 1,
            "p": solution.p,
            "bound": solution.bound.max(axis=0),
            "accuracy": solution.accuracy,
            "ok": solution.ok,
        }
        folder.write("per-datum.csv", Table.of(columns).render("csv"))


def _write_states(folder: Folder, plan: Plan, solution: Solution) -> None:
    """A figure takes longer than a small problem does, so it is drawn only if it says something."""
    folder.write("states.csv", states.states_table(solution).render("csv"))
    is_wanted = solution.solver.grid.names or len(solution.t) > 2
    if solution.t.max() > 0 and (is_wanted or "solution" in plan.option("figures", ())):
        formats = plan.option("figure_formats", ["png"])
        states.draw_states(solution, folder.draft / "states", formats, plan.option("title", ""))


def write_figures(
    folder: Folder, plan: Plan, results: Sequence[Result], table: Table, against: str | None
) -> None:
    """Each case's pictures, and the errors `against` a column if one is given or asked for."""
    if not against and "errors" in plan.option("figures", ()):
        keys = [name for name, style in table.styles.items() if style == "key"]
        varying = [key for key in keys if len({row[key] for row in table.rows}) > 1]
        against = (varying or keys or list(table.styles))[-1]
    names = [name for name, style in table.styles.items() if style not in ("key", "aside")]
    of_portraits = [name for name in names if name in NAMES]
    if (against or of_portraits) and (found := Map.of(table.rows, plan.varied, names)):
        from pseudospec_cli.output.map_figure import draw_map

        draw_map(found, folder.draft / "map", plan.option("figure_formats", ["png"]), table.title)
        against = None if names == of_portraits else against
    if not against and not any(result.pictures for result in results):
        return
    from pseudospec_cli.output import figures  # Matplotlib is slow to load

    formats = plan.option("figure_formats", ["png"])
    draw = {"solution": figures.draw_solution, "kernel": figures.draw_kernel}
    for number, (case, result) in enumerate(zip(plan.cases, results, strict=True), 1):
        title = ": ".join(filter(None, [table.title, plan.label(case)]))
        for name, picture in result.pictures.items():
            stem = name if len(results) == 1 else f"{name}-{number}"
            picture = picture | {"names": np.array(case.files.get("states", ()))}
            draw[name](picture, folder.draft / stem, formats, title)
    if against:
        figures.draw_errors(table, against, folder.draft / "errors", formats)
