"""This package generates the built-in town."""
