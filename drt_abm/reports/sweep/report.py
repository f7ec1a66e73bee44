"""A sweep's report is a page, `report.html`, with its figures also as image files."""

import math
import warnings
from pathlib import Path

import pandas as pd

from drt_abm.errors import InputError
from drt_abm.experiments.design import Design, format_setting
from drt_abm.experiments.sweep.demand_sample import read_sample
from drt_abm.experiments.sweep.results import SweepResults
from drt_abm.files import whole_file
from drt_abm.reports.page import Page
from drt_abm.reports.style import MUTED, plain, themed
from drt_abm.reports.sweep.charts import AGENCY_LABELS, CPU, LABELS, Chart, measured, timed
from drt_abm.reports.sweep.grid import grid_charts
from drt_abm.reports.sweep.paper import ALGORITHMS, is_papers_design, paper_charts, percent

_MOST_ROWS = 300
_NO_DATES = {"png": {"Software": None}, "pdf": {"CreationDate": None}}


def write_report(results: SweepResults, folder: Path) -> Path:
    """Write a sweep's page and its figures into its folder, and return the page's path."""
    design = results.design
    page = Page(design.name, results.title.removeprefix(f"{design.name} on "))
    for note in [*results.problems, *design.notes]:
        page.note(note)
    page.facts(_facts(design))
    page.text(
        "Bars and ± figures are 95% intervals of the mean over replications. Every configuration meets the same "
        "demand in a replication, so differences are paired: two means can differ although their bars overlap."
        if design.replications > 1
        else "With one replication there are no intervals."
    )
    if results.summary["runs"].any():
        with themed(), warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support"
            )
            warnings.filterwarnings("ignore", "constrained_layout not applied")
            _add_charts(page, results, folder)
        _add_tables(page, results)
    if len(failed := results.runs[results.runs["error"] != ""]):
        page.heading("Failed runs")
        _add_table(page, _formatted(failed, [*design.keys, "replication", "seed", "error"]), "runs.csv")
    return page.save(folder / "report.html")


def _facts(design: Design) -> list[tuple[str, str]]:
    facts = [(key, ", ".join(map(format_setting, values))) for key, values in design.grid.items()]
    facts += [
        (
            key,
            f"{', '.join(map(format_setting, values))}, changed alone from {format_setting(design.reference(key))}",
        )
        for key, values in design.vary.items()
    ]
    fixed = [
        f"{key} = {format_setting(value)}" for key, value in design.settings.items() if key not in design.vary
    ]
    return [
        *facts,
        ("In every run", ", ".join(fixed) or "the scenario's settings"),
        ("Seed", str(design.seed)),
    ]


def _add_charts(page: Page, results: SweepResults, folder: Path) -> None:
    design = results.design
    if is_papers_design(design):
        page.heading("The figures of Kim et al. (2026), from this sweep")
        if (sample := read_sample(folder)) is None:
            page.note("Figures 11 and 12 need demand.npz, which a sweep writes as it ends. Repeat the sweep.")
        charts = paper_charts(results, sample)
    else:
        page.heading("Figures")
        charts = grid_charts(results)
    for chart in charts:
        page.figure(chart.figure, chart.caption, chart.wide)
        _save_images(chart, design, folder / "figures")


def _save_images(chart: Chart, design: Design, folder: Path) -> None:
    """Save a chart as PNG and PDF.

    An image travels without its page, so it names its scenario and says what is generated.
    """
    generated = f" (generated: {design.generated})" if design.generated else ""
    bars = " Bars: 95% intervals." * any(ax.containers for ax in chart.figure.axes)
    source = plain(f"{design.scenario_name}{generated}.{bars}")
    for legend in chart.figure.legends:  # Else it would follow the image's edge down onto this line.
        legend.set_bbox_to_anchor((0, 0, 1, 1), chart.figure.transFigure)
    chart.figure.text(0.01, 0, source, color=MUTED, size=7, va="top")
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Move it away.") from None
    chart.figure.set_layout_engine("none")  # The page has laid it out already.
    for suffix, metadata in _NO_DATES.items():
        with whole_file(folder / f"{chart.name}.{suffix}") as draft:
            chart.figure.savefig(draft, format=suffix, dpi=200, bbox_inches="tight", metadata=metadata)


def with_interval(table: pd.DataFrame, kpi: str, sign: str = "") -> list[str]:
    """Write each row's mean with the half-width of its interval, or with both ends if one was cut short."""
    digits = 3 if kpi == CPU else 2 if kpi.endswith(("_pct", "_per_trip", "_per_revenue_hour")) else 1

    def text(mean: float, low: float, high: float) -> str:
        if math.isnan(mean):
            return "-"
        figure = f"{mean:{sign},.{digits}f}"
        if math.isnan(high):
            return figure
        if math.isclose(high - mean, mean - low, abs_tol=10**-digits / 2):
            return f"{figure} ± {high - mean:,.{digits}f}"
        return f"{figure} ({low:,.{digits}f} to {high:,.{digits}f})"

    return list(map(text, table[kpi], table[f"{kpi}_low"], table[f"{kpi}_high"]))


def _formatted(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {key: map(format_setting, table[key].tolist()) for key in columns}, index=range(len(table))
    )


def _kpis(table: pd.DataFrame, for_time: pd.DataFrame, sign: str = "") -> dict[str, list[str]]:
    return {
        label: with_interval(for_time if kpi == CPU else table, kpi, sign) for kpi, label in LABELS.items()
    }


def _add_table(page: Page, table: pd.DataFrame, file: str, caption: str = "") -> None:
    cut = f"These are the first {_MOST_ROWS} of {len(table):,} rows. " * (len(table) > _MOST_ROWS)
    page.table(table[:_MOST_ROWS], f"{caption} {cut}{file} has every result.".strip())


def _add_tables(page: Page, results: SweepResults) -> None:
    design = results.design
    for_time, caveat = timed(results)
    if is_papers_design(design):
        page.heading("What each algorithm changes")
        for key, name in ALGORITHMS.items():
            other = next(other for other in ALGORITHMS if other != key)
            effect, time = (
                part.compare(key, True, False, "demand_rate", **{other: True}) for part in (results, for_time)
            )
            table = pd.DataFrame({"Demand": map(percent, effect["demand_rate"]), **_kpis(effect, time, "+")})
            page.table(
                table, f"{name} applied minus not applied, with {ALGORITHMS[other]}, over all fleet sizes."
            )
    elif len(results.differences):
        page.heading("Paired differences")
        caption = "Each row is the result after the change minus that before."
        _add_table(page, _differences(results, for_time), "differences.csv", caption)
    page.heading("Every configuration")
    table = _formatted(results.summary, [*design.keys, "runs"]).assign(
        **_kpis(results.summary, for_time.summary)
    )
    _add_table(page, table, "summary.csv", f"CPU time: {caveat}")
    page.heading("The measures that agencies report")
    measures = {
        AGENCY_LABELS[kpi]: with_interval(results.summary, kpi) for kpi in measured(results, AGENCY_LABELS)
    }
    _add_table(page, _formatted(results.summary, design.keys).assign(**measures), "summary.csv")


def _differences(results: SweepResults, for_time: SweepResults) -> pd.DataFrame:
    design = results.design
    differences = results.differences
    rows = differences.to_dict("records")
    table = _formatted(differences, list(design.grid)).assign(**_kpis(differences, for_time.differences, "+"))
    table.insert(
        0,
        "Change",
        [f"{row['changed']}: {row['baseline']} → {format_setting(row[row['changed']])}" for row in rows],
    )
    # The table has no columns for the keys of [vary], so it shows changes from their baseline only.
    return table[
        [
            all(row[key] == design.reference(key) for key in design.vary if key != row["changed"])
            for row in rows
        ]
    ]
