"""The commands and their options. Each loads its work only when it is run."""

import json
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from pseudospec_cli import __version__
from pseudospec_cli.cli.terminal import Commands, Output
from pseudospec_cli.config.bundled import bundled
from pseudospec_cli.core.options import CHOICES

Command = Callable[..., Any]
FORMATS = ("plain", "markdown", "latex", "csv", "json")


class _FormulaCommand(click.Command):
    """Takes -h for a request for help only where it is a whole word."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, ["--help" if word == "-h" else word for word in args])


def _configs(context: click.Context, parameter: click.Parameter, typed: str) -> list[Any]:
    """Complete the name of a bundled config, or else a path."""
    from click.shell_completion import CompletionItem

    names = [name for name in bundled() if name.startswith(typed)]
    return names or [CompletionItem(typed, type="file")]


_set = click.option(
    "--set", "sets", metavar="KEY=VALUE", multiple=True, help="Override a config key. Repeatable."
)
_jobs = click.option(
    "--jobs", type=click.IntRange(1, 1024), default=1, metavar="N", help="Processes."
)
_scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
_no_solutions = click.option("--no-solutions", is_flag=True, help="Leave out solution.npz.")


def _common(command: Command) -> Command:
    """--set, and --out with --format, which the command receives as one Output."""

    @_set
    @click.option(
        "--out",
        metavar="DIR",
        type=click.Path(file_okay=False, path_type=Path),
        help="Folder for the results.  [default: results/<config name>]",
    )
    @click.option(
        "--format",
        "form",
        type=click.Choice(FORMATS, case_sensitive=False),
        default="plain",
        help="Format of the table.  [default: plain]",
    )
    @wraps(command)
    def with_output(out: Path | None, form: str, **arguments: Any) -> Any:
        return command(output=Output(out, form), **arguments)

    return with_output


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="psx")
def main() -> None:
    """Solve u' = Au for non-normal A by expansion in pseudomodes (Davies, 2003).

    \b
    Examples:
      psx run table3            a table of the paper
      psx check                 the whole paper against its printed values
      psx sweep --param N       vary a key, and plot the convergence
      psx portrait bidiagonal   pseudospectra, growth and gain
      psx init variable-drift   a config to start your own from

    Exit status: 0 for success, 1 if a case, check or tolerance failed, 2 for bad input.
    """


@main.command()
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, shell_complete=_configs)
@_no_solutions
@_common
def run(configs: tuple[str, ...], no_solutions: bool, sets: tuple[str, ...], output: Output) -> int:
    """Run experiments.

    CONFIG is a path, the name of a bundled config, or the run.json of a run to repeat.

    \b
    Examples:
      psx run configs/table3.yaml
      psx run table4 --set tolerance=1e-9 --format latex
    """
    from pseudospec_cli.cli.run import run

    return run(configs, sets + ("solutions=false",) * no_solutions, output)


@main.command()
@click.argument("config", required=False, shell_complete=_configs)
@click.option("--param", "params", metavar="KEY[=VALUES]", multiple=True, help="A key to vary.")
@click.option("--zip", "paired", is_flag=True, help="Pair the values; do not take their product.")
@click.option("--dry-run", is_flag=True, help="List the cases, and run nothing.")
@_jobs
@_scheduler
@click.option("--resume", is_flag=True, help="Run only the cases that have not finished.")
@_common
def sweep(**arguments: Any) -> int:
    """Vary keys, and plot the convergence or a map.

    VALUES is a list, start:stop:step, or log:start:stop:count; without it, a usual range is
    taken. Without CONFIG, the paper's Gaussian is used.

    \b
    Examples:
      psx sweep --param N
      psx sweep table4 --param c=5,10 --param N=15:30:5 --jobs 2
      psx sweep --param tolerance=log:1e-2:1e-8:4
    """
    from pseudospec_cli.cli.sweep import sweep

    return sweep(**arguments)


@main.command()
@click.argument(
    "methods",
    metavar="METHOD METHOD...",
    nargs=-1,
    required=True,
    type=click.Choice(CHOICES["method"], case_sensitive=False),
)
@click.option("--config", metavar="CONFIG", shell_complete=_configs, help="[default: methods]")
@_common
def compare(**arguments: Any) -> int:
    """Compare methods at equal numbers of modes.

    METHOD is pseudospectral, spectral (Q_N) or projection (P_N).

    \b
    Examples:
      psx compare spectral pseudospectral
      psx compare spectral projection pseudospectral --config bidiagonal
    """
    from pseudospec_cli.cli.compare import compare

    return compare(**arguments)


@main.command()
@click.argument("configs", metavar="[CONFIG...]", nargs=-1, shell_complete=_configs)
@_common
def check(**arguments: Any) -> int:
    """Hold results against the values that configs expect.

    Without CONFIG, the whole paper is checked. Files are written only with --out.

    \b
    Examples:
      psx check
      psx check table3 --set c=4
    """
    from pseudospec_cli.cli.check import check

    return check(**arguments)


@main.command()
@click.argument("name", required=False, shell_complete=_configs)
@click.option(
    "--out", metavar="PATH", type=click.Path(path_type=Path), help="File or folder to write to."
)
def init(name: str | None, out: Path | None) -> int:
    """List the bundled configs, or write a commented copy of one.

    \b
    Examples:
      psx init
      psx init variable-drift
    """
    from pseudospec_cli.cli.init import init

    return init(name, out)


@main.command()
@click.argument("source", metavar="CONFIG-or-MATRIX", shell_complete=_configs)
@click.option("--window", metavar="RE0,RE1,IM0,IM1", help="The part of the plane to show.")
@click.option("--points", type=int, metavar="K", help="Grid points along each axis.")
@click.option("--eps", metavar="E,...", help="The levels of the contours.")
@click.option("--at", metavar="Z", help="Draw the pseudomode at this point too.")
@_jobs
@_scheduler
@_common
def portrait(**arguments: Any) -> int:
    """Draw pseudospectra, transient growth and gain.

    \b
    Examples:
      psx portrait table4 --at -1+2i
      psx portrait bidiagonal --window -6,4,-5,5 --eps 1e-2,1e-4,1e-6
    """
    from pseudospec_cli.cli.portrait import portrait

    return portrait(**arguments)


@main.command()
@click.argument("folder", metavar="DIR", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--out",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="[default: DIR/report.html]",
)
def report(**arguments: Any) -> int:
    """Turn a folder of results into one HTML page.

    The page works offline, and can be mailed.

    \b
    Example:
      psx report results/table4
    """
    from pseudospec_cli.cli.report import report

    return report(**arguments)


@main.command()
@click.argument("config", shell_complete=_configs)
@click.option(
    "-o",
    "--output",
    "file",
    required=True,
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Where to save them.",
)
@_set
def build(**arguments: Any) -> int:
    """Save a config's modes, to evolve other data later.

    \b
    Example:
      psx build family -o modes.npz
    """
    from pseudospec_cli.cli.modes import build

    return build(**arguments)


# DATA may start with a minus. Without -h, click finds no option in a formula such as -sech(x).
@main.command(
    cls=_FormulaCommand,
    context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]},
)
@click.argument("file", type=click.Path(path_type=Path))
@click.argument("data")
@click.option("--times", metavar="TIMES", help="[default: those of the build]")
@_jobs
@_scheduler
@_no_solutions
@_common
def apply(no_solutions: bool, sets: tuple[str, ...], **arguments: Any) -> int:
    """Evolve data with saved modes.

    DATA is a file with one datum a column, a text file with one formula a line, a YAML file with
    the key initial, or a formula.

    \b
    Example:
      psx apply modes.npz "exp(-(x - 9)^2)" --times 0:16:4
    """
    from pseudospec_cli.cli.modes import apply

    return apply(sets=sets + ("solutions=false",) * no_solutions, **arguments)


@main.command()
def schema() -> None:
    """Print the JSON Schema of configs, for your editor.

    \b
    Example:
      psx schema > psx.schema.json
    """
    from pseudospec_cli.config.keys import json_schema

    click.echo(json.dumps(json_schema(), indent=2))


@main.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print the script that makes a shell complete psx commands.

    \b
    Example:
      eval "$(psx completion bash)"
    """
    from click.shell_completion import shell_complete

    shell_complete(main, {}, "psx", "_PSX_COMPLETE", f"{shell}_source")
