"""Sizing finds the smallest fleet that reaches a target."""
