"""What terrain hides: the horizon of each user, from elevation models or a table."""

from fastint.inputs.terrain.horizons import Horizons, load_horizons

__all__ = ["Horizons", "load_horizons"]
