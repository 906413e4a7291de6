"""Control of BLAS threads, and threads for the work that BLAS does not share."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController

from pseudospec_cli.core.arrays import CACHED_ENTRIES, Array

SMALL = 700  # the order of matrix below which one thread is the faster

_controller = cache(ThreadpoolController)
_lock, _depth = threading.Lock(), 0
_limiter: Any = None


@contextmanager
def serial(wanted: bool = True) -> Iterator[None]:
    """Run on one BLAS thread.

    NumPy and SciPy each bring a pool whose idle threads spin. Work that alternates between the
    two on small matrices runs several times faster without either.
    """
    global _depth, _limiter
    if not wanted:
        yield
        return
    # The limit is the whole process's, so the first thread in sets it and the last out lifts it.
    with _lock:
        _depth += 1
        _limiter = _limiter or _controller().limit(limits=1)
    try:
        yield
    finally:
        with _lock:
            _depth -= 1
            if not _depth:
                _limiter.restore_original_limits()
                _limiter = None


def by_columns(work: Callable[[Array], Array], block: Array, width: int) -> Array:
    """work(block), for work that treats each column alone; if large, so many columns at a time."""
    if block.size < CACHED_ENTRIES or block.ndim == 1 or block.shape[1] <= width:
        return work(block)
    groups = [block[:, start : start + width] for start in range(0, block.shape[1], width)]
    return np.vstack([each.T for each in _pool(os.getpid()).map(work, groups)]).T


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Kept, since starting threads takes milliseconds. A forked process needs its own."""
    return ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
