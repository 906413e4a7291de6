"""Fit the data of one case to saved modes, on workers that each take some of the columns."""

import tempfile
from dataclasses import dataclass, field, fields
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pseudospec_cli.config.cases import Case
from pseudospec_cli.core.arrays import Array, as_times
from pseudospec_cli.core.balls import joined
from pseudospec_cli.core.data import Source, as_data
from pseudospec_cli.core.forcing import Forcing
from pseudospec_cli.core.solution import Fitted, Solution
from pseudospec_cli.core.solver import Solver
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.experiment.workers import Workers, gather
from pseudospec_cli.files.saved import read_modes

PARTS = 16  # each carries the modes, so they are few
LEAST = 50  # data in a part


@dataclass(frozen=True)
class SharedSolver(Solver):
    """Serves only the data of `case`. Workers make them anew, and read the file `modes`."""

    case: Case = field(kw_only=True)
    modes: bytes = field(kw_only=True)
    run: Workers = field(kw_only=True)

    def apply(self, data: Source, times: ArrayLike, forcing: Forcing | None = None) -> Solution:
        plain = Solver(**{each.name: getattr(self, each.name) for each in fields(Solver)})
        count = as_data(data, self.grid).count
        if forcing or self.forcing:  # its pieces in time are shared between the data
            return plain.apply(data, times, forcing)
        parts = np.array_split(np.arange(count), min(count // LEAST + 1, PARTS))
        found = gather(self.run, [partial(_fit, self.case, self.modes, part) for part in parts])
        starts, *rest = zip(*found, strict=True)
        fitted = Fitted([*map(joined, zip(*starts, strict=True))], *map(np.hstack, rest))
        return Solution(plain, as_times(times), fitted)


def _fit(case: Case, modes: bytes, columns: Array) -> Fitted:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "modes.npz").write_bytes(modes)
        trial = Trial(case, solver := read_modes(path))
        return solver.apply(trial.data.take(columns), trial.times).fitted
