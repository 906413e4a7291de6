"""Run tasks on a Dask cluster, whose workers need psx but no shared files.

Tasks and results travel as bytes. The scheduler unpickles whatever else it is sent, and would then
need psx too.
"""

import asyncio
import logging
import pickle
import threading
import uuid
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from pseudospec_cli import __version__
from pseudospec_cli.errors import InputError, PsxError
from pseudospec_cli.experiment.workers import Finished, Lost, Task

log = logging.getLogger(__name__)

PATIENCE = 10  # seconds to wait for a cluster to answer, and for its first worker
_SILENCE = (OSError, asyncio.TimeoutError)  # the latter is no OSError before Python 3.11


def on_cluster(address: str, tasks: Mapping[int, Task]) -> Finished:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Run 'pip install distributed' (the extra dask)."
        ) from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs tracebacks
    try:
        client = distributed.Client(address, timeout=PATIENCE, set_as_default=False)
    except (*_SILENCE, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Check the address, which looks "
            "like tcp://HOST:8786."
        ) from None
    with client, _watched(client, address):
        try:
            client.wait_for_workers(1, PATIENCE)
        except _SILENCE:
            raise PsxError(f"the cluster at {address} has no workers. Start one.") from None
        try:
            futures = {
                client.submit(
                    pickle.loads, pickle.dumps(_Parcel(task)), key=f"psx-{uuid.uuid4()}"
                ): k
                for k, task in tasks.items()
            }
            for future in distributed.as_completed(futures, loop=client.loop):
                try:
                    reply = future.result()
                except distributed.KilledWorker:
                    yield futures[future], Lost()
                except (ImportError, AttributeError):
                    raise _needs_psx("no psx, or an earlier one") from None
                else:
                    yield futures[future], _opened(reply)
        except (OSError, CancelledError, asyncio.CancelledError, RuntimeError):
            if client.status == "running":
                raise
            raise PsxError(f"the scheduler at {address} was lost. Start it again.") from None


@contextmanager
def _watched(client: Any, address: str) -> Iterator[None]:
    """Dask waits in silence when every worker is gone. A queue may yet send more, so psx warns."""
    done = threading.Event()

    def watch() -> None:
        had_workers = True
        with suppress(Exception):  # the main thread reports a lost scheduler
            while not done.wait(PATIENCE + 1):
                has_workers = bool(client.nthreads())
                if had_workers and not has_workers:
                    log.warning(
                        "the cluster at %s has lost all its workers. Start one, or press Ctrl-C.",
                        address,
                    )
                had_workers = has_workers

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


@dataclass(frozen=True)
class _Parcel:
    """Unpickling it runs the task."""

    task: Task

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, (__version__, pickle.dumps(self.task))


def _versions() -> dict[str, str]:
    return {"psx": __version__, "NumPy": np.__version__, "SciPy": scipy.__version__}


def _run(version: str, task: bytes) -> tuple[dict[str, str], bytes]:
    """On a worker. Each task checks the version, since workers may join at any time."""
    try:
        result = pickle.loads(task)() if version == __version__ else None
    except Exception as error:
        result = error if isinstance(error, PsxError) else Lost(f"{type(error).__name__}: {error}")
    return _versions(), pickle.dumps(result)


def _opened(reply: tuple[dict[str, str], bytes]) -> Any:
    theirs, ours = reply[0], _versions()
    if theirs["psx"] != ours["psx"]:
        raise _needs_psx(f"psx {theirs['psx']}")
    if others := [f"{name} {theirs[name]}" for name in ours if theirs[name] != ours[name]]:
        log.info(
            "a worker has %s, so last digits may differ from a run here.", " and ".join(others)
        )
    if isinstance(result := pickle.loads(reply[1]), PsxError):
        raise result
    return result


def _needs_psx(found: str) -> PsxError:
    return PsxError(f"a worker of the cluster has {found}. Install psx {__version__} on each.")
