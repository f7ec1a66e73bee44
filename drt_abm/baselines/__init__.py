"""This package has two published batch assigners, to compare your own with.

They use only what any plug-in can, and are meant to be read as examples.
"""

# A stored sweep knows a plug-in by a hash of its methods, which covers their names, code and docstrings. After any
# change to a method of these two classes, a sweep that was begun with the class no longer resumes.

from drt_abm.baselines.linear_assignment import LinearAssignment
from drt_abm.baselines.request_trip_vehicle import RequestTripVehicle

__all__ = ["LinearAssignment", "RequestTripVehicle"]
