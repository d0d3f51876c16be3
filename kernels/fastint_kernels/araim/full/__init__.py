"""The full pass: every monitored fault mode is solved. Start at `levels.py`."""
