"""Horizons from elevation models."""
