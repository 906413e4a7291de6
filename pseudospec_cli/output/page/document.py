"""The whole page, with Plotly and every number inside it."""

import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path

from pseudospec_cli import __version__
from pseudospec_cli.errors import InputError
from pseudospec_cli.output.page.section import read_section

MARK = '"generator" content="psx'
BUDGET = 400_000  # values in a plot, which keeps a page of one or two runs under 15 MB

# The policy lets the page fetch nothing, whatever it may come to hold.
HEAD = f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name={MARK} {__version__}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data: blob:;
  script-src 'unsafe-inline'; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
"""


def render_page(folders: Sequence[Path]) -> str:
    """A section for the run in each folder."""
    try:
        from plotly.offline import get_plotlyjs
    except ImportError:
        raise InputError(
            "psx report needs Plotly. Run 'pip install plotly' (the extra report)."
        ) from None
    sections = [read_section(folder, BUDGET * 2 // max(len(folders), 2)) for folder in folders]
    plots = json.dumps([section.plots for section in sections], separators=(",", ":"))
    plots = plots.replace("<", r"\u003c")  # so that no text can close the script
    style, script = (
        files(__package__).joinpath(f"page.{k}").read_text("utf-8") for k in ("css", "js")
    )
    return "\n".join(
        [
            f"{HEAD}<title>{escape(sections[0].title)}</title><style>{style}</style></head><body>",
            "<noscript>The plots need JavaScript.</noscript>",
            *(section.html for section in sections),
            f'<script id="plots" type="application/json">{plots}</script>',
            f"<script>{get_plotlyjs()}</script>",
            f"<script>{script}</script></body></html>\n",
        ]
    )
