"""Dongtan's own roads and ridership, and the same work as RidePy."""

from itertools import product

import pandas as pd
import pytest

from drt_abm import DRTModel, load_scenario


@pytest.fixture(scope="module")
def dongtan(real_data):
    return load_scenario(real_data / "dongtan")


@pytest.mark.parametrize("shuttles", [5, 10])
@pytest.mark.parametrize("rate", [0.05, 0.10, 0.15])
def test_dongtan_passes_the_audit_under_every_switch(dongtan, rate, shuttles):
    expected = rate * dongtan.stops["boardings"].sum() * dongtan.profile["weekday"][5:].sum()
    for fd_cvs, ca_pp, sa_va in product([True, False], repeat=3):
        model = DRTModel(
            dongtan, seed=0, demand_rate=rate, shuttles=shuttles, fd_cvs=fd_cvs, ca_pp=ca_pp, sa_va=sa_va
        )
        results = model.run()
        assert results.audit.problems == ()
        assert len(results.trips) == pytest.approx(expected, abs=4 * expected**0.5)
        assert results.summary["served"] > 50 * shuttles


def test_every_routing_method_gives_the_same_morning_in_dongtan(dongtan):
    table, *others = (
        DRTModel(dongtan, seed=0, end="10:00", routing=way).run() for way in ("table", "search", "bounded")
    )
    assert all(results.trips.equals(table.trips) and results.legs.equals(table.legs) for results in others)


@pytest.mark.parametrize(("name", "same_for"), [("grid-10", 1000), ("grid-100", 200)])
def test_agreement_with_ridepy(real_data, name, same_for):
    results = DRTModel(real_data / name, seed=0).run()
    ours = results.trips.set_index("request_id")
    theirs = pd.read_csv(
        real_data / f"ridepy-results/{name}.csv", dtype={"request_id": str, "shuttle_id": str}
    )
    theirs = theirs.set_index("request_id").reindex(ours.index)
    assert results.audit.passed
    assert ours["shuttle_id"][:same_for].tolist() == theirs["shuttle_id"][:same_for].fillna("").tolist()
    summary = results.summary
    assert summary["acceptance_rate_pct"] == pytest.approx(100 * theirs["pickup_s"].notna().mean(), abs=1.5)
    assert summary["mean_wait_s"] == pytest.approx((theirs["pickup_s"] - ours["time_s"]).mean(), rel=0.03)
    assert summary["mean_ride_s"] == pytest.approx(
        (theirs["dropoff_s"] - theirs["pickup_s"]).mean(), rel=0.03
    )
