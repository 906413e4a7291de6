"""YAML as a tree of text, with the line of every value.

PyYAML's own loader reads 1e-3 as text, 1:16:2 as 4562 and 0100 as 64, and lets the last of two
equal keys win. So only its parser is used, and each key's type decides what the text means.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from pseudospec_cli import limits
from pseudospec_cli.errors import InputError

Location = tuple[str | int, ...]  # the keys and indices that lead to a value


def parse(text: str, source: str) -> tuple[Any, dict[Location, int]]:
    """Nested dicts, lists and strings (None for no value), and their lines."""
    lines: dict[Location, int] = {}
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        events = yaml.parse(_plain(text), Loader=loader)
        return _Builder(events, source, lines).document(), lines
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(
            f"{source}{f':{mark.line + 1}' if mark else ''}: this is not valid YAML ({problem}). "
            "Write 'key: value', check brackets and indentation, and quote text that holds ': '."
        ) from None


def _plain(text: str) -> str:
    """Undo what editors do: tabs, fixed spaces, and curly quotes round a value."""
    text = text.replace("\u00a0", " ").expandtabs(2)
    return re.sub(
        "(?<=[:-] )[\u201c\u2018](.*)[\u201d\u2019](?= *(?:#|$))", _requote, text, flags=re.M
    )


def _requote(match: re.Match[str]) -> str:
    return "'" + match[1].replace("'", "''") + "'"


class _Builder:
    def __init__(self, events: Iterator[Any], source: str, lines: dict[Location, int]) -> None:
        self.events, self.source, self.lines = events, source, lines
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # value, nodes, depth
        self.nodes = self.deepest = 0

    def document(self) -> Any:
        trees = []
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and (tree := self._node(event, ())) is not None:
                trees.append(tree)
                if len(trees) > 1:
                    raise self._error(event, "a second document starts here. Use two files.")
        return trees[0] if trees else None

    def _node(self, event: Any, at: Location) -> Any:
        self.lines.setdefault(at, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._error(event, f"*{event.anchor} is not defined above. Write it out.")
            value, nodes, depth = self.anchors[event.anchor]
            self._count(event, nodes, len(at) + depth)
            return value
        if event.tag not in (None, "!") and not event.tag.endswith((":str", ":float", ":int")):
            raise self._error(event, f"the tag {event.tag} is not allowed. Write a plain value.")
        before, outer, self.deepest = self.nodes, self.deepest, 0
        self._count(event, 1, len(at))
        if isinstance(event, yaml.ScalarEvent):
            empty = event.value in ("", "~", "null") and not event.style
            value = None if empty else event.value.strip()
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._node(item, (*at, k)) for k, item in enumerate(self._until_end())]
        else:
            value = self._mapping(at)
        if event.anchor:
            self.anchors[event.anchor] = value, self.nodes - before, self.deepest - len(at)
        self.deepest = max(self.deepest, outer)
        return value

    def _mapping(self, at: Location) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._until_end():
            if not hasattr(event, "value"):
                raise self._error(event, "a key must be a plain word.")
            if (key := event.value.strip()) in mapping:
                first = self.lines[(*at, key)]
                raise self._error(
                    event, f"'{key}' is given twice, first on line {first}. Keep one."
                )
            self.lines[(*at, key)] = event.start_mark.line + 1
            mapping[key] = self._node(next(self.events), (*at, key))
        merged = mapping.get("<<")
        merged = merged if isinstance(merged, list) else [merged]
        if not all(isinstance(each, dict) for each in merged):
            return mapping
        del mapping["<<"]
        inherited: dict[str, Any] = {}
        for each in merged:  # the first to give a key wins
            inherited |= {key: value for key, value in each.items() if key not in inherited}
        return inherited | mapping

    def _until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _count(self, event: Any, nodes: int, depth: int) -> None:
        self.nodes, self.deepest = self.nodes + nodes, max(self.deepest, depth)
        if self.nodes > limits.CONFIG_NODES or depth > limits.CONFIG_DEPTH:
            raise self._error(
                event,
                f"the config passes the limit of {limits.CONFIG_NODES} values (aliases counted in "
                f"full) or {limits.CONFIG_DEPTH} levels. Use ranges, or put the data in a file.",
            )

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.source}:{event.start_mark.line + 1}: {message}")
