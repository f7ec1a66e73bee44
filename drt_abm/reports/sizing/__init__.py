"""These modules draw the report of a fleet sizing."""
