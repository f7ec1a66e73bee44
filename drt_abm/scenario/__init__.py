"""This package reads and checks scenarios, and derives a run's demand and service from them."""
