"""The part of the page for one run."""

import base64
import csv
import io
import json
import re
import shlex
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import yaml

from pseudospec_cli.files.text import reading, require_version
from pseudospec_cli.output.page.plots import Plot, Plots
from pseudospec_cli.output.record import VERSION

ROWS = 500
CONFIG_LENGTH = 20_000
IMAGES = {".png": "image/png", ".svg": "image/svg+xml"}


@dataclass(frozen=True)
class Section:
    """`plots` is what the script draws into the `html`."""

    title: str
    html: str
    plots: dict[str, Plot]


def read_section(folder: Path, budget: int) -> Section:
    """`budget` is the number of values that each plot may take."""
    with reading(folder / "run.json", "record of a run"):
        record = json.loads((folder / "run.json").read_bytes())
        require_version(record, VERSION, folder / "run.json")
        title = str(record["config"].get("title") or record["name"])
        command, messages = shlex.join(record["command"]), _messages(record)
        config = yaml.safe_dump(
            record["config"], sort_keys=False, allow_unicode=True, default_flow_style=None
        )
        listed = [Path(name).name for name in record["files"]]
        is_estimate = any(case.get("bound_is_estimate") for case in record.get("cases", ()))
    files = [name for name in listed if (folder / name).is_file()]
    messages += [
        f"warning: {name} is no longer in the folder." for name in listed if name not in files
    ]

    source, plots = Plots(budget), {}
    for name, read in (("solution", source.solution), ("portrait", source.portrait)):
        if f"{name}.npz" in files:
            with reading(folder / f"{name}.npz", f"{name} that psx wrote"):
                plots[name] = read(folder / f"{name}.npz") | {"estimate": is_estimate}
    table = _table(folder / "table.csv", source.thinning) if "table.csv" in files else ""
    drawn = {"solution", "growth"} if "growth" in plots.get("portrait", {}) else {"solution"}
    figures = _figures(folder, files, drawn if plots else set(), 12 * budget, source.thinning)
    if len(config) > CONFIG_LENGTH:
        source.thinning.append(f"{CONFIG_LENGTH} of {len(config)} characters of the config")
    if source.thinning:
        messages.append(
            f"note: this page is thinned. It shows {', '.join(source.thinning)}. "
            "The folder's files hold everything."
        )
    items = (f'<li class="{_kind(text)}">{escape(text)}</li>' for text in messages)
    parts = [
        f"<h1>{escape(title)}</h1><p><code>{escape(command)}</code></p>",
        f'<ul class="messages">{"".join(items)}</ul>',
        table,
        *(f'<h2>{name.title()}</h2><div class="{name}"></div>' for name in plots),
        figures and f'<h2>Figures</h2><div class="figures">{figures}</div>',
        f"<h2>Config</h2><pre>{escape(config[:CONFIG_LENGTH])}</pre>",
    ]
    return Section(title, f"<section>{''.join(parts)}</section>", plots)


def _messages(record: dict[str, Any]) -> list[str]:
    """Warnings first. Version 0.1 did not record them, but its cases tell the gravest."""
    if "messages" in record:
        return sorted(map(str, record["messages"]), key=lambda text: _kind(text) == "note")
    messages = []
    for case in record.get("cases", ()):
        messages += [f"error: {case['error']}"] * bool(case.get("error"))
        messages += ["warning: the tolerance was missed."] * bool(case.get("missed"))
        messages += ["note: the bound is an estimate."] * bool(case.get("bound_is_estimate"))
    return [*dict.fromkeys(messages), "note: this run did not record its warnings."]


def _kind(message: str) -> str:
    return next((kind for kind in ("warning", "error") if message.startswith(kind)), "note")


def _table(path: Path, thinning: list[str]) -> str:
    with reading(path, "table"):
        names, *rows = csv.reader(io.StringIO(path.read_text("utf-8", "replace")))
    if len(rows) > ROWS:
        thinning.append(f"the first {ROWS} of {len(rows)} rows")
    head = "".join(f"<th>{escape(_text(name))}</th>" for name in names)
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows[:ROWS])
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="table">{table}</div>'


def _cell(text: str) -> str:
    if re.fullmatch(r"-?([0-9]+(\.[0-9]*)?(e[-+]?[0-9]+)?|inf|nan)", text):
        is_double = text == repr(float(text))  # and not the many digits that balls guarantee
        shown = f"{float(text):.7g}" if is_double else text
        return f'<td class="number" title="{text}">{shown}</td>'
    return f"<td>{escape(_text(text))}</td>"


def _text(cell: str) -> str:
    """Without the quote that keeps a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=\s*[-=+@])", "", cell)


def _figures(
    folder: Path, files: list[str], drawn: set[str], room: int, thinning: list[str]
) -> str:
    """Those that the page does not draw itself, as far as there is room."""
    paths = [
        folder / name for suffix in reversed(IMAGES) for name in files if name.endswith(suffix)
    ]
    chosen, images = {path.stem: path for path in paths if path.stem not in drawn}, []
    for stem, path in sorted(chosen.items(), key=lambda item: (len(item[0]), item[0])):
        if (room := room - path.stat().st_size) > 0:
            content = base64.b64encode(path.read_bytes()).decode()
            images.append(
                f'<img alt="{escape(stem)}" src="data:{IMAGES[path.suffix]};base64,{content}">'
            )
    if len(images) < len(chosen):
        thinning.append(f"{len(images)} of {len(chosen)} figures")
    return "".join(images)
