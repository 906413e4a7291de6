"""Control of BLAS threads."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController

SMALL = 700  # the order of matrix below which one thread is the faster

_controller = cache(ThreadpoolController)


@contextmanager
def serial(wanted: bool = True) -> Iterator[None]:
    """Run on one BLAS thread.

    NumPy and SciPy each bring a pool whose idle threads spin. Work that alternates between the
    two on small matrices runs several times faster without either.
    """
    with _controller().limit(limits=1 if wanted else None):
        yield
