"""Checks for a GPU: compiling for one where there is none, and comparing one with the CPU."""
