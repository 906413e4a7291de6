"""Many digits, in python-flint's ball arithmetic: each number carries a proof of its own error."""

from importlib.util import find_spec

from pseudospec_cli.errors import InputError

if find_spec("flint") is None:
    raise InputError(
        "digits needs python-flint. Run 'pip install python-flint' (the extra digits), or leave "
        "out digits.",
        "digits",
    )
