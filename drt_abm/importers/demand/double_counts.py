"""Rows of counts that hold riders whom other rows already count."""

import numpy as np
import pandas as pd

from drt_abm.importers.job import ImportJob
from drt_abm.tables import Table, values

_STOP_KEYS = ("stop_id", "stop_code", "name")
_ROUNDING_SHARE = 0.02
_DISTINCTIVE_COUNT = 5
"""Rows with fewer boardings than this are often alike by chance."""
_MANY_REPEATED_SHARE = 0.02


def _means_all(text: str) -> bool:
    return values.is_total(text) or values.tidy(text).split()[:1] == ["all"]


def refuse_subtotals(table: Table, boardings: np.ndarray, job: ImportJob) -> None:
    """Set aside the rows that add up a stop's other rows.

    A stop may have a row for each route or fare, and one more for all. Only an unused column shows that.
    """
    labelled = [header for header, sample in job.unused(table).items() if any(map(_means_all, set(sample)))]
    whole = job.read_unused(table) if labelled else {}
    stops = [table.text(name, required=False) for name in _STOP_KEYS]
    for header in filter(whole.__contains__, labelled):
        codes, texts = pd.factorize(whole[header])
        of_all = np.array([_means_all(text) for text in texts], bool)[codes]
        in_totals, in_parts = (
            pd.Series(np.where(table.good & rows, boardings, 0)).groupby(stops).transform("sum").to_numpy()
            for rows in (of_all, ~of_all)
        )
        adds_up = np.isclose(in_totals, in_parts, rtol=_ROUNDING_SHARE)
        table.refuse(of_all & adds_up & (in_parts > 0), None, "a row of totals")
        if (doubtful := of_all & table.good & (in_parts > 0)).any():
            job.warn(
                f"{table.place(int(doubtful.argmax()))}: its {header} marks a total, but the stop's other rows "
                f'do not add up to it, so all are counted. To keep one kind, give --where "{header}=VALUE".'
            )


def warn_of_repeated_rows(table: Table, boardings: np.ndarray, job: ImportJob) -> None:
    """Warn if many riders are in copies of other rows, as when two downloads that overlap are joined."""
    distinctive = np.flatnonzero(table.good & (boardings >= _DISTINCTIVE_COUNT))

    def repeated(columns: dict[str, np.ndarray]) -> np.ndarray:
        again = pd.DataFrame({header: cells[distinctive] for header, cells in columns.items()}).duplicated()
        return distinctive[again.to_numpy(bool)]

    total = boardings[table.good].sum()
    if boardings[repeated(table.cells)].sum() <= _MANY_REPEATED_SHARE * total:
        return
    rows = repeated(table.cells | job.read_unused(table))
    if (share := boardings[rows].sum() / total) > _MANY_REPEATED_SHARE:
        job.warn(
            f"{table.place(rows[0])}: this repeats an earlier row in every column. The {len(rows):,} such rows "
            f"hold {share:.0%} of the boardings, and are counted. Delete them if they are copies."
        )
