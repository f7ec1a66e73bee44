"""This package finds the runs of fixed routes, the journeys by them, and the shuttle rides that feed them."""
