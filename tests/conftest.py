import csv
import shlex
from dataclasses import dataclass
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from pseudospec_cli.cli.commands import main
from pseudospec_cli.core.threads import serial

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    """Each test works in an empty folder, on one thread."""
    monkeypatch.chdir(tmp_path)
    with serial():
        yield


@dataclass
class Outcome:
    """`rows` is out/table.csv as the command left it, with numbers as numbers."""

    out: str
    err: str
    rows: list

    def column(self, name):
        return [row[name] for row in self.rows]


def _number(text):
    try:
        return float(text)
    except ValueError:
        return text


@pytest.fixture
def cli():
    """Run a command line, and check its exit status. An uncaught exception fails the test.

    `config` is written to c.yaml. Results go to out/ unless `out` is false.
    """

    def run(line, config=None, status=0, out=True):
        if config is not None:
            Path("c.yaml").write_text(config, "utf-8")
        words = shlex.split(line)
        if (
            out
            and words[0] in ("run", "sweep", "compare", "portrait", "apply")
            and "--out" not in words
        ):
            words += ["--out", "out"]
        result = CliRunner().invoke(main, words, catch_exceptions=False, prog_name="psx")
        assert result.exit_code == status, result.output
        table = Path("out/table.csv")
        lines = table.read_text("utf-8").splitlines() if table.exists() else []
        rows = [{k: _number(v) for k, v in row.items()} for row in csv.DictReader(lines)]
        return Outcome(result.stdout, result.stderr, rows)

    return run
