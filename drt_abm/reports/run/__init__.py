"""These modules draw the report of one run."""
