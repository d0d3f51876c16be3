"""GBAS error models and protection levels."""
