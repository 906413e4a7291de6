"""The lock that keeps two runs from writing to one folder at once."""

import logging
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

log = logging.getLogger(__name__)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    if not _has_locks(folder):
        log.warning("%s cannot be locked. Let only one run at a time write to it.", folder)
        yield
        return
    lock = FileLock(folder / ".psx-lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.info("waiting for another run that is writing to %s.", folder)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Some network file systems have none, and filelock may take that for a lock that is held."""
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(prefix=".psx-", dir=folder) as file:
            try:
                fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
    return True
