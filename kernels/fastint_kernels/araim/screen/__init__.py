"""The screen: upper bounds on the figures of every exclusion candidate at once. Start at `levels.py`."""
