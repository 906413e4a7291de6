"""Excel's .xlsx files. Each sheet is a table, and goes by its name if there are several."""

import itertools
import logging
import re
import warnings
from collections.abc import Iterator
from typing import Any

from pseudospec_cli.errors import InputError
from pseudospec_cli.files.contents import Contents, Variable, Wanted
from pseudospec_cli.files.numbers import PLAIN_SIGNS
from pseudospec_cli.files.source import Piece, Source
from pseudospec_cli.files.tables.parse import parse_table

log = logging.getLogger(__name__)


def recognises(source: Source) -> bool:
    return source.head.startswith(b"PK") and bool(re.search(rb"xl/\w+[./]", source.head))


def read(source: Source, wanted: Wanted) -> Contents:
    import openpyxl

    found, failures = Contents(), []
    with source.open() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that it would not save
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            try:
                table = parse_table(_pieces(sheet), f"{source}[{sheet.title}]", wanted, "\t")
                found.arrays[sheet.title] = Variable.of(table)
            except InputError as error:
                failures.append(str(error))
    spoilt = [failure for failure in failures if "holds no row of numbers" not in failure]
    if failures and not found.arrays:
        hint = " A formula has no value until a spreadsheet has saved it."
        raise InputError((failure := (spoilt or failures)[0]) + hint * ("holds no" in failure))
    for failure in spoilt:
        log.warning("a sheet is passed over. %s", failure)
    return found


def _pieces(sheet: Any) -> Iterator[Piece]:
    """The rows as lines, with tabs between the cells."""
    sheet.reset_dimensions()  # some programs declare a wrong size
    lines = ("\t".join(map(_text, row)).rstrip("\t") for row in sheet.iter_rows(values_only=True))
    for first in itertools.count(1, 100):
        if not (some := list(itertools.islice(lines, 100))):
            return
        yield first, "\n".join(some) + "\n"


def _text(value: Any) -> str:
    if isinstance(value, str):
        return " ".join(value.translate(PLAIN_SIGNS).replace('"', "'").split())
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)
