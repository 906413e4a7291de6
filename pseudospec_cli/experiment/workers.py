"""Run cases here, in other processes, or on a Dask cluster. Each yields them as they finish."""

import multiprocessing
import os
import signal
import sys
import threading
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial

from pseudospec_cli.config.cases import Case
from pseudospec_cli.errors import InputError, PsxError
from pseudospec_cli.experiment.columns import Column
from pseudospec_cli.experiment.runner import Result, failure, try_case

Finished = Generator[tuple[int, Result], None, None]
Workers = Callable[[Mapping[int, Case], Sequence[Column]], Finished]

DIED = "its worker died while running it, perhaps for lack of memory."
PATIENCE = 10  # seconds to wait for a cluster to answer, and for its first worker


def here(cases: Mapping[int, Case], columns: Sequence[Column]) -> Finished:
    return ((index, try_case(case, columns)) for index, case in cases.items())


def in_processes(jobs: int, cases: Mapping[int, Case], columns: Sequence[Column]) -> Finished:
    """Each process has a pool to itself, so one that dies takes only its own case with it.

    That case gets one more try.
    """
    waiting, retried = list(cases)[::-1], set()
    idle = [_pool() for _ in range(min(jobs, len(cases)))]
    running: dict[Future[Result], tuple[int, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                with _ctrl_c_delayed():
                    index, pool = waiting.pop(), idle.pop()
                    running[_submit(pool, cases[index], columns)] = index, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, pool = running.pop(future)
                died = isinstance(future.exception(), BrokenProcessPool)
                idle.append(_pool() if died else pool)
                if died and index not in retried:
                    retried.add(index)
                    waiting.append(index)
                else:
                    yield index, failure(cases[index], columns, DIED) if died else future.result()
    finally:
        for child in multiprocessing.active_children() if running else ():
            child.terminate()
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown()


def _pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _follow_parent)


def _submit(pool: ProcessPoolExecutor, case: Case, columns: Sequence[Column]) -> Future[Result]:
    try:
        return pool.submit(try_case, case, columns)
    except BrokenProcessPool as error:  # it died while idle
        broken: Future[Result] = Future()
        broken.set_exception(error)
        return broken


@contextmanager
def _ctrl_c_delayed() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends, and keep it from any process that the block starts.

    A process inherits the signal mask, so it prints no traceback even while it imports. The mask
    covers only this thread, so a handler notes what the others receive.
    """
    pressed = []
    handler = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    if sys.platform != "win32":
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
    if pressed:
        signal.raise_signal(signal.SIGINT)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and exit when it does, even if it was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def on_cluster(address: str, cases: Mapping[int, Case], columns: Sequence[Column]) -> Finished:
    """Cases carry their input files, so workers need psx but no shared file system."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Run 'pip install distributed' (the extra dask)."
        ) from None
    try:
        client = distributed.Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Check the address, which looks "
            "like tcp://HOST:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, PATIENCE)
        except TimeoutError:
            raise PsxError(f"the cluster at {address} has no workers. Start one.") from None
        futures = {
            # Wrapped, because Dask would search dataclass arguments for task keys.
            client.submit(partial(try_case, case, columns), key=f"psx-{uuid.uuid4()}"): index
            for index, case in cases.items()
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            index = futures[future]
            try:
                result = future.result()
            except Exception as error:  # a killed worker, a lost scheduler, a missing psx
                result = failure(cases[index], columns, f"{type(error).__name__}: {error}")
            yield index, result
