"""These modules read road networks, and make them fit to drive on."""
