"""The manual's examples run, its links lead somewhere, and it defines every output column."""

import io
import re
import shlex
import shutil
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from drt_abm import DRTModel, load_scenario
from drt_abm.fleet.reasons import REASONS
from tests.support.importing import command

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def examples(page):
    """Python blocks, and the drt-abm lines of sh blocks. Console blocks need a server, minutes or a user's files.

    Each comes with what it must print, if a text block follows it directly.
    """
    blocks = r"^```(python|sh)\n(.*?)^```(?:\n\n```text\n(.*?)^```)?"
    for kind, code, printed in re.findall(blocks, text(page), re.DOTALL | re.MULTILINE):
        if kind == "python":
            yield code, printed
        else:
            lines = [shlex.split(line, comments=True) for line in code.splitlines()]
            yield from ((words[1:], "") for words in lines if words[:1] == ["drt-abm"])


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "batch", "batch")
    namespace = {"__name__": "__main__"}
    for example, printed in examples(page):
        if isinstance(example, str):
            with redirect_stdout(io.StringIO()) as output:
                exec(compile(example, page.name, "exec"), namespace)
            assert not printed or output.getvalue() == printed
        else:
            outcome = command(*example)
            assert outcome.status == 0, (example, outcome.err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_the_readme_lists_every_page():
    names = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [name for name in names if f"]({name})" not in text("README.md")] == []


NOT_IN_POWERSHELL = {
    "a chain of commands": r"&&|\|\|",
    "a continued line": r"\\$",
    "a variable": r"^\w+=|^export |\$",
    "a redirection, which would recode the bytes": r"[<>]",
    "a bare comma, bracket or semicolon": r"(^|\s)[,@]|[(){};]",
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_avoid_what_powershell_reads_differently(page):
    for block in re.findall(r"^ *```(?:console|sh)\n(.*?)^ *```", text(page), re.DOTALL | re.MULTILINE):
        for line in block.splitlines():
            unquoted = re.sub(r'"[^"$`]*"', "TEXT", line).partition(" # ")[0].strip()
            assert not [what for what, form in NOT_IN_POWERSHELL.items() if re.search(form, unquoted)], line


def rows(page, heading=""):
    """The cells of each table row under a heading, by the names in its first cell."""
    section = re.split(r"\n## ", text(page).split(heading, 1)[1])[0] if heading else text(page)
    cells = [line.strip("|").split("|") for line in section.splitlines() if line.startswith("| `")]
    return {
        name: [cell.strip() for cell in row[1:]] for row in cells for name in re.findall(r"`(\w+)`", row[0])
    }


def test_every_output_column_is_defined_with_its_unit():
    results = DRTModel(load_scenario(None), seed=0, end="06:00", trace=True).run()
    outputs = {
        "## `summary.json`": [key for key in results.summary if key.removeprefix("rejected_") not in REASONS],
        "## `trips.csv`": results.trips,
        "## `legs.csv`": results.legs,
        "## `shuttles.csv`": results.fleet,
        "## `trace.csv`": results.trace,
    }
    for heading, names in outputs.items():
        defined = rows("docs/results.md", heading)
        assert set(names) <= set(defined), heading
        assert all(unit and meaning for unit, meaning in defined.values()), heading
    assert set(rows("docs/results.md", "## Reasons")) == set(REASONS[1:])
