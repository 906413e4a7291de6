"""psx init."""

import logging
import re
from pathlib import Path
from textwrap import shorten

from pseudospec_cli.cli.terminal import show
from pseudospec_cli.config.bundled import bundled
from pseudospec_cli.errors import InputError, quoted, suggest

log = logging.getLogger(__name__)

# A config belongs to the first group whose pattern it holds.
GROUPS = {
    "Typed equations": r"^operator: pde",
    "Matrices and systems": r"^operator: matrix",
    "The paper's results, which 'psx check' holds to their printed values": r"^expect:",
    "Finite differences": r"^operator: differential",
    "The paper's operators": r"",
}


def init(name: str | None, out: Path | None) -> int:
    configs = bundled()
    if name is None:
        groups: dict[str, list[str]] = {heading: [] for heading in GROUPS}
        for stem, path in configs.items():
            text = path.read_text("utf-8")
            title = re.search(r'^title: "?(.*?)"?$', text, re.M)
            heading = next(h for h, mark in GROUPS.items() if re.search(mark, text, re.M))
            groups[heading].append(f"  {stem:<17}{shorten(title[1] if title else '', 61)}\n")
        show("\n".join(f"{heading}\n{''.join(rows)}" for heading, rows in groups.items() if rows))
        log.info("'psx run NAME' runs one, and 'psx init NAME' writes a copy to edit.")
        return 0
    if (source := configs.get(name.lower().removesuffix(".yaml"))) is None:
        raise InputError(f"no bundled config is named {quoted(name)}. {suggest(name, configs)}")
    target = out if out and out.suffix and not out.is_dir() else (out or Path()) / source.name
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            file.write(source.read_bytes())
    except FileExistsError as error:
        raise InputError(f"{error.filename} exists already. Move it, or use --out.") from None
    log.info("wrote %s. Edit it, then run 'psx run %s'.", target, target)
    return 0
