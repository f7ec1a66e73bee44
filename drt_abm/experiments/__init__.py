"""Experiments simulate many days: sweeps, sizings, comparisons and the league. Calibration is here too."""
