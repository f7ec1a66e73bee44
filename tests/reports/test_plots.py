"""These tests hold what the public plots draw against the village's day, worked out on paper."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from drt_abm import DRTModel, InputError, Settings, load_results, plots
from drt_abm.reports.run.periods import Periods

EIGHT = 8 * 3600
OF_RESULTS = [
    name for name in plots.__all__ if name not in ("plot_explanation", "plot_range", "plot_scenario")
]


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize("name", OF_RESULTS)
def test_a_plot_draws_on_the_axes_given_or_on_its_own(name, town_results, ax, tmp_path):
    assert getattr(plots, name)(town_results, ax=ax) is ax
    assert pyplot.get_fignums() == []
    own = getattr(plots, name)(load_results(town_results.save(tmp_path, report=False, geojson=False)))
    assert own.has_data()
    assert pyplot.get_fignums() == [own.figure.number]


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("05:00", "24:00", (18000, 3600, 19)),
        ("08:02", "09:00", (EIGHT, 300, 12)),
        ("00:00", "168:00", (0, 21600, 28)),
    ],
)
def test_periods_suit_the_length_of_the_run(start, end, expected):
    assert Periods.of(Settings(start=start, end=end)) == Periods(*expected)


def test_demand_is_stacked_by_outcome(village_results, ax):
    served, rejected = plots.plot_demand(village_results, ax).containers
    assert served.datavalues.tolist() == [1, 0, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0]
    assert rejected.datavalues.tolist() == [1] + [0] * 11
    assert rejected[0].get_y() == 1


def test_occupancy_is_weighted_by_distance(village_results, ax):
    heights = plots.plot_occupancy(village_results, ax).containers[0].datavalues
    assert heights[[0, 4]].tolist() == [2, 1]


def test_waits_agree_with_the_trips(town_results, ax):
    served = town_results.trips.dropna(subset="wait_s")
    assert plots.plot_waits(town_results, ax).containers[0].datavalues.sum() == len(served)
    mean, high = plots.plot_waits_by_hour(town_results, Figure().subplots()).lines
    at_eight = served["wait_s"][served["time_s"] // 3600 == 8] / 60
    assert mean.get_xydata()[3] == pytest.approx([8.5 * 3600, at_eight.mean()])
    assert high.get_xydata()[3, 1] == pytest.approx(np.percentile(at_eight, 95))


def test_rejections_by_reason_and_place(village_results, ax):
    plots.plot_rejection_reasons(village_results, ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Same place at both ends"]
    assert ax.texts[0].get_text() == "1 (25.0%)"
    (circles,) = plots.plot_rejection_map(village_results, Figure().subplots()).collections
    shares = dict(zip(map(tuple, circles.get_offsets().tolist()), circles.get_array(), strict=True))
    assert shares == {(0, 0): 0, (1, 0): 100, (2, 0): 0, (1, 1): 0}


def test_the_timeline_tells_riding_standing_repositioning_and_off_duty_apart(village_results, ax):
    image = plots.plot_timeline(village_results, ax).images[0].get_array()
    labels = ["Standing", "Off duty", "Repositioning", "Driving empty", "1 on board", "2"]

    def at(shuttle, minute):
        return labels[image[shuttle, int(minute / 60 * image.shape[1])]]

    assert [at(0, minute) for minute in (2, 15, 21)] == ["2", "Standing", "1 on board"]
    assert [at(1, minute) for minute in (2, 32, 36, 41, 55)] == [
        *("Off duty", "Standing", "1 on board", "Repositioning", "Off duty")
    ]


@pytest.mark.parametrize(("stage", "curves"), [("frechet", "routes"), ("insertion", "new_routes")])
def test_an_explanation_draws_the_winner_among_three_candidates(stage, curves, town_results, ax):
    model = DRTModel(seed=0)
    request_id = town_results.trips.query("status == 'served'")["request_id"].iloc[30]
    why = model.explain(request_id)
    plots.plot_explanation(why, model.scenario, stage, ax)
    lines = {line.get_label(): line for line in ax.lines if line.get_label().startswith("Shuttle")}
    (winner,) = (label for label in lines if label.endswith("chosen"))
    assert len(lines) == 3
    assert winner.startswith(f"Shuttle {why.shuttle_id}:")
    assert lines[winner].get_xydata() * 1000 == pytest.approx(getattr(why, curves)[why.shuttle_id])


def test_an_explanation_with_no_shuttle_still_draws(village, ax):
    why = DRTModel(village).explain("same")
    assert (
        plots.plot_explanation(why, ax=ax).get_title("left")
        == "Request same: rejected (same place at both ends)"
    )
    with pytest.raises(InputError, match="Choose 'frechet' or 'insertion'"):
        plots.plot_explanation(why, stage="third", ax=ax)
