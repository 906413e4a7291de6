"""Progress bars for long loops. They are off unless the command line turns them on."""

import sys
from collections.abc import Iterable
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

enabled = ContextVar("progress", default=False)


def track(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """Iterate, with a bar if stderr is a terminal and the loop outlasts two seconds."""
    if not (enabled.get() and sys.stderr.isatty()):
        return items
    from tqdm import tqdm

    return tqdm(items, desc=label, total=total, delay=2, leave=False)
