"""Cut lines into cells, and tell numbers from text."""

import csv
import re
from dataclasses import dataclass
from functools import cached_property

from pseudospec_cli.files.numbers import UNSIGNED, read_number

_COMMENT = re.compile(r"""\s*["']?(#(?![A-Z/0]+[!?]|N/A|##+(,|;|$))|%|//|!)+""")  # not #DIV/0!
_TRAILING_COMMENT = re.compile(r" #.*|\t#(?![A-Z/0]+[!?]|N/A).*|\s(%|//|!) .*")
_SPACED_COMPLEX = re.compile(rf"(?<=[0-9.]) ([+-]) +(?={UNSIGNED}[ij])", re.I)
_PADDED_COMPLEX = re.compile(r"\([-+0-9.e ]+j\)")
_FORTRAN_COMPLEX = re.compile(r"\( *({0}) *, *({0}) *\)".format(r"-?\d*\.\d*(?:[eEdD][-+]?\d+)?"))
_PLAIN, _DIGIT = re.compile(rf"[+-]?{UNSIGNED}"), re.compile("[0-9]")
_SPOILT = re.compile(
    r"[-+(<>~=$€£]*[.,]?\d[-+\d.,;:/' ]*(e[-+]?\d+)?\)?( ?[%$€£]| [\w/^-]{1,5})?"
    r"|(?!\[\d+,?\]$)[][{}()]*[-+]?[\d.]+(e[-+]?\d+)?[][{}();,*]*"
    r"|[-+]?(nan|inf|infinity)|n/?a|null|none|missing|#\S+|\?+|\.\.\.|…|⋯|⋮",
    re.I,
)


def is_number(cell: str) -> bool:
    """A bare i or inf is more likely a name."""
    if _PLAIN.fullmatch(cell):
        return True
    return bool(_DIGIT.search(cell)) and read_number(cell.replace(",", ".")) is not None


def is_spoilt(cell: str) -> bool:
    """Whether a cell stands where a number should: 1.5 mg, 5%, NA or #DIV/0!."""
    return bool(_SPOILT.fullmatch(cell)) and cell not in ("Na", "inf", "Inf")


def uncommented(line: str) -> tuple[str, bool]:
    """A line without the marks of a comment, and whether all of it is one."""
    if mark := _COMMENT.match(line):
        return line[mark.end() :].strip(), True
    line = _FORTRAN_COMPLEX.sub(r"\1+\2j", line) if "(" in line else line
    return _TRAILING_COMMENT.sub("", line).strip(" "), False


def split(line: str, delimiter: str) -> list[str]:
    """A space stands for any run of blanks. Then words before the numbers make one cell."""
    if delimiter == " ":
        line = _SPACED_COMPLEX.sub(r"\1", line.replace("\t", " ").strip().rstrip(";"))
        line = _PADDED_COMPLEX.sub(lambda match: match[0].replace(" ", ""), line)
    elif delimiter == ",":
        line = line.removesuffix(";")
    if '"' not in line:
        cells = line.split() if delimiter == " " else line.split(delimiter)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    cells = [cell.strip() for cell in cells]
    if delimiter == " " and len(cells) > 2 and not is_number(cells[0]):
        first = next((k for k, c in enumerate(cells) if is_number(c) or is_spoilt(c)), 0)
        cells[:first] = [" ".join(cells[:first])] * bool(first)
    return cells


@dataclass(frozen=True)
class Row:
    """A line near the start of a file."""

    number: int
    text: str
    is_comment: bool
    delimiter: str = " "

    @cached_property
    def cells(self) -> list[str]:
        return split(self.text, self.delimiter)

    @cached_property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))

    @cached_property
    def count(self) -> int:
        """Of its numbers."""
        return 0 if self.is_comment else sum(map(is_number, self.filled))

    @property
    def is_prose(self) -> bool:
        """Whether it is a sentence that happens to hold numbers."""
        words = self.text.split()
        is_wordy = self.delimiter == " " and len(words) > self.count + 1
        return is_wordy and not is_number(words[0])

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""
