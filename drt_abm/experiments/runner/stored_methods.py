"""Stored sweeps know a plug-in by a hash of its methods, including those that it has from a class of ours.

These are the forms in which they know ours. They are hashed in place of the present ones and are never called, so
our code and docstrings can change without a sweep refusing to resume. A sweep resumes only under the `__version__`
that began it, so this file can go when that is next raised.
"""

from typing import Any

_SOURCE = '''
class CandidateSelector:
    def select(self, request, shuttles):
        """Those of `shuttles` that are worth trying."""
class Assigner:
    def choose(self, request, offers):
        """One of `offers`, which are in order of fleet and position and never empty, or None to reject."""
class Router:
    def link_times(self, links, time_s):
        """Seconds for each row of `links`. Called at the start, on the hour, and when an incident starts or ends.

        `links` has `from_node`, `to_node`, `length_m`, `free_flow_s` and `congested_s`.
        """
class BatchAssigner:
    def assign(self, requests, desk):
        """Answer open requests through the `Desk`. Those that get no answer stay open for the next batch."""
class Rebalancer:
    def rebalance(self, requests, desk):
        """Move shuttles through the `Desk`. `requests` are those made since the last call."""
class DispatchPolicy:
    def assign(self, requests, desk):
        if len(desk._to_answer) != 1:
            raise InputError("DispatchPolicy answers one request at a time, so its interval_s must stay 0.")
        choice = _Choice(requests[0], desk, self.observe)
        choice.make(self.policy(choice.observation, choice.mask), "DispatchPolicy's policy")
class RebalancePolicy:
    def rebalance(self, requests, desk):
        this_round = _Round(requests, desk, _places_in(desk._day.scenario, self.places), self.observe)
        this_round.make(self.policy(this_round.observation, this_round.mask), "RebalancePolicy's policy")
'''
_STORED_FORMS: dict[str, Any] = {}
exec(_SOURCE, _STORED_FORMS)


def as_stored(owner: type, name: str, member: Any) -> Any:
    """Return a class's member in the form that goes into a plug-in's hash."""
    if owner.__module__.startswith("drt_abm.") and owner.__name__ in _STORED_FORMS:
        return vars(_STORED_FORMS[owner.__name__]).get(name, member)
    return member
