"""The output folder, whose results are replaced all together or not at all.

A run holds the folder's lock and writes into a hidden draft. When the draft is complete it is
renamed, and its files are moved into place, run.json last. If a kill falls within those few
renames, the folder has no run.json, and the next run finishes the move.
"""

import contextlib
import hashlib
import itertools
import json
import logging
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pseudospec_cli.errors import InputError
from pseudospec_cli.output.table import to_json

log = logging.getLogger(__name__)

RECORD = "run.json"
DRAFT, READY, STALE = ".psx-draft", ".psx-ready", ".psx-stale"
SAMPLE = 1 << 24  # bytes hashed at each end of a file


class Folder:
    """A locked output folder. Write files under `draft`, then `commit`."""

    def __init__(self, path: Path) -> None:
        self.path, self.draft = path, path / DRAFT

    def write(self, name: str, text: str) -> None:
        (self.draft / name).write_text(text, "utf-8", errors="replace", newline="\n")

    def commit(self, record: dict[str, Any]) -> None:
        """Replace the earlier results. `record` becomes run.json, with the list of files added."""
        files = {path.name: _fingerprint(path) for path in sorted(self.draft.iterdir())}
        self.write(RECORD, to_json(record | {"files": files}))
        earlier = self.owned()
        stale = [name for name in earlier if name not in files]
        self.write(STALE, json.dumps(stale))
        for path in self.draft.iterdir():
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        for name in files | earlier:
            target = self.path / name
            if os.path.lexists(target) and earlier.get(name) != _fingerprint(target):
                _set_aside(target)
        self.draft.rename(self.path / READY)
        if gone := [name for name in stale if (self.path / name).exists()]:
            log.info("removed the earlier run's %s. Use --out to keep runs apart.", ", ".join(gone))
        self.finish()

    def finish(self) -> None:
        """Move a complete draft into place, if there is one."""
        ready = self.path / READY
        if (ready / RECORD).exists():
            for name in [RECORD, *json.loads((ready / STALE).read_text("utf-8"))]:
                (self.path / Path(name).name).unlink(missing_ok=True)
            for path in sorted(ready.iterdir(), key=lambda each: each.name == RECORD):
                if path.name != STALE:
                    path.replace(self.path / path.name)
        shutil.rmtree(ready, ignore_errors=True)

    def owned(self) -> dict[str, str]:
        """The files that the last run wrote, with their fingerprints."""
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            record = json.loads((self.path / RECORD).read_bytes())
            if record["versions"]["psx"]:
                return {name: mark for name, mark in record["files"].items() if _is_plain(name)}
        return {}


@contextlib.contextmanager
def output_folder(path: Path) -> Iterator[Folder]:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write to {path}: {error.strerror}. Choose another --out."
        ) from None
    folder, lock = Folder(path), FileLock(path / ".psx-lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.info("waiting for another run that is writing to %s.", path)
        lock.acquire()
    try:
        folder.finish()
        for name in (RECORD, "table.csv"):
            if os.path.lexists(path / name) and not folder.owned():
                raise InputError(
                    f"{path / name} was not written by psx, or the run.json beside it is gone. "
                    "Move it, or choose another --out."
                )
        shutil.rmtree(folder.draft, ignore_errors=True)
        folder.draft.mkdir()
        yield folder
    finally:
        shutil.rmtree(folder.draft, ignore_errors=True)
        try:
            folder.finish()
        finally:
            lock.release()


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


def _set_aside(path: Path) -> None:
    names = (path.with_stem(f"{path.stem}.kept-{k}") for k in itertools.count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    path.rename(kept)
    log.warning("%s is not as psx left it, so it is kept as %s.", path, kept.name)
