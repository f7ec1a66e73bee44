"""Every request takes one path through the components, whether or not it is traced."""

import pytest

from drt_abm import DRTModel
from drt_abm.baselines import LinearAssignment
from drt_abm.engine.devs import Port
from tests.support.mixed_days import mixed_day
from tests.support.streets import EXACT, ask, town


@pytest.fixture
def delivered(monkeypatch):
    """Each message that reaches an input port: the time, the receiver, the port, and the message in words."""
    messages, couple = [], Port.couple

    def couple_and_listen(port, receiver, input_port):
        couple(port, receiver, input_port)
        _, receive = port.couplings.pop()

        def listen(now, message):
            messages.append((now / 1000, receiver.name, input_port, port.describe(message)))
            receive(now, message)

        port.couplings.append((receiver, listen))

    monkeypatch.setattr(Port, "couple", couple_and_listen)
    return messages


def test_a_request_goes_through_the_papers_components_without_the_trace(delivered):
    DRTModel(town([ask(10, 1, 3)]), **EXACT).run()
    assert [message[:3] for message in delivered] == [
        (10, "PassengerQueue", "passenger"),
        (10, "ScheduleManager", "request"),
        (10, "Dispatcher", "query"),
        (10, "ScheduleManager", "decision"),
        (10, "PassengerQueue", "answer"),
        (10, "Shuttle 0", "schedule"),
        (110, "PassengerQueue", "boarded"),
        (310, "PassengerQueue", "alighted"),
        (310, "ScheduleManager", "tour_done"),
        (310, "Analyzer", "finished"),
        (310, "Analyzer", "tour"),
    ]


@pytest.mark.parametrize(
    ("seed", "keywords"),
    [(seed, {}) for seed in range(6)]
    + [(6, {"plan_bookings": True, "planning_effort": 5}), (7, {"batch_assigner": LinearAssignment()})],
)
def test_the_same_components_get_the_same_messages_with_and_without_the_trace(delivered, seed, keywords):
    day = mixed_day(seed, surprises=True)
    day.run(**keywords)
    untraced = delivered[:]
    delivered.clear()
    day.run(trace=True, **keywords)
    assert untraced == delivered and len(untraced) > 100
