"""Find which stops each row of counts belongs to."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from drt_abm.errors import InputError
from drt_abm.importers.job import ImportJob, listed, require_columns
from drt_abm.tables import Table, header_key

STOP_KEYS = ("stop_id", "stop_code", "name")
"""These columns can identify a stop, best first."""
_LIKE_A_KEY = re.compile(r"^(?!.*(?:route|line|trip|seq|zone|노선)).*(?:id|key|code|no|nr|num|number|번호)$")
_CLEARLY_MORE = 1.2
_MOST_SHARE = 0.8

Columns = dict[str, np.ndarray]


def _bare_id(id: str) -> str:
    """Return an id without what exports add: letters or zeros before its number, and ".0" after it."""
    return re.sub(r"^[A-Za-z]*0*(\d+)(?:\.0)?$", r"\1", id)


_SPELLINGS: dict[str, Callable[[str], str]] = {"": str, ", without leading letters or zeros": _bare_id}


@dataclass
class Join:
    """A join matches a column of the counts to a column of the stops."""

    counts_column: str
    stops_column: str
    remark: str
    """This key of `_SPELLINGS` says how the cells were compared, in words for the account."""
    group: np.ndarray
    """This is the position in `groups` of each row of counts, or -1."""
    groups: list[list[int]]
    """Each group is the stops that have one key, such as a station's platforms or the two sides of a road."""
    keys_offered: int
    """The column of the counts has this many distinct cells."""

    def share_out(self, by_group: pd.DataFrame, stops: int) -> pd.DataFrame:
        """Return the counts by stop. The stops of a group get equal shares."""
        shares = np.zeros((stops, by_group.shape[1]))
        for members, counts in zip(self.groups, by_group.to_numpy(), strict=True):
            shares[members] += counts / len(members)
        return pd.DataFrame(shares, columns=by_group.columns).round(4)


def _stops_by_key(keys: np.ndarray, parents: Mapping[str, str]) -> dict[str, list[int]]:
    """Return the rows of the stops that each key stands for.

    A station stands for its platforms, and an entrance or a boarding area for what it belongs to.
    """
    found = defaultdict(list)
    for stop, key in enumerate(keys.tolist()):
        for name in {key, parents.get(key, "")} - {""}:
            found[name].append(stop)
    return {child: found[parent] for child, parent in parents.items() if parent in found} | found


def _joins(count_columns: Columns, stop_columns: Columns, parents: Mapping[str, str]) -> Iterator[Join]:
    """Yield a join for each pair of columns and each way of spelling their cells."""
    by_key = {
        name: _stops_by_key(keys, parents if name == "stop_id" else {}) for name, keys in stop_columns.items()
    }
    for counts_column, cells in count_columns.items():
        codes, texts = pd.factorize(cells)
        for stops_column, (remark, spell) in product(stop_columns, _SPELLINGS.items()):
            stops: dict[str, list[int]] = defaultdict(list)
            for key, members in by_key[stops_column].items():
                stops[spell(key)] += members
            numbers: dict[str, int] = {}
            found = [
                numbers.setdefault(key, len(numbers)) if key in stops else -1 for key in map(spell, texts)
            ]
            groups = [sorted(set(stops[key])) for key in numbers]
            yield Join(counts_column, stops_column, remark, np.array(found, int)[codes], groups, len(texts))


def _is_confirmed(join: Join, count_columns: Columns, stop_columns: Columns) -> bool:
    """Return whether names or headers confirm that a column which was not recognised is a key.

    Without this, any column of small numbers would match some ids.
    """
    rows = np.flatnonzero(join.group >= 0)
    if "name" in count_columns and (stop_columns["name"] != "").any():
        first_stops = np.array([members[0] for members in join.groups])[join.group[rows]]
        pairs = zip(count_columns["name"][rows], stop_columns["name"][first_stops], strict=True)
        if np.mean([header_key(a) == header_key(b) for a, b in pairs]) > _MOST_SHARE:
            return True
    named_as_keys = all(
        name in STOP_KEYS or _LIKE_A_KEY.match(header_key(name))
        for name in (join.counts_column, join.stops_column)
    )
    return named_as_keys and len(join.groups) > _MOST_SHARE * join.keys_offered


def _choose_join(
    counts: Table, table: Table, stops: pd.DataFrame, parents: Mapping[str, str], job: ImportJob
) -> tuple[Join | None, Columns, Columns]:
    """Return the best join, and the columns of the counts and of the whole table of stops that were tried.

    Ids come first, and a later pair must be clearly better: codes and names recur from town to town.
    """
    count_columns = {name: counts.text(name, required=False) for name in STOP_KEYS if counts.has(name)}
    whole_columns = {name: table.text(name, required=False) for name in STOP_KEYS}
    stop_columns = {name: stops[name].to_numpy(object) for name in STOP_KEYS}
    best, most = None, 0
    for join in _joins(count_columns, stop_columns, parents):
        if len(join.groups) > _CLEARLY_MORE * most:
            best = join
            most = len(join.groups)
    by_id = best is not None and best.counts_column == best.stops_column == "stop_id"
    if best and by_id and most > _MOST_SHARE * min(best.keys_offered, len(stops)):
        return best, count_columns, whole_columns
    count_columns |= job.read_unused(counts)
    whole_columns |= job.read_unused(table)
    stop_columns |= {
        name: cells[stops["row"]] for name, cells in whole_columns.items() if name not in STOP_KEYS
    }
    for join in _joins(count_columns, stop_columns, parents):
        is_new = not {join.counts_column, join.stops_column} <= set(STOP_KEYS)
        if is_new and len(join.groups) > most and _is_confirmed(join, count_columns, stop_columns):
            best = join
            most = len(join.groups)
    return best, count_columns, whole_columns


def _set_aside_unmatched(
    counts: Table, join: Join, keys: np.ndarray, table: Table, stop_keys: np.ndarray
) -> None:
    assert table.reasons is not None
    spell = _SPELLINGS[join.remark]
    dropped = ~table.good & (stop_keys != "")
    why = dict(zip(map(spell, stop_keys[dropped]), table.reasons[dropped], strict=True))
    codes, texts = pd.factorize(keys)
    reasons = np.array([why.get(spell(text), "") for text in texts], object)[codes]
    for reason in set(why.values()):
        counts.refuse((join.group < 0) & (reasons == reason), None, f"its stop was set aside ({reason})")
    counts.refuse(join.group < 0, None, "its stop is not among the stops kept")


def _warn_of_ambiguous_matches(counts: Table, join: Join, job: ImportJob) -> None:
    """Warn of keys that match several stops, and of stops that get the counts of several ids."""
    remedy = "Name the matching columns with --column stop_id=HEADER."
    sizes = np.array([len(members) for members in join.groups])
    if shared := int((sizes > 1).sum()):
        sharing = (
            f"For {shared:,} of its stops there are several matches, which get equal shares of the counts."
        )
        if join.stops_column == "stop_id" and not join.remark:
            job.log(f"  {sharing}")
        else:
            job.warn(f"{counts.source}: {sharing} {remedy}")
    matched = join.group >= 0
    ids = pd.Series(counts.text("stop_id", required=False)[matched]).groupby(join.group[matched]).nunique()
    if merged := (ids > sizes).sum():
        job.warn(
            f"{counts.source}: {merged:,} stops get the counts of several ids, which may be stops elsewhere. {remedy}"
        )


def join_counts(counts: Table, table: Table, stops: pd.DataFrame, job: ImportJob) -> Join:
    """Join by the pair of columns that finds most stops, and set aside the rows that find none.

    `stops` are those that are kept of `table`, each with its `row` there.
    """
    pairs = zip(
        table.text("stop_id", required=False), table.text("parent_station", required=False), strict=True
    )
    join, count_columns, whole_columns = _choose_join(
        counts, table, stops, {id: parent for id, parent in pairs if parent}, job
    )
    if join is None:
        if not any(map(counts.has, STOP_KEYS)):
            require_columns(counts, "stop_id")
        given = next(iter(count_columns.values()))
        raise InputError(
            f"{counts.source}: none of its stops ({listed(given[:3])}) is among those of {table.source} that are "
            f"near the roads ({listed(stops['stop_id'][:3])}). Name the matching columns with --column "
            "stop_id=HEADER."
        )
    header = counts.header(join.counts_column) if join.counts_column in STOP_KEYS else join.counts_column
    job.log(f"  Joined {header} to the stops' {join.stops_column}{join.remark}.")
    job.count_as_used(counts, join.counts_column)
    job.count_as_used(table, join.stops_column)
    _warn_of_ambiguous_matches(counts, join, job)
    _set_aside_unmatched(
        counts, join, count_columns[join.counts_column], table, whole_columns[join.stops_column]
    )
    return join
