"""This module defines `Results`, which a run returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drt_abm.errors import InputError
from drt_abm.results.audit import Audit
from drt_abm.results.headline import headline
from drt_abm.results.shifts import no_halts
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import Settings


@dataclass(eq=False, repr=False)
class Results:
    """The results of a run are its summary, its tables and the verdict of its audit.

    `DRTModel.run` returns them, and `load_results` reads them from a folder. The summary and the tables are those of
    the files that `save` writes; `docs/reference/results.md` defines each key and column.

    Attributes:
        summary: This holds the run's figures by name, such as `mean_wait_s`.
        trips: This table has a row for each request.
        legs: This table has a row for each drive.
        fleet: This table has a row for each shift. Its file is `shuttles.csv`.
        settings: The run had these settings.
        audit: This tells whether the run passed its checks. `audit.passed` is true if it did, and `audit.problems`
            has a line for each kind of fault if it did not.
        scenario_fingerprint: This text identifies the scenario's contents.
        trace: This table has a row for each state change and message. It is None unless the run was traced.
        scenario: The run was made on this scenario. It is None in results that were read from a folder.
        congestion: This array has the level of each link in each hour, as [hour, link]: 0 is free, 1 moderate and 2
            congested. It is None in results that were read from a folder.
        halts: This table has a row for each no-show, break, charge and removal.
    """

    summary: dict[str, Any]
    trips: pd.DataFrame
    legs: pd.DataFrame
    fleet: pd.DataFrame
    settings: Settings
    audit: Audit
    scenario_fingerprint: str
    trace: pd.DataFrame | None = None
    scenario: Scenario | None = None
    congestion: np.ndarray | None = None
    _make_routes: Callable[[np.ndarray], pd.DataFrame] | None = None
    halts: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        if self.halts.columns.empty:
            self.halts = no_halts(self.fleet)

    @cached_property
    def routes(self) -> pd.DataFrame | None:
        """Return each drive link by link, or None for results that were read from a folder.

        `leg` and `link` are rows of `legs` and of the scenario's links. The shuttle drove from `from_share` to
        `to_share` of the way along the link, between the times `enter_s` and `exit_s`.
        """
        return self.routes_of(np.arange(len(self.legs))) if self._make_routes else None

    def routes_of(self, legs: ArrayLike) -> pd.DataFrame:
        """Return the part of `routes` for some drives, since all of a large city's may not fit in memory.

        Args:
            legs: These are the drives' row numbers in the table `legs`.

        Returns:
            A table with the columns of `routes`.

        Raises:
            InputError: The results were read from a folder, and so have no routes.
        """
        if self._make_routes is None:
            raise InputError("Results that were read from a folder have no routes. Run the model again.")
        return self._make_routes(np.arange(len(self.legs))[np.asarray(legs, np.int64)])

    def save(self, folder: str | PathLike[str], *, report: bool = True, geojson: bool | None = None) -> Path:
        """Write the run's files to a folder, whole or not at all.

        Args:
            folder: This must be new, be empty, or hold only an earlier run, which is then replaced.
            report: If true, also write `report.html`.
            geojson: If true, also write the trips and routes as GeoJSON. If None, do so for up to 20,000 requests.

        Returns:
            The folder's path.

        Raises:
            InputError: The folder holds other files, or cannot be written.
        """
        # The store and the report are built on this class, so neither can be imported before it exists.
        from drt_abm.results.store import save_results

        page = None
        if report:
            from drt_abm.reports.run.report import run_page

            page = run_page(self).render()
        return save_results(self, Path(folder), page, geojson)

    def __repr__(self) -> str:
        rows = "\n".join(f"  {label}: {value}" for label, value in headline(self.summary))
        text = f"Results of {self.title}\n{rows}"
        advice = self.summary["advice"]
        return f"{text}\n{advice}" if advice else text

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: left">{}</td>'.format
        rows = "".join(
            f"<tr>{cell(escape(label))}{cell(escape(value))}</tr>" for label, value in headline(self.summary)
        )
        body = f"<b>{escape(self.title)}</b><table>{rows}</table><p>{escape(self.summary['advice'])}</p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'

    @property
    def title(self) -> str:
        """Return a line that names the run's scenario, fleet and seed, and says what in its input is generated."""
        generated = f". Generated: {self.summary['generated']}." if self.summary["generated"] else ""
        shifts = self.settings.shuttles
        vehicles = self.summary.get("vehicles") or shifts
        size = f"{vehicles} shuttles" + (f" in {shifts} shifts" if shifts != vehicles else "")
        run = f"{size}, seed {self.settings.seed}"
        return f"{self.summary['scenario_name']}: {run}{generated}"
