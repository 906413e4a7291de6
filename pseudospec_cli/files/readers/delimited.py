"""Tables of numbers in text, as spreadsheets and programs save them."""

from pseudospec_cli import limits
from pseudospec_cli.files.contents import Contents, Wanted
from pseudospec_cli.files.source import Source
from pseudospec_cli.files.tables.parse import parse_table


def recognises(source: Source) -> bool:
    """Any text may be one, so this reader comes last."""
    return True


def read(source: Source, wanted: Wanted) -> Contents:
    longest = limits.MATRIX_LINE_BYTES if wanted.square or wanted.states else limits.LINE_BYTES
    longest = max(longest, 60 * (wanted.states or 0))
    return Contents.of(parse_table(source.pieces(longest), str(source), wanted))
