"""The manual's commands and examples work, and it names all that there is."""

import re
import runpy
from pathlib import Path

import pytest

from pseudospec_cli import __all__ as public
from pseudospec_cli.cli.commands import main
from pseudospec_cli.config.keys import CASE_KEYS, CONFIG_KEYS
from pseudospec_cli.experiment.quantities import QUANTITIES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if {"console", "python"} & dict(blocks(p)).keys()],
    ids=lambda p: p.name,
)
@pytest.mark.slow
def test_examples(cli, page):
    """A block that starts with '# name' is a file. Output that is shown must be printed."""
    names = {}
    for language, text in blocks(page):
        if language in ("yaml", "text"):
            Path(text.split()[1]).write_text(text, "utf-8")
        elif language == "python":
            Path("example.py").write_text(text, "utf-8")
            names = runpy.run_path("example.py", names)
        elif language == "console":
            for example in text.split("$ psx ")[1:]:
                command, _, shown = example.partition("\n")
                line, _, status = command.partition("# exit status")
                assert (
                    shown.removesuffix("...\n") in cli(line, status=int(status or 0), out=False).out
                )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r'(?:\]\(|src=")([\w./-]+)', page.read_text("utf-8")):
        assert (page.parent / target).exists()


@pytest.mark.slow
def test_the_gallerys_commands_draw_its_pictures(tmp_path):
    runpy.run_path(str(ROOT / "docs/gallery/draw.py"))["main"](tmp_path)
    assert {p.name for p in tmp_path.iterdir()} == {p.name for p in ROOT.glob("docs/gallery/*.png")}


def test_everything_is_documented():
    reference, python = (
        (ROOT / f"docs/{n}.md").read_text("utf-8") for n in ("reference", "python")
    )
    quantities = [name for name in QUANTITIES if not re.match("output[2-9]", name)]
    assert [n for n in [*CASE_KEYS, *CONFIG_KEYS, *quantities] if f"`{n}`" not in reference] == []
    assert [name for name in main.commands if f"`psx {name}" not in reference] == []
    assert [name for name in public if name not in python] == []


def test_ci_runs_the_readmes_test_command():
    command = blocks(PAGES[0])[0][1].splitlines()[-1]
    assert command.endswith("pytest")
    assert command in (ROOT / ".ci/run").read_text()
