"""This script writes `settings.md`, beside it, from the descriptions in `drt_abm.Settings`."""

from pathlib import Path

from drt_abm import Settings

PAGE = Path(__file__).with_name("settings.md")
COMMAND = "python docs/reference/make_settings.py"

INTRODUCTION = f"""\
<!-- This page is generated. Edit drt_abm/settings.py, or the script, and run: {COMMAND} -->

# Settings

This page lists every setting of a run, with its default.

```sh
drt-abm run --shuttles 12 --demand-rate 0.1 --seed 3 --set max_wait_s=480 --set end=09:00
```

You can give any setting on the command line as `--set KEY=VALUE`, in a scenario's `scenario.toml`, as a keyword of
`DRTModel`, or in a sweep. If a setting is given twice, the command line wins over `--settings FILE`, and that file wins
over the scenario.

The end of a name gives its unit: `_s` for seconds, `_m` for metres, and likewise `_km`, `_kmh` and `_kw`. Shares are
fractions: 0.2 is 20%. The value `inf` switches a limit off.

`service` and `policy` are presets, which choose several other settings at once. Any of those that you give beside a
preset keeps your value. A preset on the command line also replaces the scenario's values for the settings that it
chooses.
"""

SECTIONS = {
    "shuttles": "Fleet and demand",
    "service": "A real service",
    "cost_per_hour": "Costs and fares\n\nUse any currency, but the same one throughout.",
    "speed_factor": "Roads",
    "fd_cvs": "The paper's dispatcher",
    "policy": "Beyond the paper",
    "without_routes": "Fixed routes\n\nThese matter only in a scenario with a `transit/` folder.",
    "step_s": "Stepping",
}
"""A section with this heading, and any text after it, begins at each of these settings."""


def as_typed(default: object) -> str:
    """Return a default as a user would write it after `--set`."""
    if isinstance(default, bool):
        return str(default).lower()
    return str(default) or '`""`'


def page_text() -> str:
    """Return the page's Markdown, which lists the settings in the order of the class."""
    lines = [INTRODUCTION.rstrip()]
    for name, field in Settings.model_fields.items():
        if not field.description:
            raise ValueError(f"The setting {name} needs a docstring, in drt_abm/settings.py.")
        if name in SECTIONS:
            lines += ["", f"## {SECTIONS[name]}", "", "| Setting | Default | Meaning |", "|---|---|---|"]
        meaning = " ".join(field.description.split())
        lines.append(f"| `{name}` | {as_typed(field.default)} | {meaning} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page_text(), encoding="utf-8", newline="\n")
