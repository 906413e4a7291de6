"""What the runner needs from an operator."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.core.data import Data
from pseudospec_cli.core.forcing import Forcing
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.options import Options
from pseudospec_cli.core.solution import Solution
from pseudospec_cli.errors import InputError
from pseudospec_cli.spectra.portrait import Portrait, View


class Operator(ABC):
    """A generator A. The arguments of its constructor are config keys."""

    option_keys: ClassVar[tuple[str, ...]]  # the fields of Options that apply to it
    grid: Grid  # the points at which data are given
    forcing: Forcing | None = None

    @property
    def is_driven(self) -> bool:
        """If so, the data default to 0."""
        return self.forcing is not None

    @abstractmethod
    def validate(self, options: Options) -> None:
        """Refuse, without real work, options that cannot serve this operator."""

    @abstractmethod
    def solve(self, data: Data, times: Array, options: Options, general: bool = False) -> Solution:
        """Find modes for these data and times, and evolve them.

        `general` asks for modes that serve other data too, where that is affordable.
        """

    @abstractmethod
    def reference(self, data: Data, times: Array, grid: Grid) -> Array:
        """T_t f as [time, point, datum], by a method that uses no modes."""

    @abstractmethod
    def reference_is_cheap(self, count: int, times: Array) -> bool:
        """Whether `reference` takes a few seconds at most for `count` data."""

    @abstractmethod
    def portrait(self, view: View) -> Portrait:
        """Its eigenvalues, pseudospectra and growth."""

    def kernel(self, grid: Grid, time: float) -> Array:
        """The integral kernel of T_t, indexed [x, y]."""
        raise InputError("this operator has no kernel. Leave out the kernel column or figure.")

    def notes(self) -> list[str]:
        """What a user should know about the meaning of the results."""
        return []

    def doubts(self, data: Data) -> list[str]:
        """The `warnings`, and any that depend on the data."""
        return self.warnings()

    def warnings(self) -> list[str]:
        """Reasons to doubt the results that the bound does not show."""
        return []


def require_positive(key: str, value: float | None) -> None:
    if value is not None and not 0 < value < math.inf:
        raise InputError(f"{key} = {value:g} is out of range. Use a positive number.", key)
