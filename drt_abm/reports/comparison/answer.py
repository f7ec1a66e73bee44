"""These sentences say what a comparison found. A difference is stated only if its interval leaves out zero."""

import math

import pandas as pd

from drt_abm.experiments.comparison.alternatives import Case
from drt_abm.experiments.comparison.results import Comparison
from drt_abm.experiments.statistics import paired_difference
from drt_abm.reports.wording import count

_VERDICTS = {
    "not_carried": ("leaves the fewest people without service", "in how many are left without service"),
    "mean_door_to_door_s": ("is the quickest from door to door", "in the time from door to door"),
    "subsidy": ("needs the least subsidy", "in subsidy"),
}


def at_level(comparison: Comparison, level: int | None = None) -> pd.DataFrame:
    """Return the summary's rows for one level of demand, by default the middle one."""
    experiment = comparison.experiment
    summary = comparison.summary
    return summary[summary["demand"] == experiment.levels[experiment.middle if level is None else level]]


def direction(row: pd.Series, key: str) -> int:
    """Return 1 if a measure is clearly above the first alternative's, -1 if clearly below, and else 0.

    With one day, this is just the sign of the difference.
    """
    low, high = row[f"{key}_diff_low"], row[f"{key}_diff_high"]
    if math.isnan(low):
        low = high = row[f"{key}_diff"]
    return int(low > 0) - int(high < 0)


def amount(value: float) -> str:
    """Write a number of people or a sum of money, with a decimal only if it is small."""
    return f"{value:,.0f}" if abs(value) >= 9.95 or value == round(value) else f"{value:.1f}"


def _leaders(comparison: Comparison, key: str, level: int) -> list[str]:
    """List the alternative with the least mean, and those that it does not clearly beat.

    The list is empty if the measure is unknown.
    """
    runs = comparison.runs[comparison.runs["demand"] == comparison.experiment.levels[level]]
    days = {name: rows[key].to_numpy() for name, rows in runs.groupby("alternative", sort=False)}
    if any(pd.isna(values).all() for values in days.values()):
        return []
    least = min(days.values(), key=lambda values: pd.Series(values).mean())
    gaps = {str(name): paired_difference(own, least) for name, own in days.items()}
    leaders = [name for name, gap in gaps.items() if not (gap.low if gap.n > 1 else gap.mean) > 0]
    worst_of_them = max(gaps[name].mean for name in leaders)
    # A worse alternative is never named without every better one.
    return [name for name, gap in gaps.items() if not gap.mean > worst_of_them]


def _quoted(names: list[str]) -> str:
    return " or ".join(f"“{name}”" for name in names)


def verdict(comparison: Comparison) -> str:
    """Say which alternative does best on each of three counts, and whether that holds at each level of demand."""
    experiment = comparison.experiment
    sentences = []
    exceptions = []
    merits: dict[str, list[str]] = {}
    for key, (does_best, in_what) in _VERDICTS.items():
        leaders = [_leaders(comparison, key, level) for level in range(len(experiment.levels))]
        if not (middle := leaders[experiment.middle]):
            continue
        if len(middle) == len(experiment.names):
            sentences.append(f"No alternative is clearly ahead {in_what}.")
        else:
            merits.setdefault(_quoted(middle), []).append(does_best)
        for level, names in zip(experiment.levels, leaders, strict=True):
            if names and names != middle:
                found = f"none is clearly ahead {in_what}" if len(names) == len(experiment.names) else ""
                exceptions.append(f"At {level} demand, {found or f'{_quoted(names)} {does_best}'}.")
    if len(experiment.levels) > 1:
        sentences += exceptions or ["The same holds at low and at high demand."]
    return " ".join([*(f"{names} {' and '.join(own)}." for names, own in merits.items()), *sentences])


def _against_first(row: pd.Series, first: str, longest_trip_s: float) -> str:
    """Say in a paragraph how one alternative differs from the first."""
    name = f"“{row['alternative']}”"
    diffs = row[[key for key in row.index if key.endswith("_diff")]].dropna()
    if not diffs.any():
        return f"{name} gives the same results as “{first}”."
    fleet = count(round(row["shuttles"]), "shuttle") if row["shuttles"] else "no shuttles"
    people = amount(abs(row["not_carried_diff"]))
    minutes = abs(row["mean_door_to_door_s_diff"]) / 60
    time = f"{minutes:.1f} minutes" if minutes >= 0.95 else f"{60 * minutes:.0f} seconds"
    service = {
        -1: f"leaves {people} fewer people a day without service than",
        0: "leaves neither clearly more nor clearly fewer people without service than",
        1: f"leaves {people} more people a day without service than",
    }[direction(row, "not_carried")]
    trip = {
        -1: f"is {time} shorter",
        0: "is neither clearly shorter nor clearly longer",
        1: f"is {time} longer",
    }
    text = f"{name}, with {fleet}, {service} “{first}”. The mean trip {trip[direction(row, 'mean_door_to_door_s')]}."
    if direction(row, "mean_door_to_door_s") * direction(row, "mean_if_all_walk_s") < 0:
        text += (
            f" That is because a traveller without service counts as {longest_trip_s / 60:g} minutes; at the real time "
            f"of their slow ride or long walk, it is {'shorter' if row['mean_if_all_walk_s_diff'] < 0 else 'longer'}."
        )
    text += (
        f" Each day, {amount(row['gain'])} travellers are better off and {amount(row['lose'])} are worse off."
    )
    if not math.isnan(row["subsidy_diff"]):
        money = amount(abs(row["subsidy_diff"]))
        subsidy = {
            -1: f"{money} a day lower",
            0: "neither clearly lower nor clearly higher",
            1: f"{money} a day higher",
        }
        text += f" The subsidy is {subsidy[direction(row, 'subsidy')]}."
    return text


def answer(comparison: Comparison) -> list[str]:
    """Return the verdict, then a paragraph for each alternative after the first, at middle demand."""
    rows = [row for _, row in at_level(comparison).iterrows()]
    first = rows[0]["alternative"]
    longest_trip_s = comparison.limits.trip_s
    paragraphs = [verdict(comparison), *(_against_first(row, first, longest_trip_s) for row in rows[1:])]
    if any("neither clearly" in text for text in paragraphs):
        paragraphs[-1] += (
            " A difference that is not clear may still be large: see its interval, or run more days."
        )
    experiment = comparison.experiment
    if experiment.design.replications == 1:
        paragraphs[0] += " This is from a single day, so any of it may be chance."
    settings = experiment.settings(Case(0, experiment.middle))
    if (hours := (settings.end_s - settings.start_s) / 3600) > 24:
        paragraphs[0] += f" Every figure “a day” is for all {hours:,.0f} hours of service."
    return paragraphs
