"""From a receiver's measurements to positions and residuals.

Epochs are the last axis and satellites the one before, each in its own place. NaN marks what is not known.
"""
