"""The steps of a replay in plain NumPy, one epoch at a time."""
