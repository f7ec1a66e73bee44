"""These modules read ridership, trip records and population."""
