"""psx init."""

import logging
import re
from pathlib import Path

from pseudospec_cli.cli.terminal import show
from pseudospec_cli.config.bundled import bundled
from pseudospec_cli.errors import InputError, quoted, suggest

log = logging.getLogger(__name__)


def init(name: str | None, out: Path | None) -> int:
    configs = bundled()
    if name is None:
        for stem, path in configs.items():
            title = re.search(r'^title: "?(.*?)"?$', path.read_text("utf-8"), re.M)
            show(f"{stem:<16}{title[1] if title else ''}\n")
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
