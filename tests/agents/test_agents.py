"""The agents as a Mesa user meets them: subclasses, removal, sets of agents, and a DataCollector."""

import mesa
import pytest

from drt_abm import Dispatcher, DRTModel, InputError, Passenger, Shuttle
from tests.support.streets import EXACT, NO_LIMITS, ask, times, town

MORNING = {"start": "07:00", "end": "08:00", "seed": 4}


def finish(model):
    results = model.run()
    assert results.audit.problems == ()
    return results


class Impatient(Passenger):
    def accepts(self, offer):
        return offer.pickup_s - self.ready_s <= 150


class AbsentAtTwo(Passenger):
    def shows_up(self):
        return self.origin != (2000, 0)


class SinglesOnly(Shuttle):
    def accepts(self, passenger):
        return self.vehicle_id != "0" or passenger.party_size == 1


class Agreeable(Passenger):
    def accepts(self, offer):
        return super().accepts(offer)

    def shows_up(self):
        return super().shows_up()


class Willing(Shuttle):
    def accepts(self, passenger):
        return True


class AsUsual(Dispatcher):
    def dispatch(self, passenger, desk):
        super().dispatch(passenger, desk)


class OnTheMinute(Dispatcher):
    """Answers on the next full minute, with the latest pickup on offer."""

    def dispatch(self, passenger, desk):
        if desk.now_s % 60:
            desk.defer(passenger, -desk.now_s % 60)
        elif offers := desk.offers(passenger):
            desk.assign(passenger, max(offers, key=lambda offer: offer.pickup_s))
        else:
            desk.reject(passenger)


def test_a_passenger_decides_on_the_offer():
    model = DRTModel(town([ask(0, 2, 3), ask(10, 1, 3)]), **EXACT, passenger_class=Impatient)
    results = finish(model)
    assert times(results) == ["patience", (110, 310)]
    assert results.trips["status"].tolist() == ["cancelled", "served"]
    assert model.explain("0").reason == "patience"


def test_a_passenger_who_does_not_show_up_holds_the_shuttle_for_the_drivers_wait():
    scenario = town([ask(0, 2, 5), ask(1, 3, 5)])
    results = finish(DRTModel(scenario, **EXACT, no_show_wait_s=50, passenger_class=AbsentAtTwo))
    assert times(results) == ["no_show", (350, 550)]


def test_a_shuttle_declines_riders():
    requests = [ask(0, 1, 2, party_size=2), ask(1000, 1, 2, party_size=1)]
    results = finish(DRTModel(town(requests, fleet=(0, 4)), **EXACT, shuttle_class=SinglesOnly))
    assert times(results)[0] == (300, 400) and results.trips["shuttle_id"][0] == "1"
    alone = finish(DRTModel(town(requests), **EXACT, shuttle_class=SinglesOnly))
    assert times(alone) == ["declined_by_shuttle", (1100, 1200)]


def test_a_dispatcher_defers_assigns_and_rejects():
    scenario = town([ask(10, 1, 2), ask(1000, 10, 9)], fleet=(0, 3))
    results = finish(DRTModel(scenario, **EXACT, dispatcher_class=OnTheMinute))
    assert times(results) == [(260, 360), "no_shuttle_near"]


def test_a_dispatcher_that_gives_no_answer_is_told_so():
    class Mute(Dispatcher):
        def dispatch(self, passenger, desk):
            pass

    with pytest.raises(InputError, match=r"Mute\.dispatch left passenger 0 without an answer"):
        DRTModel(town([ask(0, 1, 2)]), dispatcher_class=Mute).run()


@pytest.mark.parametrize("more", [{}, {"policy": "best", "service": "typical", "patience_s": 400}])
def test_subclasses_that_do_as_their_bases_change_no_trip(more):
    classes = {"passenger_class": Agreeable, "shuttle_class": Willing, "dispatcher_class": AsUsual}
    assert finish(DRTModel(**MORNING, **more, **classes)).trips.equals(
        DRTModel(**MORNING, **more).run().trips
    )


@pytest.mark.parametrize(("fleet", "outcome"), [((0, 9), (650, 750)), ((0,), "shuttle_removed")])
def test_a_removed_shuttle_delivers_its_rider_and_hands_on_the_one_who_waits(fleet, outcome):
    model = DRTModel(town([ask(0, 1, 5), ask(0, 4, 5)], fleet), **EXACT | NO_LIMITS)
    model.advance_to(150)
    broken = model.shuttles[0]
    broken.remove()
    broken.remove()
    assert broken not in model.agents and len(model.shuttles) == len(fleet) - 1
    assert times(finish(model)) == [(100, 500), outcome]
    assert broken.state == "OFF_DUTY"


@pytest.mark.parametrize("steps", [0, 1])
def test_nobody_new_is_served_once_every_shuttle_is_removed(steps):
    model = DRTModel(town([ask(400, 1, 2)], fleet=(0, 1, 2)), **EXACT, start="00:00")
    for _ in range(steps):
        model.step()
    model.shuttles.do("remove")
    assert times(finish(model)) == ["no_shuttle_on_duty"]
    assert model.explain("0").reason == "no_shuttle_on_duty"


def test_a_removed_passenger_cancels_unless_on_board():
    model = DRTModel(town([ask(0, 1, 3), ask(0, 2, 5)]), **EXACT, step_s=150)
    model.step()
    model.passengers.do("remove")
    assert not model.passengers and model.grid.get_all_cell_contents() == model.shuttles
    results = finish(model)
    assert times(results) == [(100, 300), "cancelled_by_rider"] and results.summary["vehicle_km"] == 3


@pytest.mark.parametrize("policy", ["paper", "best"])
def test_a_busy_day_survives_removals_at_random(policy):
    model = DRTModel(**MORNING, policy=policy, service="typical", range_km=25, shuttles=14)
    removed_at = {}
    model.advance_to(7 * 3600)
    while model.running:
        model.step()
        for agent in model.agents.select(lambda agent: model.random.random() < 0.06):
            if isinstance(agent, Shuttle):
                removed_at[agent.shuttle_id] = model.now_s
            agent.remove()
    trips = finish(model).trips
    assert removed_at and len(trips) == len(model.day.demand)
    assert not (trips["pickup_s"] > trips["shuttle_id"].map(removed_at)).any()
    last = trips.query("status == 'served'").iloc[-1]
    assert model.explain(last["request_id"]).shuttle_id is not None


def test_shuttles_and_passengers_are_both_lists_and_agent_sets():
    model = DRTModel(town([ask(0, 0, 5, party_size=2), ask(0, 9, 5, party_size=1)], (0, 7, 3)), **EXACT)
    model.advance_to(50)
    shuttles, (first, second, third) = model.shuttles, model.shuttles
    assert shuttles.get("load") == [2, 0, 0] and shuttles.agg("load", sum) == 2
    assert list(shuttles.select(lambda shuttle: shuttle.state == "IDLE")) == [third]
    assert list(shuttles.sort("load", ascending=True)) == [second, third, first]
    assert set(shuttles.shuffle()) == set(shuttles)
    assert model.passengers.groupby("state").count() == {"RIDING": 1, "WAITING": 1}
    assert shuttles[-1] is third and shuttles.index(second) == 1
    assert [*shuttles[:1], *model.passengers] == shuttles[:1] + model.passengers
    assert list(model.agents_by_type[Shuttle]) == shuttles


@pytest.mark.parametrize("way", ["steps", "run", "both", "jumps"])
def test_a_data_collector_sees_how_every_passenger_ended_in_seconds(way):
    model = DRTModel(**MORNING, service="typical", passenger_class=Agreeable)
    columns = ["request_id", "state", "reason", "wait_s", "ride_s"]
    model.datacollector = mesa.DataCollector(
        agenttype_reporters={Passenger: {name: name for name in columns}}
    )
    while way != "run" and model.running and not (way == "both" and model.now_s > 7.5 * 3600):
        if way == "jumps":
            model.advance_to(model.now_s + 600)
        model.step()
    trips = model.run().trips.set_index("request_id")
    rows = model.datacollector.get_agenttype_vars_dataframe(Passenger)
    ended = rows[~rows["state"].isin(["REQUESTING", "WAITING", "RIDING"])].set_index("request_id")
    assert sorted(ended.index) == sorted(trips.index) and (trips["status"] == "rejected").any()
    assert ended["state"].str.lower().to_dict() == trips["status"].to_dict()
    served = trips.query("status == 'served'")
    for column in ("wait_s", "ride_s"):
        assert ended[column][served.index].tolist() == pytest.approx(served[column].tolist())


def test_a_users_own_agents_get_ids_of_their_own():
    model = DRTModel(town([ask(0, 1, 9), ask(400, 5, 9)]), **EXACT)
    for _ in range(2):
        mesa.Agent(model)
        model.step()
    assert sorted(model.agents.get("unique_id")) == [1, 2, 3, 4, 5, 6]


def test_the_grid_has_lengths_and_times_and_the_space_exact_places():
    model = DRTModel(town([ask(0, 0, 5), ask(0, 4, 5)]), **EXACT)
    model.advance_to(260)
    assert model.grid.G.edges["2", "3"] == {"length_m": 1000, "travel_time_s": 100}
    assert model.space.get_neighbors((2600, 0), 1) == [model.shuttles[0], model.passengers[0]]
    assert set(model.space.agents) == set(model.grid.agents) == {*model.shuttles, *model.passengers}


def test_states_are_plain_strings_that_any_library_can_save():
    model = DRTModel(seed=1, start="07:00", end="08:00")
    model.advance_to(7.5 * 3600)
    states = model.agents.get("state")
    assert {"IDLE", "WAITING", "RIDING", "SERVED", "REJECTED"} <= set(states)
    assert {type(state) for state in states} == {str}
