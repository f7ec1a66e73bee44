"""A calibration fits a scenario's speeds to observed trips."""
