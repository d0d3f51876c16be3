"""Gauss-Markov histories and their autocorrelation."""
