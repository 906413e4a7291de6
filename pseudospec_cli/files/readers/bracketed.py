"""Arrays in brackets: JSON, what NumPy prints, Mathematica's lists, and A = [1 2; 3 4].

Nothing is evaluated. Whatever stands outside the brackets and could change them is refused.
"""

import contextlib
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.errors import InputError, blame, quoted
from pseudospec_cli.files.contents import Contents, Labelled, Variable, Wanted
from pseudospec_cli.files.numbers import UNSIGNED, read_number
from pseudospec_cli.files.source import Source
from pseudospec_cli.files.tables.numbering import SLACK

_COMMENT = re.compile(
    r"(?:[%#]|(?<!\d)//).*|\(\*(?s:.*?)\*\)|^(?:import|from) .*|^clear.*|^```.*", re.M
)
_SCALARS = rf"(?:\s*\w+ *= *[-+]?{UNSIGNED} *;?(?=\s))*"
_CALL = r"(?:np\.|numpy\.|sp\.)?(?:array|[Mm]atrix|sparse)\(\s*"
_OPENING = re.compile(rf"{_SCALARS}\s*(?:([A-Za-z][\w.]*)\s*:?=\s*)?(?:{_CALL})?(?=[\[{{])", re.I)
_CLOSING = re.compile(r"(?:,\s*dtype=[\w.]+)?(?:\s*\))?(\.T\b|\.?')?[ \t]*(?:[;,]|\n|$)")
_COMPUTED = re.compile(r"\s*\w+ *=.*[\[{][-+ ]*\d[^\]}\n]*[ ,;]")  # as in A = k * [1 2; 3 4]
_TITLE = re.compile(r"\[(?:[^][\n]*\][\s,;]*[-+\d.]|,|\s*[^\W\d])")  # or R's [1] and [,1]
_JOINED = re.compile(rf"(?<=[\d.])\s*([-+])\s+(?={UNSIGNED} ?\*?[ij])", re.I)  # 1 + 2i
_PADDED = re.compile(rf"(?<=[\d.])\s+(?=[-+]{UNSIGNED}j)")  # NumPy's 1. +2.j


def recognises(source: Source) -> bool:
    text = _COMMENT.sub("", source.start)
    if opening := _OPENING.match(text):
        return not _TITLE.match(text, opening.end())
    return bool(_COMPUTED.match(text))


def read(source: Source, wanted: Wanted) -> Contents:
    _require_room(source, wanted)
    found, text = Contents(), source.text()
    with blame(str(source)):
        try:
            tree = json.loads(text)
        except ValueError as error:
            if re.match(r'[\s\[]*\{\s*"', text):
                raise InputError(f"this is not valid JSON ({error}). Save it again.") from None
            tree = _statements(_COMMENT.sub("", text), wanted)
        _add(found, "", tree)
    return found


def _require_room(source: Source, wanted: Wanted) -> None:
    """Refuse a list whose start is already too long for its use."""
    if wanted.square and (first := re.match(r"\s*\[(?:\s*\[([^][]*)\]|[^][]*$)", source.start)):
        width = len(_entries(first[1])) if first[1] else 1
        if (rows := source.start.count("[" if first[1] else ",")) > width + SLACK and (
            first[1] or not re.search("[;\n]", source.start)
        ):
            raise InputError(
                f"{source} has {width} column(s) and {rows - 1} rows or more, but u' = Au needs a "
                "square matrix. Check that it is the right file."
            )


def _statements(text: str, wanted: Wanted) -> Any:
    """The arrays by name. Those without one are the rows of a single array."""
    named, rows, at = {}, [], 0
    while not re.compile(rf"{_SCALARS}\s*$").match(text + "\n" * (len(text) - at < 999), at):
        opening = _OPENING.match(text, at) or _refuse(text, at)
        tree, end = _group(text, opening.end(), wanted)
        closing = _CLOSING.match(text, end) or _refuse(text, end)
        if closing[1]:
            tree = _numbers(tree).T.conj() if closing[1] == "'" else _numbers(tree).T
        if opening[1]:
            named[opening[1]] = tree
        else:
            rows.append(tree)
        at = closing.end()
    if named and rows:
        raise InputError("some of its arrays have no name. Write each as in A = [1 2; 3 4].")
    return named or (rows[0] if len(rows) == 1 else rows)


def _refuse(text: str, at: int) -> Any:
    at += len(text[at:]) - len(text[at:].lstrip())
    line, found = text.count("\n", 0, at) + 1, text[at : at + 80].split("\n")[0]
    raise InputError(
        f"line {line} has {quoted(found) if found else 'an open bracket'}, which is not "
        "understood. Write only numbers in matching brackets; nothing is computed."
    )


def _group(text: str, start: int, wanted: Wanted) -> tuple[Any, int]:
    """The nested lists that open at `start`, and where they end."""
    stack: list[list[Any]] = [[]]
    at, last = start, ""
    for bracket in re.compile(r"[][{}]").finditer(text, start):
        between, closes = text[at : bracket.start()], bracket[0] in "]}"
        if closes and last in "[{":
            stack[-1] = _rows(between, wanted) if len(stack) == 2 else _entries(between)
        elif between.strip(" \t\n,;"):
            _refuse(text, at + len(between) - len(between.lstrip(" \t\n,;")))
        if closes:
            stack[-2].append(stack[-1])
            del stack[-1]
        else:
            stack.append([])
        at, last = bracket.end(), bracket[0]
        if len(stack) == 1:
            return stack[0][0], at
    return _refuse(text, len(text))


def _rows(text: str, wanted: Wanted) -> list[Any]:
    """Within one pair of brackets, a new line starts a row, unless a long vector is wrapped."""
    lines = re.split(r"[;\n]", re.sub(r"\.\.\. *\n", " ", text))
    rows = [row for line in lines if (row := _entries(line))]
    flat = [entry for row in rows for entry in row]
    is_wrapped = len(set(map(len, rows))) > 1 or len(flat) == wanted.states
    return (
        flat if ";" not in text and (len(rows) == 1 or (is_wrapped and not wanted.square)) else rows
    )


def _entries(text: str) -> list[str]:
    if re.search("[ij]", text, re.I):
        text = re.sub(r"(?<=\d) (?=I\b)", "", _PADDED.sub("", _JOINED.sub(r"\1", text)))
    return re.sub(r"np\.\w+\(([^)]*)\)", r"\1", text).replace(",", " ").split()


def _add(found: Contents, name: str, tree: Any) -> None:
    """The arrays in a tree, which may hold the forms that pandas's to_json writes."""
    if isinstance(tree, dict) and "data" in tree and tree.keys() & {"index", "columns"}:
        labels = (tuple(map(str, tree.get(key, ()))) for key in ("index", "columns"))
        found.arrays[name] = Variable.of(Labelled(_numbers(tree["data"]), *labels))
    elif isinstance(tree, dict):
        if tree and all(isinstance(each, int | float) for each in tree.values()):
            found.arrays[name] = Variable.of(Labelled(_numbers([*tree.values()]), tuple(tree)))
        elif len(tree) > 1 and all(
            isinstance(v, dict)
            and len(v) == len(tree)
            and not any(isinstance(w, list | dict) for w in v.values())
            for v in tree.values()
        ):
            raise InputError(
                "its outer names may be those of the rows or of the columns. Save a list of rows, "
                "or use to_json(orient='split')."
            )
        else:
            for key, each in tree.items():
                _add(found, f"{name}.{key}" if name else key, each)
    elif isinstance(tree, np.ndarray) or (isinstance(tree, list) and tree):
        if all(isinstance(each, dict) for each in tree):
            found.arrays[name] = Variable.of(_records(tree))
        elif name and all(isinstance(w, str) and read_number(w) in (None, 1j) for w in tree):
            found.words[name] = tuple(tree)
        else:
            found.arrays[name] = Variable.of(_numbers(tree))


def _records(rows: Any) -> Labelled:
    texts = [key for key in rows[0] if all(isinstance(row.get(key), str) for row in rows)]
    keys = tuple(dict.fromkeys(key for row in rows for key in row if key not in texts))
    values = _numbers([[row.get(key) for key in keys] for row in rows])
    return Labelled(values, tuple(row[texts[0]] for row in rows) if texts else (), keys)


def _numbers(tree: Any) -> Array:
    if isinstance(tree, np.ndarray):
        return tree
    with contextlib.suppress(ValueError, TypeError):
        return np.array(tree, float)
    return np.array(list(_checked(tree)))


def _checked(tree: list[Any]) -> Iterator[Any]:
    for number, each in enumerate(tree, 1):
        if np.shape(value := _entry(each)) != np.shape(_entry(tree[0])):
            raise InputError(
                f"row {number} has {np.size(value)} entries, but row 1 has "
                f"{np.size(_entry(tree[0]))}. Write equal rows."
            )
        yield value


def _entry(value: Any) -> Any:
    if isinstance(value, list):
        return _numbers(value)
    if (number := read_number(str(value))) is None:
        remedy = "The array was printed in part; use numpy.save" if value == "..." else "Correct it"
        raise InputError(f"{quoted(value)} stands where a number is expected. {remedy}.")
    return number
