"""Open files, and decode text however it was saved."""

import codecs
import gzip
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from pseudospec_cli import limits
from pseudospec_cli.errors import InputError, PsxError

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a parser raises on a missing or damaged file into a message."""
    try:
        yield
    except PsxError:
        raise
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except Exception as error:  # third-party parsers raise anything on damaged input
        reason = str(error).rstrip(".") or type(error).__name__
        raise InputError(f"{path} is not a readable {kind} ({reason}). Save it again.") from None


def require_version(stored: dict[str, Any], newest: int, path: Path) -> None:
    """Refuse a file that a later psx wrote."""
    if stored["format_version"] > newest:
        raise InputError(
            f"{path} has format version {stored['format_version']}, and this psx reads up to "
            f"{newest}. Upgrade psx."
        )


def first_bytes(path: Path, count: int = 16) -> bytes:
    with reading(path, "file"), path.open("rb") as file:
        return file.read(count)


def read_text(path: Path, limit: int = limits.TEXT_BYTES) -> str:
    """The text of a file, gzipped or not, with every line ending turned into \\n."""
    opener = gzip.open if first_bytes(path, 2) == b"\x1f\x8b" else open
    with reading(path, "text file"):
        too_large = path.stat().st_size > limit
        if not too_large:
            with opener(path, "rb") as file:
                raw = _read_at_most(file, limit)
        if too_large or len(raw) > limit:
            raise InputError(
                f"{path} holds more than {limit / 1e6:.0f} MB of text, which is the limit. "
                "Put large arrays in a .npy, .npz or .mat file."
            )
        text = raw.decode(encoding_of(raw, path), "replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file, nor a format that psx knows. Save it as CSV.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _read_at_most(file: IO[bytes] | gzip.GzipFile, limit: int) -> bytes:
    """Read in pieces, because asking for `limit` bytes at once would allocate them."""
    raw = bytearray()
    while len(raw) <= limit and (piece := file.read(1 << 24)):
        raw += piece
    return bytes(raw)


def encoding_of(raw: bytes, path: Path | None = None) -> str:
    """The encoding of text that starts with these bytes. With `path`, a guess gets a note."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:400:2], raw[1:400:2]
    if max(even.count(0), odd.count(0)) > len(even) / 2:  # UTF-16 without its mark
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(raw)
    except UnicodeDecodeError:
        if path:
            log.info("%s is not UTF-8, so it is read as Windows-1252.", path)
        return "cp1252"
    return "utf-8"
