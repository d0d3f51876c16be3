"""Time constants of raw and smoothed multipath."""
