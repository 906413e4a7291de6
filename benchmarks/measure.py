"""Time a piece of work and take its peak memory, each in a process of its own."""

import multiprocessing
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from pseudospec_cli.core.arrays import Array

CHECKED = 20  # data whose answers are sent back to be checked
BUDGET = 3.0  # seconds of repeats for each setting of the threads


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float
    answer: Any = None


Row = tuple[str, Measurement, float | None]  # who, how it went, and its error


def require(condition: bool, failure: str) -> None:
    if not condition:
        raise SystemExit(f"benchmark failed: {failure}")


def measure(work: Callable[..., Array], *arguments: Any) -> Measurement:
    """The best time over repeats, with one BLAS thread and with all, whichever is faster."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, work, *arguments).result()


def measure_here(work: Callable[..., Array], *arguments: Any) -> Measurement:
    """The same in this process and with fewer repeats, where memory is of no interest."""
    return replace(_measure(work, *arguments, budget=BUDGET / 6), megabytes=0)


def _measure(work: Callable[..., Array], *arguments: Any, budget: float = BUDGET) -> Measurement:
    times: list[float] = []
    for threads in (1, None):
        deadline = time.perf_counter() + budget
        with threadpool_limits(threads):
            while (start := time.perf_counter()) < deadline:
                result = work(*arguments)
                times.append(time.perf_counter() - start)
                answer = result[:, :, :CHECKED].copy() if result.ndim == 3 else result
                del result
    return Measurement(min(times), _peak_megabytes(), answer)


def _peak_megabytes() -> float:
    """Linux's own count. That of getrusage would include the parent's peak."""
    status = Path("/proc/self/status").read_text()
    return float(status.split("VmHWM:")[1].split()[0]) / 1024


def measure_commands(commands: list[list[str]], folder: str) -> list[Measurement]:
    """The best time of whole Python processes, run in turns so that all meet the same load."""

    def seconds(arguments: list[str]) -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start

    rounds = [[seconds(arguments) for arguments in commands] for _ in range(20)]
    return [Measurement(min(times), 0) for times in zip(*rounds, strict=True)]


def measure_psx(arguments: list[str], folder: str) -> Measurement:
    """A psx command at its best of three, without the start-up that would hide its growth."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure_psx, [*arguments, "--out", folder]).result()


def _measure_psx(arguments: list[str]) -> Measurement:
    from click.testing import CliRunner

    from pseudospec_cli.cli.commands import main

    times = []
    for _ in range(3):
        start = time.perf_counter()
        if (result := CliRunner().invoke(main, arguments)).exit_code:
            raise RuntimeError(result.output)
        times.append(time.perf_counter() - start)
    return Measurement(min(times), _peak_megabytes())
