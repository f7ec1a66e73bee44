"""Read what became of a booking, from the words that booking systems use for it."""

import re

import numpy as np
import pandas as pd

from drt_abm.importers.job import ImportJob, listed
from drt_abm.tables import Table, header_key, values

SERVED = "served"
CANCELLED = "cancelled"
NO_SHOW = "no-show"
REFUSED = "refused or declined"
UNKNOWN = ""
_WORDS = {
    NO_SHOW: r"noshow|notshow|^ns$|nichterschienen|nichtangetreten|노쇼|미탑승",
    REFUSED: r"unavailable|notavailable|no(?:driver|vehicle|seat|capacity|solution|ride|match)|reject|refus|"
    r"denied|denial|declin|unaccepted|notaccepted|unserved|unmet|turndown|abgelehnt|keinfahrzeug|"
    r"nichtverfügbar|nichtangenommen|배차실패|거절|미배차",
    CANCELLED: r"(?<!not)cancel|^canc?$|^cx$|storn|취소",
    SERVED: r"^(?:ride|trip|fahrt)?(?:comp(?:leted?)?|finished|done|served|performed|fulfilled|droppedoff|"
    r"abgeschlossen|durchgeführt|beendet|notcancell?ed)$|(?<!미)완료$",
}
"""The outcomes are tried in this order, since "cancelled: no show" is a no-show."""
_MOST_STATUSES = 30
"""A column with more values than this is free text, which may name people, so it is never quoted."""


def outcome_of(text: str) -> str:
    """Return the outcome that a status names, or `UNKNOWN`."""
    key = header_key(text)
    return next((outcome for outcome, words in _WORDS.items() if re.search(words, key)), UNKNOWN)


def _read(table: Table, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the outcome that each cell names, and whether the cell says anything."""
    codes, texts = pd.factorize(table.text(name, required=False))
    outcomes = np.array([outcome_of(text) for text in texts], dtype=object)
    filled = [values.tidy(t) not in values.BLANKS and values.FLAGS.get(values.tidy(t)) != 0 for t in texts]
    return outcomes[codes], np.array(filled, bool)[codes]


def read_outcomes(table: Table, has_cancel_time: np.ndarray) -> np.ndarray:
    """Return each row's outcome. The status counts first, and a reason for cancelling can only refine it."""
    outcomes, _ = _read(table, "status")
    by_reason, has_reason = _read(table, "cancel_reason")
    open_to_reason = (outcomes == UNKNOWN) | (outcomes == CANCELLED)
    refined = (
        (by_reason == NO_SHOW) | (by_reason == REFUSED) | ((by_reason == SERVED) & (outcomes == UNKNOWN))
    )
    outcomes = np.where(open_to_reason & refined, by_reason, outcomes)
    outcomes[table.flags("no_show")] = NO_SHOW
    outcomes[(outcomes == UNKNOWN) & (has_reason | has_cancel_time | table.flags("cancelled"))] = CANCELLED
    return outcomes


def report_outcomes(table: Table, outcomes: np.ndarray, job: ImportJob) -> None:
    """Log how many trips had each outcome, and warn of statuses that are not understood."""
    kept = outcomes[table.good]
    if tally := [f"{(kept == outcome).sum():,} {outcome}" for outcome in reversed(_WORDS) if outcome in kept]:
        job.log(
            f"  Of the {len(kept):,} trips kept: {', '.join(tally)}. A run replays cancellations and no-shows, "
            "and tries again those that were refused. --where can leave rows out."
        )
    statuses = table.text("status", required=False)
    if (not_understood := table.good & (outcomes == UNKNOWN) & (statuses != "")).any():
        words = pd.unique(statuses[not_understood])
        shown = f" ({listed(words, 5)})" if len(set(statuses.tolist())) <= _MOST_STATUSES else ""
        header = table.header("status")
        job.warn(
            f"{table.source}: {not_understood.sum():,} trips have a {header} that is not understood{shown}, and count "
            f'as ordinary requests. To leave some out, give --where "{header}!=VALUE".'
        )
