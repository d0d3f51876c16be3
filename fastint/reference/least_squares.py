"""Weighted least squares for a position, with one clock for each constellation in use."""

import numpy as np

LARGEST_DILUTION = 1e4
"""A geometry is singular where its position error passes this many times that of its ranges averaged."""


def project(los: np.ndarray, constellation: np.ndarray, weight: np.ndarray) -> np.ndarray | None:
    """The east, north and up rows of S = (GᵀWG)⁻¹GᵀW, or None where there is no solution.

    `los` is (satellite, 3), from the user to each satellite. A weight of 0 removes a satellite.
    """
    in_use = constellation[weight > 0]
    if spare_satellites(in_use) < 0:
        return None
    clocks = constellation[:, None] == sorted(set(in_use.tolist()))
    geometry = np.hstack([-los, clocks])
    normal = geometry.T @ (weight[:, None] * geometry)
    if np.linalg.matrix_rank(normal) < len(normal):
        return None
    covariance = np.linalg.inv(normal)
    if not 0 < np.trace(covariance[:3, :3]) * weight.sum() < LARGEST_DILUTION**2:
        return None
    return (covariance @ geometry.T * weight)[:3]


def figure_of_merit_m(rows: np.ndarray | None, variance_m2: np.ndarray) -> float:
    """HFOM: twice the RMS horizontal error, from the rows that `project` gives and each range's variance."""
    return np.inf if rows is None else float(2 * np.sqrt(np.sum(rows[:2] ** 2 * variance_m2)))


def spare_satellites(constellation: np.ndarray) -> int:
    """How many more satellites there are than unknowns."""
    return len(constellation) - 3 - len(set(constellation.tolist()))


def why_unsolved(constellation: np.ndarray) -> str:
    """The status of a geometry for which `project` gives None."""
    return "too_few_satellites" if spare_satellites(constellation) < 0 else "singular_geometry"
