"""These modules turn a scenario's ridership, residents or records into one day's requests."""
