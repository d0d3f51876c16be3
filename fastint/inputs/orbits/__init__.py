"""Satellite positions from built-in constellations, almanacs, element sets, ephemerides and SP3 files."""

from fastint.inputs.orbits.combined import Orbits
from fastint.inputs.orbits.description import describe
from fastint.inputs.orbits.loading import load_orbits, study_orbits

__all__ = ["Orbits", "describe", "load_orbits", "study_orbits"]
