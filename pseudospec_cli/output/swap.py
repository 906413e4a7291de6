"""Exchange the files of a folder for new ones, all together or not at all.

The new files wait in a hidden folder, with a second link to each file that they will displace.
They are moved into place, run.json last. If a kill falls within those few renames, the folder has
no run.json, and the next run finishes the move. If a file will not go, the links undo it.
"""

import contextlib
import itertools
import json
import logging
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from pseudospec_cli.errors import PsxError
from pseudospec_cli.output.table import to_json

log = logging.getLogger(__name__)

RECORD = "run.json"
READY = ".psx-ready"
# Inside it: the displaced files, those of them that are the user's, and the names that lapse.
EARLIER, KEPT, STALE = ".psx-earlier", ".psx-kept", ".psx-stale"


def prepare(draft: Path, stale: list[str], kept: Iterable[str]) -> None:
    """Make a complete draft ready. The `stale` files will go, and the `kept` ones be renamed."""
    folder, names = draft.parent, [path.name for path in draft.iterdir()]
    (draft / STALE).write_text(json.dumps(stale), "utf-8")
    for path in draft.iterdir():
        with contextlib.suppress(PermissionError), path.open("rb+") as file:  # a link may be held
            os.fsync(file.fileno())
    for side, some in ((EARLIER, [*names, *stale]), (KEPT, kept)):
        (draft / side).mkdir()
        for path in (folder / name for name in some):
            if path.is_dir() and not path.is_symlink():
                _set_aside(path, path)
            elif os.path.lexists(path):
                link(path, draft / side / path.name)
    draft.rename(folder / READY)


def finish(folder: Path) -> None:
    """Move the files that are ready into place, if there are any."""
    ready = folder / READY
    if (ready / RECORD).exists():
        new = sorted(ready.glob("[!.]*"), key=lambda path: path.name == RECORD)
        try:
            for name in [RECORD, *json.loads((ready / STALE).read_text("utf-8"))]:
                (target := folder / Path(name).name).unlink(missing_ok=True)
            for path in new:
                path.replace(target := folder / path.name)
        except OSError as error:
            raise PsxError(
                f"cannot replace {target}: {error.strerror}. Close the program that holds it. The "
                f"earlier results are untouched, and the new ones are in {_undo(folder)}."
            ) from None
    for path in list(ready.glob(f"{KEPT}/*")):
        _set_aside(path, folder / path.name)
    shutil.rmtree(ready, ignore_errors=True)


def link(path: Path, other: Path) -> None:
    """A second name for a file, or a copy where the file system has no such thing."""
    try:
        os.link(path, other, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(path, other, follow_symlinks=False)


def one_deeper(record: dict[str, object]) -> dict[str, object]:
    """A record for a subfolder, from which the way back to the inputs is a step longer."""
    return record | ({"folder": Path("..", str(record["folder"]))} if "folder" in record else {})


def _undo(folder: Path) -> Path:
    """Put the earlier files back, and the new ones in a folder of their own."""
    ready = folder / READY
    record = json.loads((ready / RECORD).read_bytes())
    for name in record["files"]:
        if not (ready / name).exists() and (folder / name).exists():
            (folder / name).rename(ready / name)
    for path in sorted(ready.glob(f"{EARLIER}/*"), key=lambda path: path.name == RECORD):
        if not os.path.lexists(folder / path.name):
            path.rename(folder / path.name)
    for side in (KEPT, EARLIER):
        shutil.rmtree(ready / side, ignore_errors=True)
    ready.rename(spare := _free(folder / f"new-{k}" for k in itertools.count(1)))
    with contextlib.suppress(OSError):
        (spare / STALE).unlink()
        (spare / RECORD).write_text(to_json(one_deeper(record)), "utf-8")
    return spare


def _set_aside(path: Path, place: Path) -> None:
    kept = _free(place.with_stem(f"{place.stem}.kept-{k}") for k in itertools.count(1))
    path.rename(kept)
    log.warning("%s is not as psx left it, so it is kept as %s.", place, kept.name)


def _free(paths: Iterable[Path]) -> Path:
    return next(path for path in paths if not os.path.lexists(path))
