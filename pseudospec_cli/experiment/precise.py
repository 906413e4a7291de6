"""A case with `digits`. Its numbers are taken as they were written, and not as doubles."""

import itertools
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np

from pseudospec_cli.core.linear import dense
from pseudospec_cli.digits import balls
from pseudospec_cli.digits.portrait import PrecisePortrait
from pseudospec_cli.digits.problem import Datum, Problem, constant, of_entries, of_formula
from pseudospec_cli.digits.solution import Rounded
from pseudospec_cli.digits.solve import SAMPLES, bits_for, served, solve
from pseudospec_cli.errors import InputError
from pseudospec_cli.experiment.settings import MATRICES, operator_of, rows_of
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.files.formula import Formula
from pseudospec_cli.files.names import state_index
from pseudospec_cli.files.numbers import read_number, remembered, written
from pseudospec_cli.files.ranges import listed
from pseudospec_cli.operators import Operator
from pseudospec_cli.spectra.portrait import Portrait, View

BINARY = {".npy", ".npz", ".mat", ".h5", ".hdf5"}


class PreciseTrial(Trial):
    def validate(self, needs_data: bool = True) -> None:
        if self.saved:
            raise InputError("saved modes are in double precision. Leave out digits.", "digits")
        super().validate(needs_data)
        bits_for(self.problem)

    @cached_property
    def operator(self) -> Operator:
        return served(operator_of(self.case), self.options)

    @cached_property
    def problem(self) -> Problem:
        settings = self.settings
        given = {key: _text(value) for key, value in self.parameters.items()}
        given |= {
            "times": _text(settings.get("times", [0])),
            "transpose": settings.get("transpose"),
        }
        given |= {
            key: self._entries(key) for key in MATRICES if key in {*settings, *self.case.files}
        }
        if settings.get("weight") == "mass":
            given["weight"] = given["mass"]
        data = self._data(given) if "initial" in settings else [constant(0)]
        norm = settings.get("norm", "l2")
        return Problem(self.operator, self.options, settings["digits"], given, data, norm)

    @cached_property
    def solution(self) -> Rounded:
        return solve(self.problem)

    @property
    def has_reference(self) -> bool:
        """The ball of a matrix's solution needs none, and that of diffusion is slow."""
        default = self.settings["operator"] == "convection"
        return "exact" in self.settings or self.settings.get("reference", default)

    def portrait_in(self, view: View) -> Portrait:
        return PrecisePortrait(view, self.problem)

    def judge(self, shows_bound: bool) -> None:
        """Leave remarks on the accuracy. The bound is dear, so it counts only where it is used."""
        solution, tolerance = self.solution, self.options.target
        choice = solution.solver.choice
        if tolerance and "N" in choice:
            picked = ", ".join(f"{key}: {choice[key]:g}" for key in ("c", "N") if key in choice)
            self.remarks[f"for tolerance {tolerance:g}, chose {picked}."] = False
        if not (tolerance or shows_bound or self.times.any()):
            return
        if not solution.ok.all():
            self.remarks[solution.shortfall()] = True
        elif (swamped := solution.swamped).any():
            text = (
                f"at t = {solution.t[swamped].min():g} the bound is as large as the solution, so "
                "none of its digits is assured there."
            )
            self.remarks[text] = not tolerance
        elif "N" in choice:
            text = "the digits are those of the expansion; 'bound' covers its distance from T_t f."
            self.remarks[text] = False

    def _entries(self, key: str) -> Any:
        value = self.settings.get(key)
        if isinstance(value, list):
            return _text(rows_of(self.settings, key))
        if key not in self.case.files:
            return None
        is_own = isinstance(value, str) and PurePath(value).suffix
        return self._read(
            dense(self.case.files[key]), str(value if is_own else self.settings["matrix"])
        )

    def _read(self, values: Any, name: str) -> Any:
        """A text file holds decimals, of which the doubles keep 15 digits."""
        if BINARY & {*PurePath(name.lower()).suffixes}:
            return values.tolist()
        parts = np.unique(np.r_[values.real.ravel(), values.imag.ravel()])
        if any(float(f"{each:.15g}") != each for each in parts) or abs(parts).max() >= 2**53:
            text = (
                f"{name} has entries with more than 15 digits. Each counts as the shortest decimal "
                "of its double; write the rows in the config to keep every digit."
            )
            self.remarks[text] = True
        return _text(values.tolist())

    def _data(self, given: dict[str, Any]) -> list[Datum]:
        grid, items = self.grid, self.settings["initial"]

        def data(item: Any) -> list[Datum]:
            samples = self.case.files.get(f"initial {item}")
            if (samples or isinstance(item, list)) and grid.is_spatial:
                raise InputError(SAMPLES, "initial")
            if samples:
                columns = self._read(samples.on(grid)(*grid.points).T, item)
                return [of_entries([*map(constant, column)]) for column in columns]
            if isinstance(item, list):
                return [of_entries([several(_text(listed(entry)))[0] for entry in item])]
            if isinstance(item, dict) and "formula" not in item:
                states = grid.names or [str(k + 1) for k in range(grid.size)]
                rows = {state_index(name, states): several(listed(v)) for name, v in item.items()}
                parts = [rows.get(k, [constant(0)]) for k in range(grid.size)]
                count = max(map(len, parts))
                return [of_entries([part[k % len(part)] for part in parts]) for k in range(count)]
            family = _text(item if isinstance(item, dict) else {"formula": item})
            text = family.pop("formula")
            if (number := read_number(text)) is not None:
                text = _text(remembered(number, text))
            formula = Formula(text, ["x", *family, *self.parameters])
            choices = (
                dict(zip(family, v, strict=True)) for v in itertools.product(*family.values())
            )
            return [of_formula(formula, given | choice) for choice in choices]

        def several(items: list[Any]) -> list[Datum]:
            return [datum for item in items for datum in data(item)]

        return data(items) if self.data.count == 1 < len(items) else several(items)

    def working(self) -> Any:
        return balls.working(bits_for(self.problem))


def _text(value: Any) -> Any:
    """Each number as the formula or the decimal that was written for it."""
    value = written(value)
    if isinstance(value, dict):
        return {key: _text(each) for key, each in value.items()}
    return [*map(_text, value)] if isinstance(value, list) else str(value)
