"""A sweep runs every configuration of a grid on the same days."""
