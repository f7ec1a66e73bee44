"""These modules find the cheapest shifts that reach a target."""
