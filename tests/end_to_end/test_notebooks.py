"""The notebooks run from top to bottom, and show what they set out to."""

import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
WIDGET = "application/vnd.jupyter.widget-view+json"


@pytest.mark.notebooks
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_without_errors_or_warnings(path, tmp_path):
    copy = tmp_path / path.name
    copy.write_bytes(path.read_bytes())
    execute = [sys.executable, "-c", "from nbclient.cli import main; main()", "--inplace", str(copy)]
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    environment["DRT_ABM_QUICK"] = "1"
    done = subprocess.run(execute, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    outputs = [output for cell in nbformat.read(copy, 4).cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if "Warning" in output.get("text", "")] == []
    shown = {kind for output in outputs for kind in output.get("data", {})}
    assert {"text/html", "image/png"} <= shown
    assert (WIDGET in shown) == (path.stem in ("1-first-run", "4-mesa"))
