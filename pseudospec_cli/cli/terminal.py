"""What the person at the terminal sees: tables on stdout, all else on stderr, no traceback."""

import atexit
import contextlib
import gc
import io
import logging
import os
import shutil
import signal
import sys
import textwrap
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import click

from pseudospec_cli import progress
from pseudospec_cli.errors import PsxError

log = logging.getLogger("pseudospec_cli")

INTERRUPTED = 130
BLOCK = "\n    "  # starts a line that is meant to be copied, and so is never wrapped
_LABELS = {logging.INFO: ("note", None), logging.WARNING: ("warning", "yellow")}


@dataclass(frozen=True)
class Output:
    """Where results go, and in which format the table is shown."""

    folder: Path | None
    form: str
    started: float = field(default_factory=time.perf_counter)

    def folder_for(self, name: str, several: bool = False) -> Path:
        """With several configs, --out holds a folder for each."""
        return (
            self.folder if self.folder and not several else (self.folder or Path("results")) / name
        )


class Commands(click.Group):
    """Sets up the streams, turns errors into messages, and exits with what a command returns."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["command"] = ["psx", *args]
        return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        atexit.register(gc.freeze)  # a last search for garbage would take a tenth of a short run
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")
        handler, token = _Messages(), progress.enabled.set(sys.stderr is not None)
        ctx.meta["messages"] = handler.transcript
        # Figures go to files, and Matplotlib fails to load if a notebook's backend is missing.
        backend = os.environ.pop("MPLBACKEND", None)
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        on_term = signal.signal(signal.SIGTERM, signal.default_int_handler)  # to tidy up first
        try:
            status = super().invoke(ctx) or 0
        except PsxError as error:
            status = _fail(str(error), error.exit_status)
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:
            place = f" ({error.filename})" if error.filename else ""
            status = _fail(f"{error.strerror or error}{place}. Earlier results are untouched.", 1)
        except MemoryError:
            status = _fail("out of memory. Use a coarser grid, or fewer data or times.", 1)
        except KeyboardInterrupt:
            status = _fail("interrupted. Earlier results are untouched.", INTERRUPTED)
        finally:
            signal.signal(signal.SIGTERM, on_term)
            log.removeHandler(handler)
            progress.enabled.reset(token)
            if backend is not None:
                os.environ["MPLBACKEND"] = backend
        ctx.exit(status or int(ctx.meta.get("unprinted", False)))


def transcript() -> list[str]:
    """The notes and warnings so far, as they were shown."""
    return click.get_current_context().meta["messages"]


def show(text: str, err: bool = False) -> None:
    """Print, and carry on if the stream is closed or full, so that files get written."""
    stream = sys.stderr if err else sys.stdout
    if "utf" not in (getattr(stream, "encoding", None) or "utf").lower():
        text = text.replace("±", "+/-").encode("ascii", "replace").decode()
    try:
        if stream is not None:
            click.echo(text, nl=False, err=err)
    except OSError as error:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not (err or isinstance(error, BrokenPipeError)):
            log.error("cannot print: %s. Result files are written all the same.", error.strerror)
            click.get_current_context().meta["unprinted"] = True


def _fail(message: str, status: int) -> int:
    log.error("%s", message)
    return status


class _Messages(logging.Handler):
    """Shows each message once, wrapped if a person is reading."""

    def __init__(self) -> None:
        super().__init__()
        self.seen: set[str] = set()
        self.transcript: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        label, colour = _LABELS.get(record.levelno, ("error", "red"))
        lines = f"{label}: {record.getMessage()}".split(BLOCK)
        text, *block = ("".join(c if c.isprintable() else " " for c in line) for line in lines)
        self.transcript.append(whole := BLOCK.join([text, *block]))
        if whole in self.seen:
            return
        self.seen.add(whole)
        if sys.stderr and sys.stderr.isatty():
            width = min(shutil.get_terminal_size().columns, 100)
            text = textwrap.fill(
                text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
            )
        text = BLOCK.join([text, *block])
        show(click.style(label, fg=colour, bold=True) + text[len(label) :] + "\n", err=True)
