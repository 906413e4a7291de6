"""Independent pieces of work, and the way to run them that needs no set-up."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from pseudospec_cli.core.threads import serial
from pseudospec_cli.progress import track

Task = Callable[[], Any]  # picklable, so that it can run on another machine
Spread = Callable[[Sequence[Task]], Iterable[Any]]  # gives their results in order

MAX_THREADS = 4  # each may hold a sparse factorisation


def on_threads(tasks: Sequence[Task]) -> list[Any]:
    """SuperLU and BLAS let go of the interpreter, so threads use the other cores."""
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_THREADS))
    try:
        with serial():
            return list(track(pool.map(lambda task: task(), tasks), "portrait", len(tasks)))
    finally:
        pool.shutdown(cancel_futures=True)
