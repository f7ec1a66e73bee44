"""This package makes, audits and stores the results of a run: its trips, drives and summary."""
