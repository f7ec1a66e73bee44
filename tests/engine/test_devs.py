"""The simulator's order of events, and its pause before one."""

from drt_abm.engine.clock import NEVER
from drt_abm.engine.devs import Atomic, Port, Simulator


class Bell(Atomic):
    """Rings once at its time, which a message moves."""

    state = "SET"

    def __init__(self, name, time, rung, then=None):
        self.name, self.next_internal_time, self.rung, self.then = name, time, rung, then
        self.move = Port("move")

    def receive_move(self, now, time):
        self.next_internal_time = time

    def internal(self, now):
        self.rung.append((now, self.name))
        self.next_internal_time = NEVER
        return [(self.move, self.then)]


def test_events_come_in_order_of_time_and_then_of_rank():
    rung = []
    simulator = Simulator([Bell("a", 7, rung), Bell("b", 5, rung), Bell("c", 5, rung), Bell("d", 8, rung)], 0)
    assert simulator.run_until(7) and rung == [(5, "b"), (5, "c"), (7, "a")]


def test_an_event_that_is_moved_away_and_back_happens_once():
    rung = []
    moved, away, back = Bell("moved", 9, rung), Bell("away", 1, rung, then=20), Bell("back", 2, rung, then=9)
    away.move.couple(moved, "move")
    back.move.couple(moved, "move")
    Simulator([moved, away, back], 0).run_until(99)
    assert rung == [(1, "away"), (2, "back"), (9, "moved")]


def test_a_pause_comes_before_the_next_event_even_at_the_same_instant():
    rung = []
    simulator = Simulator([Bell("a", 5, rung), Bell("b", 5, rung)], 0)
    assert not simulator.run_until(99, pause_if=lambda: len(rung) == 1)
    assert (simulator.now, rung) == (5, [(5, "a")])
    assert simulator.run_until(99) and (simulator.now, rung) == (99, [(5, "a"), (5, "b")])


def test_a_message_can_bring_a_lower_rank_before_those_that_were_due_already():
    rung = []
    woken, waker, last = Bell("woken", NEVER, rung), Bell("waker", 5, rung, then=5), Bell("last", 5, rung)
    waker.move.couple(woken, "move")
    Simulator([woken, waker, last], 0).run_until(5)
    assert rung == [(5, "waker"), (5, "woken"), (5, "last")]
