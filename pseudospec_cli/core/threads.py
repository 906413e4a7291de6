"""Control of BLAS threads."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController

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
