"""The manual's examples run, its links lead somewhere, and it defines every output column."""

import io
import re
import shlex
import shutil
from contextlib import redirect_stdout
from pathlib import Path

import pytest

import drt_abm
from drt_abm import DRTModel, load_scenario
from drt_abm.fleet.reasons import REASONS
from tests.support.importing import command

ROOT = Path(__file__).parents[2]
API = "docs/reference/api.md"
RESULTS = "docs/reference/results.md"
# The files in docs/included only bring the READMEs of batch/ and data/ into the built site.
MANUAL = [page for page in sorted((ROOT / "docs").rglob("*.md")) if page.parent.name != "included"]
PAGES = [ROOT / "README.md", ROOT / "batch/README.md", ROOT / "data/README.md", *MANUAL]
# These are for a POSIX shell. The page on Windows gives their PowerShell forms.
SET_UP_COMMANDS = [
    "python3 -m venv .venv && .venv/bin/pip install -q -e . && .venv/bin/drt-abm run",
    'python3 -m venv .venv && .venv/bin/pip install -q -e ".[test]" && .venv/bin/pytest -n auto',
]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def examples(page):
    """Yield a page's Python blocks, and the drt-abm lines of its sh blocks.

    Each comes with what it must print, if a text block follows it directly. Console blocks are left out, because
    they need a server, several minutes or a user's files.
    """
    blocks = r"^```(python|sh)\n(.*?)^```(?:\n\n```text\n(.*?)^```)?"
    for kind, code, printed in re.findall(blocks, text(page), re.DOTALL | re.MULTILINE):
        if kind == "python":
            yield code, printed
        else:
            lines = [shlex.split(line, comments=True) for line in code.splitlines()]
            yield from ((words[1:], "") for words in lines if words[:1] == ["drt-abm"])


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=name_of)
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


@pytest.mark.parametrize("page", PAGES, ids=name_of)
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
    assert [name for name in map(name_of, PAGES[1:]) if f"]({name})" not in text("README.md")] == []


def test_the_readme_begins_with_the_commands_that_set_themselves_up():
    blocks = re.findall(r"^```console\n(.*?)\n```", text("README.md"), re.DOTALL | re.MULTILINE)
    assert blocks[:2] == SET_UP_COMMANDS


def test_the_api_reference_has_every_exported_name():
    documented = re.findall(r"^\.\. auto(?:class|function|exception):: (\w+)", text(API), re.MULTILINE)
    assert {*drt_abm.__all__, "LiveView"} <= set(documented)


NOT_IN_POWERSHELL = {
    "a chain of commands": r"&&|\|\|",
    "a continued line": r"\\$",
    "a variable": r"^\w+=|^export |\$",
    "a redirection, which would recode the bytes": r"[<>]",
    "a bare comma, bracket or semicolon": r"(^|\s)[,@]|[(){};]",
}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_commands_avoid_what_powershell_reads_differently(page):
    for block in re.findall(r"^ *```(?:console|sh)\n(.*?)^ *```", text(page), re.DOTALL | re.MULTILINE):
        for line in block.splitlines():
            if line in SET_UP_COMMANDS:
                continue
            unquoted = re.sub(r'"[^"$`]*"', "TEXT", line).partition(" # ")[0].strip()
            assert not [what for what, form in NOT_IN_POWERSHELL.items() if re.search(form, unquoted)], line


def rows(page, heading=""):
    """Return the cells of each table row under a heading, by the names in its first cell."""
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
        defined = rows(RESULTS, heading)
        assert set(names) <= set(defined), heading
        assert all(unit and meaning for unit, meaning in defined.values()), heading
    assert set(rows(RESULTS, "## Reasons")) == set(REASONS[1:])


def test_ci_runs_the_readmes_test_command_word_for_word():
    (command,) = [line for line in text("README.md").splitlines() if "bin/pytest" in line]
    assert command in [line.strip() for line in text(".ci/run").splitlines()]
