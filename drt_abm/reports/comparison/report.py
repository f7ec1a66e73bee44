"""A comparison's report is for readers who do not know the model: the answer is first, the assumptions last."""

import math
from collections.abc import Callable

import pandas as pd
from markupsafe import Markup

from drt_abm.experiments.comparison.measures import COVERED_WITHIN_M, NOTABLE_S
from drt_abm.experiments.comparison.results import EVERYONE, Comparison
from drt_abm.reports.comparison.answer import amount, answer, at_level
from drt_abm.reports.comparison.assumptions import assumptions
from drt_abm.reports.comparison.maps import change_map, modes_chart, service_map
from drt_abm.reports.page import ASSETS, Page
from drt_abm.reports.style import themed

_MOST_GROUPS = 40


def _minutes(seconds: float) -> str:
    return f"{seconds / 60:,.1f}"


def _cents(money: float) -> str:
    return f"{money:,.2f}" if abs(money) < 1000 else f"{money:,.0f}"


_MEASURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "residents_covered": ("Residents covered", amount),
    "jobs_covered": ("Jobs covered", amount),
    "travellers": ("Travellers a day", amount),
    "carried": ("Riders carried a day", amount),
    "by_route": ("Carried by fixed route alone", amount),
    "by_shuttle": ("Carried by shuttle alone", amount),
    "by_shuttle_and_route": ("Carried by both", amount),
    "on_foot": ("Walk all the way, as that is quickest", amount),
    "not_carried": ("Left without service", amount),
    "turned_down": ("Turned down by a shuttle", amount),
    "missed_connections": ("Missed connections", amount),
    "mean_door_to_door_s": ("Mean minutes from door to door", _minutes),
    "mean_if_all_walk_s": ("The same, with those without service at their real time", _minutes),
    "mean_served_by_all_s": ("The same, only for those whom every alternative serves", _minutes),
    "shuttles": ("Shuttles", amount),
    "shuttle_hours": ("Shuttle hours a day", amount),
    "route_vehicles": ("Vehicles on fixed routes", amount),
    "route_hours": ("Fixed-route hours a day", amount),
    "cost": ("Cost a day", amount),
    "fares": ("Fares a day", amount),
    "subsidy": ("Subsidy a day, after fares", amount),
    "cost_per_trip": ("Cost per trip carried", _cents),
    "subsidy_per_trip": ("Subsidy per trip carried", _cents),
    "cost_per_shuttle_trip": ("Shuttles' cost per shuttle trip", _cents),
}
_AT_A_GLANCE = ["residents_covered", "carried", "not_carried", "mean_door_to_door_s", "shuttles", "subsidy"]
_RIDERS = [
    "travellers",
    "carried",
    "by_route",
    "by_shuttle",
    "by_shuttle_and_route",
    "on_foot",
    "not_carried",
]
_TIMES = ["mean_door_to_door_s", "mean_if_all_walk_s", "mean_served_by_all_s"]
_MONEY = list(_MEASURES)[list(_MEASURES).index("shuttles") :]
_BY_DEMAND = ["not_carried", "mean_door_to_door_s", "shuttles", "subsidy"]


def _signed(value: float, write: Callable[[float], str]) -> str:
    size = write(abs(value))
    return size if not size.strip("0.") else ("+" if value > 0 else "\u2212") + size


def _difference(row: pd.Series, key: str, write: Callable[[float], str]) -> str:
    mean, low, high = (row[f"{key}_diff{end}"] for end in ("", "_low", "_high"))
    if math.isnan(mean) or (mean == 0 and (math.isnan(low) or low == high)):
        return ""
    if math.isnan(low) or write(low) == write(high):
        return _signed(mean, write)
    return f"{_signed(mean, write)} ({_signed(low, write)} to {_signed(high, write)})"


def _cell(row: pd.Series, key: str, is_first: bool) -> str:
    """Write a mean, and under it the difference from the first alternative."""
    write = _MEASURES[key][1]
    if math.isnan(row[key]):
        return "-"
    difference = "" if is_first else _difference(row, key, write)
    return Markup("{}<small>{}</small>").format(write(row[key]), difference)


def _side_by_side(rows: pd.DataFrame, keys: list[str], corner: str = "") -> pd.DataFrame:
    """Make a table with a column for each alternative, and a row for each measure that says something."""
    lines = [
        [_MEASURES[key][0], *(_cell(row, key, at == 0) for at, (_, row) in enumerate(rows.iterrows()))]
        for key in keys
        if rows[key].fillna(0).any() or key in ("carried", "not_carried")
    ]
    return pd.DataFrame(lines, columns=[corner, *rows["alternative"]], dtype=object)


def at_a_glance(rows: pd.DataFrame) -> list[tuple[str, list[tuple[str, str]]]]:
    """Return the report's first table as plain text: each measure, with each alternative's mean and difference."""
    lines = []
    for key in _AT_A_GLANCE:
        label, write = _MEASURES[key]
        cells = [
            ("-", "") if math.isnan(row[key]) else (write(row[key]), _difference(row, key, write))
            for _, row in rows.iterrows()
        ]
        if rows[key].notna().any():
            lines.append((label, cells))
    return lines


def _groups(comparison: Comparison, name: str) -> pd.DataFrame:
    experiment = comparison.experiment
    groups = comparison.groups
    rows = groups[
        (groups["alternative"] == name) & (groups["demand"] == experiment.levels[experiment.middle])
    ]
    lines = [
        {
            name: row["group"],
            "Travellers a day": amount(row["travellers"]),
            "Better off": f"{row['gain'] / row['travellers']:.1%}",
            "Worse off": f"{row['lose'] / row['travellers']:.1%}",
            "Change in those without service": _difference(row, "not_carried", amount) or "0",
            "Change in mean minutes": _difference(row, "mean_door_to_door_s", _minutes) or "0",
        }
        for _, row in rows[rows["travellers"] > 0].head(_MOST_GROUPS).iterrows()
    ]
    return pd.DataFrame(lines)


def _answer(page: Page, comparison: Comparison) -> None:
    experiment = comparison.experiment
    rows = at_level(comparison)
    verdict, *others = answer(comparison)
    page.markup(Markup('<p class="verdict">{}</p>').format(verdict))
    for paragraph in others:
        page.text(paragraph)
    if experiment.design.generated:
        page.note(
            f"Generated, not observed: {experiment.design.generated}. These are estimates from a simulation, and the "
            "number of travellers is the weakest figure in it. The assumptions are at the end."
        )
    for note in experiment.design.notes:
        page.note(note)
    page.table(
        _side_by_side(rows, _AT_A_GLANCE, _level_in_words(comparison, experiment.middle)),
        f"Means for a day. In every table, the small figures are the difference from “{experiment.names[0]}”, and in "
        "brackets its 95% interval. If that interval includes zero, the difference may be chance.",
    )
    page.facts(_terms(comparison))


def _level_in_words(comparison: Comparison, level: int) -> str:
    levels = comparison.experiment.levels
    travellers = f"{at_level(comparison, level)['travellers'].iloc[0]:,.0f} travellers a day"
    return f"At {levels[level]} demand: {travellers}" if len(levels) > 1 else travellers


def _terms(comparison: Comparison) -> list[tuple[str, str]]:
    """Define the terms of the answer, which a reader needs before the rest."""
    trip_min, walk_min = comparison.limits.trip_s / 60, comparison.limits.walk_s / 60
    return [
        (
            "Without service",
            f"The trip cannot be made by shuttle or fixed route within {trip_min:g} minutes, nor on foot within "
            f"{walk_min:g}. It counts as {trip_min:g} minutes in the mean time, so that leaving someone behind never "
            "looks like a gain. A trip that no alternative serves is left out of the mean.",
        ),
        (
            "Better or worse off",
            f"The traveller's trip gets at least {NOTABLE_S / 60:g} minutes shorter or longer, "
            "or they get or lose service.",
        ),
        (
            "Covered",
            f"In a shuttle zone, or within {COVERED_WITHIN_M} m of a stop with any service, however rare.",
        ),
    ]


def _coverage(comparison: Comparison, number: int) -> str:
    places = comparison.experiment.alternatives[number].population
    row = at_level(comparison).iloc[number]
    if places is None:
        return ""
    parts = [
        f"{row[key]:,.0f} {word} ({row[key] / places[column].sum():.0%})"
        for key, word, column in (
            ("residents_covered", "residents", "population"),
            ("jobs_covered", "jobs", "jobs"),
        )
        if not math.isnan(row[key])
    ]
    return f"It covers {' and '.join(parts)}."


def _gains(page: Page, comparison: Comparison) -> None:
    experiment = comparison.experiment
    rows = at_level(comparison)
    page.heading("Who gains and who loses")
    for number in range(1, len(experiment.names)):
        row = rows.iloc[number]
        caption = (
            f"Change from “{experiment.names[0]}” in the mean time from door to door, by where travellers live. "
            f"Each day, {amount(row['gain'])} are better off and {amount(row['lose'])} are worse off."
        )
        page.figure(change_map(comparison, number), caption)
    if (comparison.groups["group"] != EVERYONE).any():
        for name in experiment.names[1:]:
            page.table(
                _groups(comparison, name),
                f"By group of residents, against “{experiment.names[0]}”. A group is taken to travel like its "
                "neighbours. All groups are in groups.csv.",
            )


def comparison_page(comparison: Comparison) -> Page:
    """Return the page that reports a comparison."""
    experiment = comparison.experiment
    rows = at_level(comparison)
    page = Page("Transit alternatives, side by side", " · ".join(experiment.names))
    page.markup(Markup("<style>{}</style>").format(Markup((ASSETS / "comparison.css").read_text("utf-8"))))
    with themed():
        _answer(page, comparison)
        page.heading("The alternatives")
        for number in range(len(experiment.names)):
            page.figure(service_map(comparison, number), _coverage(comparison, number))
        page.heading("Who is carried, and how quickly")
        page.figure(modes_chart(comparison), wide=True)
        page.table(
            _side_by_side(rows, [*_RIDERS, "turned_down", "missed_connections"]),
            "Each traveller is carried, walks, or is left without service. Someone whom a shuttle turns down is "
            "also counted under the way that they take instead.",
        )
        page.table(
            _side_by_side(rows, _TIMES),
            "From wanting to set out until arriving, with walks and waits. The first row counts a traveller without "
            f"service as {comparison.limits.trip_s / 60:g} minutes. The other two show how much that rule matters.",
        )
        _gains(page, comparison)
    page.heading("Vehicles and money")
    if rows["cost"].isna().any():
        page.note(
            "Some costs are missing because no price was given. Set cost_per_hour or cost_per_km for shuttles, "
            "and bus_cost_per_hour for fixed routes."
        )
    page.table(_side_by_side(rows, _MONEY))
    if len(experiment.levels) > 1:
        page.heading("If demand is lower or higher")
        for level in (0, -1):
            page.table(
                _side_by_side(at_level(comparison, level), _BY_DEMAND, _level_in_words(comparison, level))
            )
    page.heading("What is assumed")
    page.facts(assumptions(comparison))
    return page
