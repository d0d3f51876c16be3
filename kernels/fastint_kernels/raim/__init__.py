"""Classic RAIM: a χ² test of the least-squares residuals."""
