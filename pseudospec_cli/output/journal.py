"""The finished cases of a sweep, one JSON line each, so that they outlive the process."""

import contextlib
import hashlib
import json
import logging
import os
from pathlib import Path

from pseudospec_cli import __version__
from pseudospec_cli.errors import InputError
from pseudospec_cli.experiment.diagnosis import Message
from pseudospec_cli.experiment.plan import Plan
from pseudospec_cli.experiment.runner import Result

log = logging.getLogger(__name__)

NAME = ".psx-journal"
VERSION = 1
FIELDS = ("rows", "missed", "estimated", "pairs", "messages", "choice", "seconds")


class Journal:
    """`results` holds the cases that need not run again, and `saved` numbers those on disk.

    Failed cases are never saved.
    """

    def __init__(self, folder: Path, plan: Plan, resume: bool) -> None:
        self.path = folder / NAME
        config = json.dumps(plan.resolved(), sort_keys=True, default=str)
        self.header = {
            "format_version": VERSION,
            "psx": __version__,
            "config": hashlib.sha256(config.encode()).hexdigest(),
            "inputs": plan.hashes,
        }
        found = self._read(resume)
        self.results, self.saved = found if resume else {}, set(found)
        if found:
            self._append("")  # close a line that a kill may have cut short
        if found and not resume:
            log.info(
                "%d of these %d cases are saved from an earlier sweep. They run again; stop and "
                "add --resume to use them.",
                *(len(found), len(plan.cases)),
            )

    def add(self, index: int, result: Result) -> None:
        self.results[index] = result
        if result.error:
            return
        if not self.saved:
            self.path.write_text(json.dumps(self.header) + "\n", "utf-8")
        self._append(json.dumps({"case": index, **{key: getattr(result, key) for key in FIELDS}}))
        self.saved.add(index)

    def _append(self, line: str) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            file.write(line + "\n")
            file.flush()
            os.fsync(file.fileno())

    def _read(self, resume: bool) -> dict[int, Result]:
        entries = []
        for line in self.path.read_bytes().splitlines() if self.path.exists() else ():
            with contextlib.suppress(ValueError):
                entries.append(json.loads(line))
        if not entries:
            if resume:
                log.info("there is nothing to resume in %s, so every case runs.", self.path.parent)
            return {}
        what = {
            "config": "the config or its options",
            "inputs": "an input file",
            "format_version": "psx",
        }
        for key in (key for key in what if entries[0].get(key) != self.header[key]):
            fact = f"{what[key]} changed since the sweep in {self.path.parent} began"
            if resume:
                raise InputError(
                    f"cannot resume: {fact}. Undo the change, or leave out --resume to start again."
                )
            log.info("%s, so --resume cannot use its saved cases, and they are replaced.", fact)
            return {}
        if resume and entries[0].get("psx") != __version__:
            log.warning(
                "psx %s began this sweep, and this is %s. Its cases lack any later corrections; "
                "leave out --resume to run them again.",
                *(entries[0].get("psx"), __version__),
            )
        results = {entry.pop("case"): Result(**entry) for entry in entries[1:]}
        for result in results.values():
            result.messages = [Message(*message) for message in result.messages]
        return results
