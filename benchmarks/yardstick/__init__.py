"""The unit of speed: one ARAIM study in plain C. `python -m benchmarks.yardstick` builds, checks and times it."""
