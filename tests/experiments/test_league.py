"""The league table is tested on days that are cut short."""

import numpy as np
import pytest

from drt_abm import DRTModel, InputError, league
from drt_abm.experiments.league import DISPATCHERS
from tests.support.importing import command

SHORT = {"shuttles": 3, "start": "07:00", "end": "07:05"}


class FirstTwo:
    def __init__(self):
        self.left = 2

    def choose(self, request, offers):
        self.left -= 1
        return offers[0] if self.left >= 0 else None


@pytest.fixture(autouse=True)
def short_days(monkeypatch):
    monkeypatch.setattr("drt_abm.experiments.league.SCENARIOS", {"Short": SHORT})


def summaries(**keywords):
    return [DRTModel(replication=k, **SHORT, **keywords).run().summary for k in range(2)]


def test_a_user_adds_a_row_whose_object_is_fresh_for_each_day():
    table = league({"Mine": {"assigner": FirstTwo()}}, replications=2).set_index("dispatcher")
    assert list(table.index) == [*DISPATCHERS, "Mine"] and table["audit_passed"].all()
    best = summaries(policy="best")
    served = np.array([200 / day["requests"] for day in best])
    gaps, mine = served - [day["served_pct"] for day in best], table.loc["Mine"]
    assert mine["served_pct"] == pytest.approx(served.mean())
    assert mine["served_against_best_high"] == pytest.approx(
        gaps.mean() + 12.7062 * np.ptp(gaps) / 2, abs=1e-3
    )


def test_an_error_in_a_users_row_is_raised_as_it_is():
    class Faulty:
        def choose(self, request, offers):
            raise ZeroDivisionError("out of order")

    with pytest.raises(ZeroDivisionError, match="out of order"):
        league({"Mine": {"assigner": Faulty()}}, replications=2)


def test_progress_is_told_once_after_each_run():
    shares = []
    league(replications=2, progress=shares.append)
    runs = 2 * len(DISPATCHERS)
    assert shares == [done / runs for done in range(1, runs + 1)]


def test_the_command_prints_a_row_for_each_dispatcher():
    outcome = command("league", "--replications", "2")
    rows = [line.split(" | ") for line in outcome.out.splitlines() if line.startswith("| ")][1:]
    assert outcome.status == 0 and "generated" in outcome.out and len(rows) == len(DISPATCHERS)
    assert rows[0][3] == f"{np.mean([day['mean_wait_s'] for day in summaries()]):.0f}"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"own": {"Mine": FirstTwo()}}, "a name and its keywords"),
        ({"own": [FirstTwo()]}, "a name and its keywords"),
        ({"own": {"Mine": {"shuttles": 99}}}, "shuttles is the same in every row"),
        ({"own": {"policy=best": {}}}, "another name"),
        ({"replications": 1}, "from 2"),
    ],
)
def test_a_wrong_row_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        league(**arguments)
