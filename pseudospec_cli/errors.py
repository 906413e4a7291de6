"""The errors that psx raises on purpose. Each message gives the fact and the remedy."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager


class PsxError(Exception):
    """A failure that the user can act on, so it is shown without a traceback."""

    exit_status = 1


class InputError(PsxError, ValueError):
    """Bad input. `key` names the config key at fault, so that its line can be given."""

    exit_status = 2

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class SolveError(PsxError, ArithmeticError):
    """The input is well formed, but has no answer in double precision."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than was asked, or than it looks."""


@contextmanager
def about(key: str) -> Iterator[None]:
    """Mark an InputError raised inside as the fault of this config key."""
    try:
        yield
    except InputError as error:
        error.key = key
        raise


@contextmanager
def blame(origin: str, origins: Mapping[str, str] | None = None) -> Iterator[None]:
    """Put in front of an InputError the place of its key, or else `origin`."""
    try:
        yield
    except InputError as error:
        place = (origins or {}).get(error.key or "", origin)
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def suggest(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """The remedy for an unknown name: the nearest valid one, or else all of them."""
    by_lower = {choice.lower(): choice for choice in choices}
    if near := difflib.get_close_matches(word.lower(), by_lower, n=1):
        return f"Did you mean '{by_lower[near[0]]}'?"
    return otherwise or f"Choose from: {', '.join(by_lower.values())}."


def quoted(value: object) -> str:
    """A user's value, cut to a length that suits a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
