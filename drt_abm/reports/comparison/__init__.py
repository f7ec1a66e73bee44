"""These modules draw the report of a comparison."""
