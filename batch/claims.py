"""Print the figures of batch/README.md, each with the half-width of its 95% interval.

    python batch/claims.py DIR

DIR holds a finished sweep for each file in this folder, named after it: DIR/paper, DIR/runtime and so on.
A study whose folder is missing is passed over.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drt_abm import SweepResults, load_sweep
from drt_abm.experiments.statistics import mean_interval
from drt_abm.experiments.sweep.demand_sample import read_sample

WAIT, RIDE, ACCEPTED, CPU = "mean_wait_s", "mean_ride_s", "acceptance_rate_pct", "simulation_cpu_s"
BOTH: dict[str, Any] = {"fd_cvs": True, "sa_va": True}


def show(title: str, table: pd.DataFrame, *kpis: str) -> None:
    labels = table.loc[:, : "pairs" if "pairs" in table else "runs"]
    texts = {
        kpi: [f"{mean:.2f} ± {high - mean:.2f}" for mean, high in table[[kpi, f"{kpi}_high"]].to_numpy()]
        for kpi in kpis
    }
    print(f"\n{title}\n{labels.assign(**texts).to_string(index=False)}")


def show_means(title: str, rows: dict[str, pd.Series]) -> None:
    print(f"\n{title}")
    for name, values in rows.items():
        mean, _, high, _ = mean_interval(values)
        print(f"  {name}: {mean:.3f} ± {high - mean:.3f}")


def at_baseline(results: SweepResults, changed: str) -> dict[str, Any]:
    """Every key of [vary] but `changed` at its baseline, which is that of the first configuration."""
    first = results.summary.loc[:, :"runs"].iloc[0, :-1].drop(["shuttles", "sa_va"], errors="ignore")
    return {key: value for key, value in first.items() if key != changed}


def demand(folder: Path) -> None:
    sample = read_sample(folder)
    if sample is None or not len(sample.profile) or not sample.hours[0] < 11 < 13 < sample.hours[-1]:
        return
    counts = pd.Series(sample.counts.mean(axis=0), sample.hours)
    print(f"\nFigure 11: correlation with the profile {np.corrcoef(counts, sample.profile)[0, 1]:.4f}")
    by_end = counts.rolling(2).sum().rename(lambda hour: hour + 1)
    print(f"The busiest two hours end at {by_end.loc[:12].idxmax()}:00 and {by_end.loc[13:].idxmax()}:00")
    gaps = np.linalg.norm(sample.ends[:, None] - sample.stops, axis=2).min(axis=1)
    print(f"Figure 12: {(gaps < 200).mean():.1%} of trip ends lie within 200 m of a stop")


def paper(results: SweepResults) -> None:
    compare, means = results.compare, results.means
    errors = "mean_abs_wait_error_s", "mean_abs_ride_error_s"
    show("Figure 13", means("shuttles", **BOTH), *errors)
    show("Figure 13, 5 to 10 shuttles", compare("shuttles", 10, 5, **BOTH), *errors)
    timed = results.runs.query("sa_va and replication > 0")  # Replication 0 fills the routing tables.
    for rate, runs in timed.groupby("demand_rate"):
        off, on = (runs[runs["fd_cvs"] == fd].groupby("replication")[CPU].mean() for fd in (False, True))
        show_means(f"Figure 14, demand {rate}", {"without FD-CVS": off, "change %": 100 * (on / off - 1)})
    show("Figure 15, 5 to 10 shuttles", compare("shuttles", 10, 5, **BOTH), WAIT)
    show("Figure 15, FD-CVS", compare("fd_cvs", True, False, sa_va=True), WAIT, RIDE, ACCEPTED)
    show(
        "The same, 9 and 10 shuttles",
        compare("fd_cvs", True, False, sa_va=True, shuttles=[9, 10]),
        WAIT,
        ACCEPTED,
    )
    show("Demand from 5 to 10%", compare("demand_rate", 0.1, 0.05, **BOTH), WAIT, ACCEPTED)
    show("Demand from 10 to 15%", compare("demand_rate", 0.15, 0.1, **BOTH), WAIT, ACCEPTED)
    for fd_cvs in (True, False):
        for by in ([], ["demand_rate"], ["shuttles"]):
            table = compare("sa_va", True, False, by, fd_cvs=fd_cvs)
            show(f"Figures 16 and 17, SA-VA, with fd_cvs={fd_cvs}", table, WAIT, RIDE, ACCEPTED, "accepted")
    show("Levels", means(["demand_rate", "sa_va"], fd_cvs=True), "requests", "accepted", ACCEPTED, WAIT, RIDE)
    show("Figure 17, 5 to 10 shuttles", compare("shuttles", 10, 5, **BOTH), ACCEPTED)
    scores = "mean_satisfaction", "mean_satisfaction_all"
    show("Figure 18", means("shuttles", demand_rate=0.1, **BOTH), *scores)
    show("Figure 18, 5 to 10 shuttles", compare("shuttles", 10, 5, demand_rate=0.1, **BOTH), *scores)
    runs = results.runs.query("demand_rate == 0.1 and fd_cvs and sa_va")
    for kpi in (WAIT, ACCEPTED):
        steps = runs.pivot(index="replication", columns="shuttles", values=kpi).diff(axis=1)
        rows = {"ninth shuttle": steps[9], "tenth shuttle": steps[10], "difference": steps[10] - steps[9]}
        show_means(f"{kpi} at 10% demand", rows)


def runtime(results: SweepResults) -> None:
    """Replication 0 fills the routing tables, so it is left out of the times with a table."""
    runs = results.runs.query("routing == 'search' or replication > 0")
    for routing, some in runs.groupby("routing"):
        cpu = some.set_index(["demand_rate", "fd_cvs", "shuttles", "replication"])[CPU].sort_index()
        for rate in some["demand_rate"].unique():
            off, on = (cpu[rate, applied].groupby("replication").mean() for applied in (False, True))
            rows = {"without FD-CVS": off, "with": on, "change": on - off, "change %": 100 * (on / off - 1)}
            rows |= {
                f"change % at {n}": 100 * (cpu[rate, True, n] / cpu[rate, False, n] - 1) for n in (5, 10)
            }
            rows |= {f"5 to 6, fd_cvs={fd}": cpu[rate, fd, 6] - cpu[rate, fd, 5] for fd in (False, True)}
            show_means(f"routing = {routing}, demand {rate}", rows)
        five, ten = ((cpu[:, True, n] - cpu[:, False, n]).groupby("replication").mean() for n in (5, 10))
        show_means(f"routing = {routing}", {"FD-CVS's change, from 5 to 10 shuttles": ten - five})


def satisfaction(results: SweepResults) -> None:
    for key in ("max_wait_s", "wait_weight", "fd_cvs", "dynamic_nodes"):
        show(
            f"SA-VA by {key}",
            results.compare("sa_va", True, False, key, **at_baseline(results, key)),
            WAIT,
            ACCEPTED,
        )


def no_ride_limits(results: SweepResults, with_sa_va: SweepResults) -> None:
    """Replication k has the same requests in both sweeps, so the differences are paired."""
    keys, kpis = ["demand_rate", "shuttles", "replication"], [WAIT, RIDE, ACCEPTED, "accepted"]
    without = results.runs.set_index(keys)[kpis]
    change = with_sa_va.runs.query("fd_cvs and sa_va").set_index(keys)[kpis].sub(without).dropna()
    parts = {f"demand {rate}": part for rate, part in change.groupby("demand_rate")} | {"all demand": change}
    for name, part in parts.items():
        show_means(
            f"SA-VA against no limits on rides, {name}", dict(part.groupby("replication").mean().items())
        )
    show("Levels", results.means("demand_rate"), ACCEPTED, WAIT, RIDE)


def sensitivity(results: SweepResults) -> None:
    show("Baseline", results.means("shuttles", **at_baseline(results, "")), ACCEPTED, WAIT, RIDE)
    show("Paired", results.differences.query("changed != 'shuttles'"), ACCEPTED, WAIT, RIDE)


def congestion(results: SweepResults) -> None:
    kpis = ACCEPTED, WAIT, RIDE, "mean_abs_wait_error_s", "served", "late_pickups", "mean_satisfaction_all"
    show("Means", results.summary, *kpis)
    runs = results.runs.eval("late_pct = 100 * late_pickups / served")
    groups = runs.groupby(["shuttles", "ca_pp", "ca_pp_rule"])["late_pct"]
    show_means("Picked up past the limit (%)", {" ".join(map(str, key)): values for key, values in groups})
    show("Paired", results.differences.query("changed != 'shuttles'"), *kpis)


def large_fleets(results: SweepResults) -> None:
    show("Means", results.summary, ACCEPTED, WAIT, RIDE, "missed_by_filter", "rejected", CPU)
    show("Paired", results.compare("fd_cvs", True, False, ["demand_rate", "shuttles"]), ACCEPTED, WAIT, RIDE)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for study in (paper, runtime, satisfaction, sensitivity, congestion, large_fleets):
        if (folder := Path(sys.argv[1], study.__name__.replace("_", "-"))).is_dir():
            results = load_sweep(folder)
            print(f"\n==== {results.title}", *results.problems, sep="\n")
            if study is paper:
                demand(folder)
            study(results)
    if all((Path(sys.argv[1]) / name).is_dir() for name in ("no-ride-limits", "paper")):
        results = load_sweep(Path(sys.argv[1], "no-ride-limits"))
        print(f"\n==== {results.title}", *results.problems, sep="\n")
        no_ride_limits(results, load_sweep(Path(sys.argv[1], "paper")))
