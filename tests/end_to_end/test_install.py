"""Installed from a wheel or from git, the command works away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
OFFLINE = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", *arguments, *OFFLINE], check=True)


def wheel(tmp_path):
    pip("wheel", ROOT, "--wheel-dir", tmp_path)
    return next(tmp_path.glob("*.whl"))


def git_url(_):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git and a clone")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.install
@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_installed_command_runs_the_built_in_town(source, tmp_path):
    target = tmp_path / "installed"
    pip("install", source(tmp_path), "--target", target)
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(target)}}
    where = subprocess.check_output(
        [sys.executable, "-c", "import drt_abm; print(drt_abm.__file__)"], **there
    )
    assert where.decode().startswith(str(target))
    assert (target / "drt_abm/py.typed").exists()  # Without it, type checkers ignore the package.
    before = set(target.rglob("*"))
    script = next(target.glob("bin/drt-abm*"))
    assert b"The scenario is valid" in subprocess.check_output([script, "check"], **there)
    if source is wheel:  # Each install compiles the kernels for itself, so one run stands for both.
        subprocess.run([script, "run", "--set", "end=07:00", "--out", "run"], check=True, **there)
        assert json.loads((tmp_path / "run/summary.json").read_text())["served"] > 0
        assert (tmp_path / "run/report.html").exists()
    assert set(target.rglob("*")) == before  # So a read-only install does as well.
