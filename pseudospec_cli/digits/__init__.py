"""Many digits, in python-flint's ball arithmetic: each number carries a proof of its own error."""

from importlib import import_module
from importlib.util import find_spec

from pseudospec_cli.errors import InputError

# Before version 0.9, its fractions could not become floats.
if find_spec("flint") is None or not hasattr(import_module("flint").fmpq, "__float__"):
    raise InputError(
        "digits needs python-flint 0.9 or later. Run 'pip install python-flint --upgrade' (the "
        "extra digits), or leave out digits.",
        "digits",
    )
