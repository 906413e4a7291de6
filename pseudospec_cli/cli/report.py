"""psx report."""

import logging
import os
from pathlib import Path

from pseudospec_cli.errors import InputError
from pseudospec_cli.output.page.document import MARK, render_page

log = logging.getLogger(__name__)

COMMANDS = ("run", "sweep", "compare", "portrait", "apply")  # whose earlier results are set aside
MAX_RUNS = 50


def report(folder: Path, out: Path | None) -> int:
    folder = folder.parent if folder.name == "run.json" else folder
    runs, path = _runs(folder), out or folder / "report.html"
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}. Make it, or change --out.")
    if os.path.lexists(path) and not _is_a_page(path):
        raise InputError(
            f"{path} was not written by psx. Move it, or name another file with --out."
        )
    page, draft = render_page(runs), path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(page, "utf-8", errors="replace", newline="\n")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    log.info("the page is %s (%.1f MB).", path, path.stat().st_size / 1e6)
    return 0


def _runs(folder: Path) -> list[Path]:
    """A run with the other commands' results beside it, or else a folder of runs."""
    if (folder / "run.json").is_file():
        inside = [folder, *(folder / name for name in COMMANDS)]
    else:
        inside = sorted(folder.glob("[!.]*"))
    runs = [each for each in inside if (each / "run.json").is_file()]
    if not 0 < len(runs) <= MAX_RUNS:
        found = f"{len(runs)} runs, and a page takes {MAX_RUNS}" if runs else "no run.json"
        raise InputError(
            f"{folder} holds {found}. Name a folder of results, such as results/table4."
        )
    return runs


def _is_a_page(path: Path) -> bool:
    with path.open("rb") as file:
        return MARK.encode() in file.read(2000)
