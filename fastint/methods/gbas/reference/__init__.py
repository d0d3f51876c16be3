"""GBAS in plain NumPy and SciPy, one geometry at a time."""
