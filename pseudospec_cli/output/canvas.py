"""The look of every figure, and its saving."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from textwrap import fill

import matplotlib as mpl
from matplotlib.figure import Figure

from pseudospec_cli.output.table import one_line

STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 200,
    "svg.hashsalt": "psx",
    "text.usetex": False,
}
_UNDATED = {"png": {"Software": None}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def canvas(
    stem: Path, formats: Sequence[str], title: str, size: tuple[float, float] = (6.4, 4.0)
) -> Iterator[Figure]:
    """A figure that is saved on leaving the block, the same bytes for the same picture."""
    with mpl.rc_context(STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.simplefilter("ignore")  # missing glyphs, and axes with nothing positive to show
        figure = Figure(size, layout="constrained")
        if title:
            figure.suptitle(literal(fill(title[:300], round(12 * size[0]))))
        yield figure
        for form in formats:
            figure.savefig(f"{stem}.{form}", metadata=_UNDATED[form])
            figure.set_layout_engine(None)  # it would draw everything twice again


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return "\n".join(one_line(line) for line in text.split("\n")).replace("$", r"\$")
