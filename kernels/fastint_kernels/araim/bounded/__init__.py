"""The bounded pass: a few fault modes are solved, and the rest are bounded. Start at `levels.py`."""
