"""Surface movement in plain NumPy and SciPy, one case at a time."""
