"""Solve u' = Au for non-normal A by expansion in pseudomodes, with an error bound.

The names in `__all__` are the public interface. They load on first use, so that the command line
starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from pseudospec_cli.api import *  # noqa: F403

__all__ = [  # noqa: F405
    "AccuracyWarning",
    "Convection",
    "ConvectionDiffusion",
    "Differential",
    "Expansion",
    "InputError",
    "Pde",
    "Portrait",
    "PsxError",
    "Solution",
    "SolveError",
    "Solver",
    "apply",
    "build",
    "load",
    "portrait",
    "read_matrix",
    "save",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("pseudospec_cli.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
