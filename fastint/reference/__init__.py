"""The parts of the plain NumPy reference path that several methods share."""
