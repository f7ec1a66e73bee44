"""These checks say what looks wrong in a valid scenario, and which settings can have no effect."""
