"""These bounds skip work that cannot change a decision. None changes a trip, and a test switches each off."""
