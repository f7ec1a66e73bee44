"""The audit finds each kind of fault when it is planted in a sound run, and tolerates only the unforeseen."""

import numpy as np
import pandas as pd
import pytest
import shapely

from drt_abm import DRTModel
from drt_abm.results.audit import audit_run, check_routes
from drt_abm.results.collect import audit_inputs
from drt_abm.results.kpis import SUMMARY_KEYS
from drt_abm.scenario.demand import rides
from drt_abm.scenario.service.zone_trips import Verdict
from tests.support.streets import EXACT, ask, town

NOT_FROM_TABLES = {
    *("format_version", "scenario_name", "generated", "tours", "requests_outside_hours", "simulation_cpu_s"),
    *(
        "audit_passed",
        "audit_problems",
        "late_pickups",
        "long_rides",
        "late_dropoffs",
        "overtime_shuttles",
        "advice",
    ),
}


class Run:
    """This holds a sound run, with copies of its tables to spoil."""

    def __init__(self, model):
        results = model.run()
        assert results.audit.problems == ()
        self.trips, self.legs, self.fleet, self.halts, self.summary = (
            getattr(results, name).copy() for name in ("trips", "legs", "fleet", "halts", "summary")
        )
        self.routes, self.settings = results.routes.copy(), results.settings
        self.inputs = audit_inputs(model.day, has_router=False)._replace(routes=lambda: [self.routes])

    def audit(self, **settings):
        given = self.trips, self.legs, self.fleet, self.settings.model_copy(update=settings)
        return audit_run(
            self.inputs.demand.ids, *given, halts=self.halts, summary=self.summary, inputs=self.inputs
        )

    def problems(self, **settings):
        return "\n".join(self.audit(**settings).problems)


def simulated(scenario, **settings):
    return Run(DRTModel(scenario, **EXACT | {"start": "00:00", "end": "03:00"} | settings))


@pytest.fixture(scope="module")
def plain_model():
    requests = [ask(0, 1, 5, party_size=2), ask(150, 3, 6), ask(200, 4, 4)]
    return DRTModel(town(requests), **EXACT | {"boarding_s": 5, "alighting_s": 5})


@pytest.fixture
def plain(plain_model):
    """Simulate waits of 100 s and 160 s, and rides of 415 s and 315 s whose direct drives take 400 s and 300 s."""
    return Run(plain_model)


@pytest.fixture(scope="module")
def real_model():
    van = {"start_node": 0, "range_km": 30}
    pause = {"break_s": 600, "break_earliest_s": 2000, "break_latest_s": 2100}
    fleet = [
        van | {"vehicle_id": "a", "shift_end_s": 3600} | pause,
        van | {"vehicle_id": "a", "shift_start_s": 5000, "shift_end_s": 9000},
        van | {"vehicle_id": "b", "shift_end_s": 3600},
        van | {"vehicle_id": "b", "shift_start_s": 5000},
    ]
    requests = [
        ask(0, 1, 3, wheelchairs=1),
        ask(10, 0, 2, wheelchairs=1),
        ask(1000, 4, 5, no_show=True),
        ask(1500, 2, 4, earliest_pickup_s=6000),
    ]
    settings = {"stop_s": 30, "pickup_window_s": 300, "cost_per_hour": 50, "start": "00:00", "end": "03:00"}
    model = DRTModel(town(requests, fleet), **EXACT | settings)
    model.advance_to(7000)
    model.shuttles[1].remove()
    return model


@pytest.fixture
def real(real_model):
    """Simulate two electric vans in two shifts each, with a break, wheelchairs, a no-show, a booking and a removal."""
    run = Run(real_model)
    assert run.halts["kind"].tolist() == ["no_show", "break", "charge", "charge", "removed"]
    assert run.trips["shuttle_id"].tolist() == ["0", "2", "0", "1"]
    return run


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "fault"),
    [
        ("trips", 2, "request_id", "1", "two statuses"),
        ("trips", 2, "request_id", "9", "never made"),
        ("trips", 2, "status", "lost", "unknown status"),
        ("trips", 2, "status", "cancelled", "reason does not fit"),
        ("trips", 2, "reason", "", "reason does not fit"),
        ("trips", 2, "time_s", 190, "not as it was asked for"),
        ("trips", 0, "party_size", 1, "not as it was asked for"),
        ("trips", 0, "dropoff_s", np.nan, "times do not fit"),
        ("trips", 1, "dropoff_s", 200, "Drop-off before the pickup"),
        ("trips", 1, "ready_s", 400, "before the rider is ready"),
        ("trips", 1, "origin_x", 2000, "not at the place"),
        ("trips", 1, "pickup_s", 250, "not at the place"),
        ("trips", 1, "pickup_s", 312, "not at the place"),  # Its boarding would outlast the stand.
        ("trips", 1, "shuttle_id", "ghost", "not in the fleet"),
        ("trips", slice(None), "wait_s", 0, "wait_s does not follow"),
        ("trips", 0, "ride_s", 400, "ride_s does not follow"),
        ("trips", 0, "door_to_door_s", 415, "door_to_door_s does not follow"),
        ("trips", 0, "satisfaction", 100, "satisfaction does not follow"),
        ("trips", 0, "pooled", False, "pooled does not follow"),
        ("trips", 0, "promised_dropoff_s", 1100, "Offer that breaks"),
        ("trips", 1, "promised_pickup_s", 100, "Offer that could not"),
        ("trips", 0, "latest_dropoff_s", 512, "Late drop-off that nothing"),
        ("legs", 2, "from_x", 0, "two places"),
        ("legs", 2, "depart_s", 200, "two places"),
        ("legs", 1, "onboard", 1, "load does not match"),
        ("legs", 1, "distance_m", 1999, "distance is not that of its links"),
        ("legs", 1, "purpose", "rebalancing", "rebalancing_km"),
        ("fleet", 0, "capacity", 2, "over capacity"),
        ("fleet", 0, "shift_start_s", 50, "before its shift"),
        ("fleet", 0, "shift_end_s", 500, "after its shift"),
        ("fleet", 0, "shift_end_s", 5000, "not home"),
    ],
)
def test_a_fault_planted_in_an_on_demand_day_is_found(plain, table, row, column, value, fault):
    getattr(plain, table).loc[row, column] = value
    assert fault in plain.problems()


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "fault"),
    [
        ("trips", 3, "promised_pickup_s", 6001, "Pickup before the promised time"),
        ("trips", 2, "ready_s", 1500, "No-show before the rider is ready"),
        ("trips", 2, "origin_x", 0, "waited elsewhere"),
        ("halts", 0, "end_s", 1140, "wait is not no_show_wait_s"),
        ("halts", 0, "request_id", "0", "no-shows of the trips"),
        ("halts", 1, "end_s", 2500, "not as long"),
        ("halts", 1, "end_s", 3500, "not at the place of its break"),
        ("halts", 1, "start_s", 300, "riders through a break"),
        ("halts", 1, "kind", "charge", "its one break"),
        ("halts", 2, "charged_km", 25, "beyond its range"),
        ("halts", 2, "place_x", 1000, "away from the depot"),
        ("halts", 4, "shuttle_id", "ghost", "not in the fleet"),
        ("halts", 4, "shuttle_id", "1", "after it stood down"),
        ("fleet", 0, "break_earliest_s", 2050, "before its window"),
        ("fleet", 0, "break_latest_s", 1700, "after its window"),  # The no-show explains less than that.
        ("fleet", 2, "break_latest_s", 1990, "its one break"),
        ("fleet", 0, "wheelchair_spaces", 0, "more wheelchairs than spaces"),
        ("fleet", 0, "range_km", 7.9, "runs flat"),
        ("fleet", 0, "charger_kw", 40, "more than its charger gives"),
        ("fleet", slice(None), "plugs", 1, "every plug is taken"),
        ("fleet", 1, "shift_start_s", 5900, "before its shift"),
        ("fleet", 2, "vehicle_id", "a", "two places"),
    ],
)
def test_a_fault_planted_in_a_real_service_is_found(real, table, row, column, value, fault):
    getattr(real, table).loc[row, column] = value
    assert fault in real.problems()


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"stop_s": 31}, "before it has stood for stop_s"),
        ({"wheelchair_s": 121}, "not at the place"),
        ({"boarding_s": 1}, "not at the place"),
        ({"max_wait_s": 129}, "Offer that breaks"),
    ],
)
def test_a_run_that_ignored_a_setting_is_found(real, settings, fault):
    assert fault in real.problems(**settings)


def test_a_removed_shuttle_may_take_nobody_new(real):
    real.halts.loc[4, ["shuttle_id", "start_s", "end_s"]] = "1", 5900, 9000
    assert "takes a new rider" in real.problems()


def test_a_van_must_begin_a_shift_where_it_ended_the_last(real):
    real.legs.loc[(real.legs["shuttle_id"] == "0") & (real.legs["purpose"] == "depot"), "to_x"] = 1000
    assert "two places" in real.problems() and "not home" in real.problems()


@pytest.mark.parametrize(
    ("table", "row", "fault"),
    [
        ("trips", 2, "no status"),
        ("trips", 0, "load does not match"),
        ("legs", 1, "two places"),
        ("legs", -1, "More drives"),
        ("halts", 0, "no-shows of the trips"),
        ("halts", 1, "its one break"),
        ("halts", 2, "charged_kwh"),
        ("fleet", 0, "not in the fleet"),
    ],
)
def test_a_row_that_is_dropped_is_missed(real, table, row, fault):
    whole = getattr(real, table)
    setattr(real, table, whole.drop(whole.index[row]).reset_index(drop=True))
    assert fault in real.problems()


def test_every_drive_in_a_millisecond_is_found(plain):
    plain.legs["arrive_s"] = plain.legs["depart_s"] + 0.001
    assert "times are not those of its links" in plain.problems()
    plain.routes["enter_s"] = plain.legs["depart_s"].to_numpy()[plain.routes["leg"]]
    plain.routes["exit_s"] = plain.routes["enter_s"] + 0.001
    assert "faster than a link allows" in plain.problems()


def test_distances_times_ten_are_found_even_when_the_summary_agrees(plain):
    plain.legs["distance_m"] *= 10
    plain.summary |= {key: 10 * value for key, value in plain.summary.items() if key.endswith("_km")}
    assert plain.problems() == "Drive whose distance is not that of its links, row of legs: 0 and 3 more"


@pytest.mark.parametrize(("taken_s", "fault"), [(87.7, "faster"), (87.9, ""), (116.1, ""), (116.2, "slower")])
def test_jitter_allows_a_link_only_the_times_of_its_speeds(plain, taken_s, fault):
    plain.routes.loc[0, "exit_s"] = taken_s  # A kilometre takes 87.8 s at 41 km/h, and 116.1 s at 31 km/h.
    problems = plain.problems(speed_jitter_kmh=5)
    assert [word for word in ("faster", "slower") if word in problems] == [fault] * bool(fault)


@pytest.mark.parametrize(
    "traffic",
    [
        {"speeds": [{"hour": 0, "speed_kmh": 18}]},
        {"incidents": [{"from_node": 0, "to_node": 1, "start_s": 0, "end_s": 900, "speed_kmh": 18}]},
    ],
)
def test_a_drive_that_ignores_slow_traffic_is_found(traffic):
    run = simulated(town([ask(0, 0, 1)], **traffic))
    run.routes["exit_s"] = 100
    assert "faster than a link allows" in run.problems()


def test_every_figure_that_the_tables_give_is_checked(real):
    sound = real.summary
    for key in set(SUMMARY_KEYS) - NOT_FROM_TABLES:
        real.summary = sound | {key: (sound[key] or 0) + 2}
        assert key in real.problems().split(": ")[-1].split(", "), key


def test_with_nothing_unforeseen_a_breach_is_a_fault(plain):
    found = plain.audit(max_detour_factor=1.03, detour_allowance_s=0)  # Rides of 412 s and 309 s are allowed.
    assert (
        found.long_rides == 2 and "Long ride that nothing unforeseen explains: 0 and 1 more" in found.problems
    )
    assert "Late pickup that nothing" in plain.problems(max_wait_s=159)
    assert "Late pickup" not in plain.problems(max_wait_s=159, never_reject=True)


def test_jitter_explains_a_small_breach_but_not_a_large_one():
    run = simulated(town([ask(0, 5, 6)]), speed_jitter_kmh=5)
    wait_s = run.trips["wait_s"][0]
    assert "Late pickup" not in run.problems(max_wait_s=wait_s - 5)
    assert "Late pickup" in run.problems(max_wait_s=wait_s - 200)  # Five links lose at most 81 s.


def closure(start_s):
    return {"incidents": [{"from_node": 1, "to_node": 2, "start_s": start_s, "end_s": 3800, "speed_kmh": 0}]}


@pytest.mark.parametrize(
    ("tables", "settings", "is_tolerated"),
    [
        (closure(3550), {}, True),
        (closure(3400), {}, False),
        ({"speeds": [{"hour": 1, "speed_kmh": 12}]}, {}, True),
        ({"speeds": [{"hour": 1, "speed_kmh": 12}]}, {"look_ahead": True}, False),
    ],
)
def test_traffic_explains_a_breach_only_if_the_plan_could_not_know_it(tables, settings, is_tolerated):
    run = simulated(town([ask(3500, 2, 3)], **tables), **settings)
    assert run.trips["wait_s"][0] == 400
    assert ("Late pickup" not in run.problems(max_wait_s=300)) == is_tolerated


def test_the_wait_for_a_no_show_explains_the_next_riders_delay():
    run = simulated(town([ask(0, 1, 3, no_show=True), ask(1, 2, 3)]), pickup_window_s=0)
    assert run.audit().late_pickups == 1 and run.audit().passed


def test_the_tables_alone_can_be_audited(real):
    ids = real.trips["request_id"].to_numpy(object)
    assert audit_run(ids, real.trips, real.legs, real.fleet, real.settings).passed
    assert not audit_run(ids, real.trips.assign(wait_s=0), real.legs, real.fleet, real.settings).passed


@pytest.mark.parametrize(
    ("links", "closures", "fault"),
    [([0, 1], [(1, 0, 100)], ""), ([0, 0], [], "jumps"), ([0, 1], [(1, 100, 200)], "closed link")],
)
def test_routes_must_be_connected_and_open(links, closures, fault):
    routes = pd.DataFrame({"leg": 0, "link": links, "from_share": 0.0, "to_share": 1.0, "enter_s": [0, 100]})
    problems = list(check_routes(routes, np.array([0, 1]), np.array([1, 2]), closures))
    assert [fault in problem for problem in problems] == [True] * bool(fault)


LOW = {"zone_id": "low", "geometry": shapely.box(-10, -10, 4010, 10)}
HIGH = {"zone_id": "high", "geometry": shapely.box(5990, -10, 10_010, 10)}
STATION = {"zone_id": "low", "geometry": shapely.Point(8000, 0)}
OUTSIDE, CLOSED = "Trip that no zone joins: 0", "Trip whose zone was closed: 0"
TOO_LATE = "Trip booked at too short notice for its zone: 0"


@pytest.mark.parametrize(
    ("trip", "zones", "fault"),
    [
        (ask(0, 1, 3), [LOW, HIGH], None),
        (ask(0, 1, 5), [LOW, HIGH], OUTSIDE),
        (ask(0, 1, 7), [LOW, HIGH], OUTSIDE),
        (ask(0, 1, 7), [LOW, HIGH | {"linked_to": "low"}], None),
        (ask(0, 1, (8400, 0)), [LOW, STATION], None),
        (ask(0, 1, (8600, 0)), [LOW, STATION], OUTSIDE),
        (ask(3599, 1, 3), [LOW | {"hours": "00:00-01:00"}], None),
        (ask(3601, 1, 3), [LOW | {"hours": "00:00-01:00"}], CLOSED),
        (ask(0, 1, 3, arrive_by_s=5300), [LOW | {"hours": "00:00-01:00"}], None),
        (ask(0, 1, 3, arrive_by_s=5500), [LOW | {"hours": "00:00-01:00"}], CLOSED),
        (ask(3601, 1, 7), [LOW | {"hours": "00:00-01:00"}, HIGH | {"linked_to": "low"}], CLOSED),
        (ask(400, 1, 3, earliest_pickup_s=1000), [LOW | {"notice_s": 600}], None),
        (ask(401, 1, 3, earliest_pickup_s=1000), [LOW | {"notice_s": 600}], TOO_LATE),
        (ask(601, 1, 3, earliest_pickup_s=5000), [LOW | {"book_by": "00:10"}], TOO_LATE),
    ],
)
def test_a_trip_that_the_zones_should_have_refused_is_found(trip, zones, fault, monkeypatch):
    """The planted fault is that every trip is let in."""
    admit = rides.admit

    def admit_all(*arguments):
        return admit(*arguments)._replace(verdict=np.array([Verdict.ALLOWED]))

    monkeypatch.setattr(rides, "admit", admit_all)
    fleet = [{"start_node": 0, "shift_end_s": 20_000}]
    results = DRTModel(town([trip], fleet, zones=zones), **EXACT | {"start": "00:00", "end": "03:00"}).run()
    assert results.summary["served"] == 1
    assert results.audit.problems == ((fault,) if fault else ())


def test_a_trip_by_another_zones_shuttle_is_found():
    run = simulated(town([ask(0, 1, 3)], [{"start_node": 0, "zone_id": "low"}], zones=[LOW, HIGH]))
    run.inputs = run.inputs._replace(zone_of_shuttle={"0": "high"})
    assert run.problems() == "Trip by a shuttle of another zone: 0"
