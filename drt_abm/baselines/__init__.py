"""This package has two published batch assigners, to compare your own with.

They use only what any plug-in can, and are meant to be read as examples.
"""

from drt_abm.baselines.linear_assignment import LinearAssignment
from drt_abm.baselines.request_trip_vehicle import RequestTripVehicle

__all__ = ["LinearAssignment", "RequestTripVehicle"]
