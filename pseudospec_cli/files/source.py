"""A file of arrays, unpacked and decoded as it is read, so that its start can be judged first."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from pseudospec_cli import limits
from pseudospec_cli.errors import InputError
from pseudospec_cli.files.numbers import PLAIN_SIGNS
from pseudospec_cli.files.text import encoding_of, first_bytes, reading

HEAD = 1 << 16  # bytes by which a format is known
PIECE = 1 << 18  # characters of text that are handled at once

_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}

Line = tuple[int, str]  # with its number
Piece = tuple[int, str]  # whole lines, with the number of the first


class Source:
    """`head` holds the first bytes, and `start` the same as text."""

    def __init__(self, path: Path) -> None:
        self.path = path
        mark = first_bytes(path)
        self._unpack = next((_PACKED[each] for each in _PACKED if mark.startswith(each)), None)
        with reading(path, "file"), self.stream() as file:
            self.head = file.read(HEAD)

    def __str__(self) -> str:
        return str(self.path)

    def stream(self) -> IO[bytes]:
        """The bytes, to be read in order."""
        return (self._unpack or open)(self.path, "rb")

    def open(self) -> IO[bytes]:
        """The bytes, for a reader that jumps about."""
        return io.BytesIO(self._unpacked) if self._unpack else self.stream()

    @cached_property
    def _unpacked(self) -> bytes:
        whole = io.BytesIO()
        with self.stream() as file:
            while piece := file.read(1 << 24):
                whole.write(piece)
                self._require_size(whole.tell())
        return whole.getvalue()

    @cached_property
    def start(self) -> str:
        text = self.head.decode(encoding_of(self.head), "replace")
        return _plain(text).replace("\r\n", "\n").replace("\r", "\n")

    def pieces(self, longest: int = limits.LINE_BYTES) -> Iterator[Piece]:
        """The text, with \\n for every line ending. No line may be longer than `longest`."""
        self._require_size(self.path.stat().st_size)
        encoding, number, size = encoding_of(self.head, self.path), 1, 0
        with io.TextIOWrapper(self.stream(), encoding, "replace") as file:
            while text := file.read(PIECE):
                text += (rest := file.readline(longest))
                if len(rest) == longest:
                    raise InputError(
                        f"{self}:{number + text[:-1].count(chr(10))}: this line has more than "
                        f"{longest:,} characters. Write one row a line, or save a .npy file."
                    )
                self._require_size(size := size + len(text))
                yield number, _plain(text)
                number += text.count("\n")

    def lines(self) -> Iterator[Line]:
        return (line for piece in self.pieces() for line in lines_of(piece))

    def text(self) -> str:
        return "".join(text for _, text in self.pieces(limits.TEXT_BYTES))

    def _require_size(self, size: int) -> None:
        if size > limits.TEXT_BYTES:
            raise InputError(
                f"{self} holds more than {limits.TEXT_BYTES / 1e6:.0f} MB, which is the limit for "
                "text and packed files. Put large arrays in a plain .npy, .npz or .mat file."
            )


def lines_of(piece: Piece) -> Iterator[Line]:
    return enumerate(piece[1].removesuffix("\n").split("\n"), piece[0])


def _plain(text: str) -> str:
    text = text.rstrip("\x1a")
    return text if text.isascii() else text.replace("\ufeff", "").translate(PLAIN_SIGNS)
