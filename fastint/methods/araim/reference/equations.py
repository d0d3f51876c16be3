"""The integrity risk of each hypothesis at a trial level, and the level at which their sum meets a budget.

Row 0 of every array is the fault-free hypothesis. `offset_m` is a threshold plus a nominal bias.
"""

import numpy as np

from fastint.reference.roots import Risks, tail


def axis_risks(prior: np.ndarray, cap: np.ndarray, offset_m: np.ndarray, sigma_m: np.ndarray) -> Risks:
    """Equations 13 and 14 of Paternostro et al., with each mode's own σ. The fault-free error counts on both sides."""
    sides = np.append(2.0, np.ones(len(prior) - 1))
    return lambda level_m: sides * prior * np.minimum(cap, tail((level_m - offset_m) / sigma_m))


def radial_risks(prior: np.ndarray, cap: np.ndarray, offset_m: np.ndarray, sigma_m: np.ndarray) -> Risks:
    """MAAST's `hpl_variant` 2. The last two arguments are (hypothesis, east/north)."""
    radius_m, spread_m = np.hypot(*offset_m.T), np.hypot(*sigma_m.T)
    return lambda level_m: 2 * prior * np.minimum(cap, tail((level_m - radius_m) / spread_m))


def joint_risks(prior: np.ndarray, cap: np.ndarray, offset_m: np.ndarray, sigma_m: np.ndarray) -> Risks:
    """MAAST's `hpl_variant` 1: each mode has a box of its own, whose corner is on the circle of the level."""
    spread_m = np.hypot(*sigma_m.T)
    along_m = (offset_m * sigma_m).sum(axis=1) / spread_m
    across_m = (offset_m[:, 0] * sigma_m[:, 1] - offset_m[:, 1] * sigma_m[:, 0]) / spread_m

    def risks(level_m: float) -> np.ndarray:
        # MAAST adds the two squares, which puts the corner outside the circle.
        multiplier = (np.sqrt(np.maximum(level_m**2 - across_m**2, 0)) - along_m) / spread_m
        half_width_m = offset_m + multiplier[:, None] * sigma_m
        far_sides = tail((half_width_m - offset_m[0]) / sigma_m[0]).mean(axis=1)
        return prior * np.minimum(cap, tail(multiplier) + far_sides)

    return risks
