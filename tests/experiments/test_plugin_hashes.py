"""A plug-in keeps the hash that release 5f2a651 stored for it, so that the sweeps which it began resume."""

import sys

import pytest

import drt_abm
from drt_abm.baselines import LinearAssignment, RequestTripVehicle
from drt_abm.experiments.runner.plugins import fingerprint
from drt_abm.gym import DispatchPolicy, RebalancePolicy

PLUGINS = {
    name: type("Mine", (getattr(drt_abm, name),), {})()
    for name in ("Assigner", "BatchAssigner", "CandidateSelector", "Rebalancer", "Router")
}
PLUGINS |= {kind.__name__: kind() for kind in (LinearAssignment, RequestTripVehicle)}
PLUGINS |= {kind.__name__: kind(max) for kind in (DispatchPolicy, RebalancePolicy)}
RELEASED = {
    "Assigner": "37cc8697fafd47b8",
    "BatchAssigner": "5c3cb1689279af3b",
    "CandidateSelector": "543bce4b5d608cd2",
    "Rebalancer": "80180a591613668c",
    "Router": "792b3346ae6177cc",
    "LinearAssignment": "44f2550f62a9b833",
    "RequestTripVehicle": "bef159ad92ddebc6",
    "DispatchPolicy": "db23c4ada0bde656",
    "RebalancePolicy": "2dde8822006e57e2",
}


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the hashes cover Python 3.11's bytecode")
def test_our_plug_ins_and_subclasses_of_our_protocols_have_their_released_hashes():
    assert {name: fingerprint(plugin) for name, plugin in PLUGINS.items()} == RELEASED
