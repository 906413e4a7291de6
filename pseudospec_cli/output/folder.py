"""The output folder: which of its files are psx's own, and what becomes of them.

A run holds the folder's lock and writes into a hidden draft, which replaces the earlier results
when it is complete. Those of another command first move into a subfolder.
"""

import contextlib
import hashlib
import json
import logging
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pseudospec_cli.errors import InputError, PsxError
from pseudospec_cli.output import swap
from pseudospec_cli.output.lock import locked
from pseudospec_cli.output.swap import RECORD
from pseudospec_cli.output.table import to_json

log = logging.getLogger(__name__)

DRAFT = ".psx-draft"
PAGE = "report.html"  # made later, from the results, and stale without them
SAMPLE = 1 << 24  # bytes hashed at each end of a file


class Folder:
    """A locked output folder. Write files under `draft`, then `commit`."""

    def __init__(self, path: Path) -> None:
        self.path, self.draft = path, path / DRAFT

    def write(self, name: str, text: str) -> None:
        (self.draft / name).write_text(text, "utf-8", errors="replace", newline="\n")

    def commit(self, record: dict[str, Any]) -> None:
        """Replace the earlier results. `record` becomes run.json, with a list of its files."""
        files = {path.name: _fingerprint(path) for path in sorted(self.draft.iterdir())}
        self.write(RECORD, to_json(record | {"files": record.get("files", files)}))
        before, earlier = self.record(), self.owned()
        stale = [
            name for name in earlier if name not in files and os.path.lexists(self.path / name)
        ]
        kept = [
            name for name in files | earlier if earlier.get(name) != _fingerprint(self.path / name)
        ]
        if before and _command(before) != _command(record):
            shelf = self._shelve(before, earlier)
            kept = [name for name in kept if name not in earlier]
            note = f"the results of psx {_command(before)} are now in {shelf}."
        else:
            gone = ", ".join(name for name in stale if name not in kept)
            note = gone and f"removed the earlier run's {gone}. Use --out to keep runs apart."
        swap.prepare(self.draft, stale, kept)
        swap.finish(self.path)
        if note:
            log.info("%s", note)

    def record(self) -> dict[str, Any]:
        """The run.json that psx left here, if any."""
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            record = json.loads((self.path / RECORD).read_bytes())
            if record["versions"]["psx"] and isinstance(record["files"], dict):
                return record
        return {}

    def owned(self) -> dict[str, str]:
        """The files that the last run wrote, with their fingerprints."""
        files = {
            name: mark for name, mark in self.record().get("files", {}).items() if _is_plain(name)
        }
        with contextlib.suppress(OSError), (self.path / PAGE).open("rb") as page:
            if files and re.search(rb'"generator" content="psx', page.read(2000)):
                files[PAGE] = _fingerprint(self.path / PAGE)
        return files

    def _shelve(self, record: dict[str, Any], files: dict[str, str]) -> Path:
        """Put the present results in a subfolder too, in place of any that were moved there."""
        name = _command(record)
        for k in range(1, 100):
            path = self.path / (f"{name}-{k}" if k > 1 else name)
            if _is_unused(path) or Folder(path).record().get("moved"):
                with contextlib.suppress(PsxError), output_folder(path) as shelf:  # a held file
                    for each in files:
                        if (self.path / each).is_file():
                            swap.link(self.path / each, shelf.draft / each)
                    shelf.commit(swap.one_deeper(record) | {"moved": True})
                    return path
        raise PsxError(f"cannot move the results of psx {name} out of {self.path}. Use --out.")


@contextlib.contextmanager
def output_folder(path: Path) -> Iterator[Folder]:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write to {path}: {error.strerror}. Choose another --out."
        ) from None
    with locked(path):
        folder = Folder(path)
        swap.finish(path)
        for name in (RECORD, "table.csv"):
            if os.path.lexists(path / name) and not folder.owned():
                raise InputError(
                    f"{path / name} was not written by psx, or the run.json beside it is gone. "
                    "Move it, or choose another --out."
                )
        shutil.rmtree(folder.draft, ignore_errors=True)
        folder.draft.mkdir()
        try:
            yield folder
        finally:
            shutil.rmtree(folder.draft, ignore_errors=True)
            swap.finish(path)


def _command(record: dict[str, Any]) -> str:
    """The command whose results these are, even if `psx run` repeated it."""
    kind, arguments = str(record.get("kind", "run")), record.get("arguments", {})
    if kind != "run" and kind.isalpha():
        return kind
    return "compare" if "footer" in arguments else "sweep" if "against" in arguments else "run"


def _is_unused(path: Path) -> bool:
    return not any(path.glob("[!.]*")) if path.is_dir() else not os.path.lexists(path)


def _is_plain(name: str) -> bool:
    return name == Path(name).name and not name.startswith(".") and name not in ("", RECORD)


def _fingerprint(path: Path) -> str:
    """A hash of the file; of its size and both ends if it is large (a .npz ends in checksums)."""
    if not path.is_file():
        return ""
    size = path.stat().st_size
    with path.open("rb") as file:
        content = file.read(SAMPLE)
        if path.suffix in (".csv", ".txt", ".md", ".tex", ".json", ".svg"):
            content = content.replace(b"\r\n", b"\n")  # git may convert a committed copy
        digest = hashlib.sha256(content)
        if size > SAMPLE:
            file.seek(-SAMPLE, os.SEEK_END)
            digest.update(file.read() + str(size).encode())
    return digest.hexdigest()
