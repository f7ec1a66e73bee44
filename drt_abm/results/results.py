"""The results of a run."""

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
    """`summary` and the tables are those of the files that `save` writes; `docs/results.md` defines them."""

    summary: dict[str, Any]
    trips: pd.DataFrame
    legs: pd.DataFrame
    fleet: pd.DataFrame
    settings: Settings
    audit: Audit
    scenario_fingerprint: str
    trace: pd.DataFrame | None = None
    # Results that were read back from a folder have none of the following.
    scenario: Scenario | None = None
    congestion: np.ndarray | None = None
    """[hour, link]: 0 free, 1 moderate, 2 congested."""
    _make_routes: Callable[[np.ndarray], pd.DataFrame] | None = field(default=None)
    halts: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Unlike the three before it, this is also read back from a folder."""

    def __post_init__(self) -> None:
        if self.halts.columns.empty:
            self.halts = no_halts(self.fleet)

    @cached_property
    def routes(self) -> pd.DataFrame | None:
        """Each drive link by link: `leg` and `link` (rows of `legs` and of the scenario's links), `from_share`
        and `to_share` of the way along the link, `enter_s` and `exit_s`."""
        return self.routes_of(np.arange(len(self.legs))) if self._make_routes else None

    def routes_of(self, legs: ArrayLike) -> pd.DataFrame:
        """The part of `routes` for these rows of `legs`. All of a large city's routes may not fit in memory."""
        if self._make_routes is None:
            raise InputError("Results that were read from a folder have no routes. Run the model again.")
        return self._make_routes(np.arange(len(self.legs))[np.asarray(legs, np.int64)])

    def save(self, folder: str | PathLike[str], *, report: bool = True, geojson: bool | None = None) -> Path:
        """Write the run's files, whole or not at all, to a new folder or in place of an earlier run.

        Unless `geojson` says otherwise, trips and routes are also written as GeoJSON for up to 20,000 requests.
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
        return f"Results of {self.title}\n{rows}" + (
            f"\n{advice}" if (advice := self.summary["advice"]) else ""
        )

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: left">{}</td>'.format
        rows = "".join(
            f"<tr>{cell(escape(label))}{cell(escape(value))}</tr>" for label, value in headline(self.summary)
        )
        body = f"<b>{escape(self.title)}</b><table>{rows}</table><p>{escape(self.summary['advice'])}</p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'

    @property
    def title(self) -> str:
        generated = f". Generated: {self.summary['generated']}." if self.summary["generated"] else ""
        shifts, vehicles = self.settings.shuttles, self.summary.get("vehicles") or self.settings.shuttles
        size = f"{vehicles} shuttles" + (f" in {shifts} shifts" if shifts != vehicles else "")
        run = f"{size}, seed {self.settings.seed}"
        return f"{self.summary['scenario_name']}: {run}{generated}"
