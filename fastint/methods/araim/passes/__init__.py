"""The host's side of ARAIM's kernels: which cases go through which pass, with which tables. Start at `levels.py`."""
