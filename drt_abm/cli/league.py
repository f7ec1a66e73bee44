"""`drt-abm league` prints the league table of the dispatchers."""

from typing import Annotated

import typer

from drt_abm.cli.common import progress_bar

_HEADINGS = (
    *("Dispatcher", "Served (%)", "Against best (points)", "Wait (s)"),
    *("Door to door (s)", "Driving (km)", "CPU (s)"),
)


def league(replications: Annotated[int, typer.Option(metavar="N", help="Days for each row.")] = 10) -> None:
    """Print the league table of the dispatchers, on fixed days in the built-in, generated town."""
    from drt_abm.experiments.league import league as play

    with progress_bar() as bar:
        task = bar.add_task("Runs", total=1)
        table = play(replications=replications, progress=lambda share: bar.update(task, completed=share))
    print(f"Means of {replications} days in the built-in, generated town. +/- is a paired 95% interval.")
    for scenario, rows in table.groupby("scenario", sort=False):
        print(f"\n{scenario}:\n\n| {' | '.join(_HEADINGS)} |\n{'|---' * len(_HEADINGS)}|")
        for row in rows.itertuples():
            gap = row.served_against_best
            margin = row.served_against_best_high - row.served_against_best
            cells = (
                row.dispatcher + ("" if row.audit_passed else " (failed the audit)"),
                f"{row.served_pct:.1f}",
                f"{gap:+.1f} +/- {margin:.1f}" if gap or margin else "",
                *(f"{value:,.0f}" for value in (row.mean_wait_s, row.mean_door_to_door_s, row.vehicle_km)),
                f"{row.simulation_cpu_s:.2f}",
            )
            print(f"| {' | '.join(cells)} |")
