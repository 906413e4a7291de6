"""psx compare."""

from collections.abc import Sequence
from dataclasses import replace

from pseudospec_cli.cli.deliver import deliver
from pseudospec_cli.cli.terminal import Output
from pseudospec_cli.config.load import load_or_default
from pseudospec_cli.config.overrides import assignments
from pseudospec_cli.errors import InputError
from pseudospec_cli.experiment.columns import Column
from pseudospec_cli.experiment.compare import conclusion, side_by_side
from pseudospec_cli.experiment.plan import make_plan
from pseudospec_cli.output.folder import output_folder

DEFAULT = "methods"


def compare(methods: Sequence[str], config: str | None, sets: Sequence[str], output: Output) -> int:
    if len(set(methods)) < max(len(methods), 2):
        raise InputError("name two or three different methods, as in 'spectral pseudospectral'.")
    own = ["method=pseudospectral", "columns=", "expect=", "figures="]
    plan = make_plan(*assignments(load_or_default(config, DEFAULT), [*sets, *own]), lenient=True)
    errors = [column.name for column in plan.columns if column.name in ("p", "q", "bound")]
    # The number of modes stands for N, and the errors are the worst over the times.
    names = [*(key for key in plan.varied if key != "N"), "dim", "method", *errors, "cond"]
    plan = replace(plan, columns=[Column.plain(name) for name in names])
    with output_folder(output.folder_for(plan.config.name)) as folder:
        plan, results = side_by_side(plan, methods)
        footer = conclusion(results, methods)
        against = "dim" if len({result.rows[0]["dim"] for result in results}) > 2 else "method"
        return deliver(plan, results, folder, output, against=against, footer=footer)
