"""Run tasks here, in other processes, or on a Dask cluster. Each yields them as they finish."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from pseudospec_cli.core.threads import serial
from pseudospec_cli.errors import InputError
from pseudospec_cli.progress import track

log = logging.getLogger(__name__)

Task = Callable[[], Any]  # which can be pickled, with all its input
Finished = Generator[tuple[int, Any], None, None]  # the number of a task, and its result or Lost
Workers = Callable[[Mapping[int, Task]], Finished]


@dataclass(frozen=True)
class Lost:
    """Stands for the result of a task that never gave one."""

    reason: str = "its worker died while running it, perhaps for lack of memory."


def choose(jobs: int, scheduler: str | None) -> Workers:
    if scheduler and jobs > 1:
        raise InputError("--jobs and --scheduler are two ways to share the work. Give one.")
    if scheduler:
        from pseudospec_cli.experiment.cluster import on_cluster

        return partial(on_cluster, scheduler)
    return partial(in_processes, jobs) if jobs > 1 else here


def gather(run: Workers, tasks: Sequence[Task]) -> list[Any]:
    """The results of tasks that are parts of one job, in order. A lost one is done here."""
    numbered = {index: partial(_on_one_thread, task) for index, task in enumerate(tasks)}
    with closing(run(numbered)) as finished:
        results = dict(track(finished, "parts", len(tasks)))
    for index, result in results.items():
        if isinstance(result, Lost):
            log.warning("a part of the work is done here, because %s", result.reason)
            results[index] = tasks[index]()
    return [results[index] for index in range(len(tasks))]


def _on_one_thread(task: Task) -> Any:
    with serial():  # a worker shares its machine with others
        return task()


def here(tasks: Mapping[int, Task]) -> Finished:
    return ((index, task()) for index, task in tasks.items())


def in_processes(jobs: int, tasks: Mapping[int, Task]) -> Finished:
    """Each process has a pool to itself, so one that dies takes only its own task with it.

    That task gets one more try.
    """
    waiting, retried = list(tasks)[::-1], set()
    idle = [_pool() for _ in range(min(jobs, len(tasks)))]
    running: dict[Future[Any], tuple[int, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                with _ctrl_c_delayed():
                    index, pool = waiting.pop(), idle.pop()
                    running[_submit(pool, tasks[index])] = index, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, pool = running.pop(future)
                died = isinstance(future.exception(), BrokenProcessPool)
                idle.append(_pool() if died else pool)
                if died and index not in retried:
                    retried.add(index)
                    waiting.append(index)
                else:
                    yield index, Lost() if died else future.result()
    finally:
        for child in multiprocessing.active_children() if running else ():
            child.terminate()
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown()


def _pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _follow_parent)


def _submit(pool: ProcessPoolExecutor, task: Task) -> Future[Any]:
    try:
        return pool.submit(task)
    except BrokenProcessPool as error:  # it died while idle
        broken: Future[Any] = Future()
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
