"""`drt-abm export-flex` writes a scenario's zones as a GTFS-Flex feed."""

import datetime
import sys
from pathlib import Path
from typing import Annotated

import typer

from drt_abm.errors import InputError

_PLACEHOLDERS = {"--url": "https://example.org", "--timezone": "Etc/UTC"}


def export_flex(
    scenario: Annotated[Path, typer.Argument(help="A scenario folder with zones.")],
    out: Annotated[Path, typer.Option(metavar="FEED.zip", help="The new file to write.")],
    agency: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the scenario's name.")] = None,
    url: Annotated[str | None, typer.Option(metavar="ADDRESS", help="The agency's web page.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="Such as America/New_York.")] = None,
    date: Annotated[
        str | None, typer.Option(metavar="FIRST..LAST", help="When it runs. Default: a year from today.")
    ] = None,
) -> None:
    """Write a scenario's zones, with their hours and booking notice, as a GTFS-Flex feed."""
    from drt_abm.importers.gtfs.flex_export import Publisher, write_flex
    from drt_abm.importers.parsing import dates
    from drt_abm.scenario.files.load import load_scenario

    if out.exists() or out.suffix.lower() != ".zip":
        raise InputError(f"--out {out}: give a name that ends in .zip and is not taken.")
    first = datetime.date.today()
    last = first + datetime.timedelta(365)
    if date:
        first, last = (
            datetime.date(1970, 1, 1) + datetime.timedelta(day) for day in dates.parse_date_option(date)
        )
    zone = dates.check_timezone(timezone) if timezone else _PLACEHOLDERS["--timezone"]
    town = load_scenario(scenario)
    write_flex(town, out, Publisher(agency or town.name, url or _PLACEHOLDERS["--url"], zone, first, last))
    for option, given in (("--url", url), ("--timezone", timezone)):
        if not given:
            print(
                f"Note: the feed says {_PLACEHOLDERS[option]}. Give {option} before you publish it.",
                file=sys.stderr,
            )
    print(f"Wrote {out}, with service from {first} to {last}.")
