"""The manual's page of settings says what the descriptions in `Settings` say."""

import runpy
from pathlib import Path

from drt_abm import Settings

SCRIPT = runpy.run_path(str(Path(__file__).parents[1] / "docs/reference/make_settings.py"))


def test_the_page_is_up_to_date():
    is_current = SCRIPT["PAGE"].read_text(encoding="utf-8") == SCRIPT["page_text"]()
    assert is_current, f"The page of settings is out of date. Run: {SCRIPT['COMMAND']}"


def test_the_defaults_on_the_page_can_be_given_as_settings():
    lines = SCRIPT["PAGE"].read_text(encoding="utf-8").splitlines()
    rows = [line.split("|")[1:3] for line in lines if line.startswith("| `")]
    defaults = {name.strip(" `"): default.strip(' `"') for name, default in rows}
    assert list(defaults) == list(Settings.model_fields)
    assert Settings(**defaults) == Settings()
