"""The steps from measurements to residuals, which each engine provides, and the arrays that pass between them.

Arrays are (epoch, satellite, ...) unless they say otherwise, and NaN marks what is not known.
"""

from typing import NamedTuple, Protocol

import numpy as np

JUMP_LIMIT_M = 10.0
"""A code this far from where its carrier puts it restarts the filter: a large slip, or a jump of the clock."""
RESTARTS = ("none", "gap", "loss_of_lock", "geometry_free_step", "code_jump")


class Tracking(NamedTuple):
    """What the smoothing filter reads."""

    code_m: np.ndarray
    carrier_m: np.ndarray
    geometry_free_m: np.ndarray
    """The difference of two carriers; 0 on one frequency."""
    lost_lock: np.ndarray
    step_s: np.ndarray
    """(epoch,): the time since the epoch before; NaN after a gap."""
    slip_limit_m: np.ndarray
    """(epoch,): the largest step of `geometry_free_m` that is no slip."""


class Smoothed(NamedTuple):
    range_m: np.ndarray
    age_s: np.ndarray
    """How long the filter has run."""
    restart: np.ndarray
    """An index into `RESTARTS`."""


class SatelliteStates(NamedTuple):
    position_m: np.ndarray
    """ECEF, at the moment of transmission."""
    clock_m: np.ndarray
    """To add to the code."""


class Atmosphere(NamedTuple):
    """What the models of delay need, by epoch."""

    day_of_year: np.ndarray
    second_of_day: np.ndarray
    klobuchar: np.ndarray | None
    """(epoch, 8); None where the ionosphere is not modelled."""


class Expected(NamedTuple):
    """The sky from a position."""

    range_m: np.ndarray
    los: np.ndarray
    """Unit vectors to the satellites, in east, north and up."""
    frame: np.ndarray
    """(epoch, east/north/up, ECEF axis)"""

    @property
    def elevation_deg(self) -> np.ndarray:
        return np.degrees(np.arcsin(self.los[..., 2].clip(-1, 1)))


class Fitted(NamedTuple):
    """A weighted fit. All but `spare` are NaN at an epoch that has no solution."""

    rows: np.ndarray
    """(epoch, east/north/up, satellite): S, which takes residuals to a correction."""
    correction_m: np.ndarray
    """(epoch, east/north/up)"""
    residual_m: np.ndarray
    """What the correction and the clocks leave, also on satellites of weight 0."""
    spare: np.ndarray
    """(epoch,): how many more satellites there are than unknowns."""


class Steps(Protocol):
    """`is_galileo` and `sin_mask` are (satellite,)."""

    def smooth(self, tracking: Tracking, smoothing_s: float) -> Smoothed:
        """The Hatch filter."""

    def satellite_states(
        self, records: np.ndarray, gps_s: np.ndarray, code_m: np.ndarray, is_galileo: np.ndarray
    ) -> SatelliteStates:
        """From records of `EPHEMERIS`, the time tags and the unsmoothed codes."""

    def first_fix(
        self,
        satellite_m: np.ndarray,
        range_m: np.ndarray,
        atmosphere: Atmosphere,
        is_galileo: np.ndarray,
        sin_mask: np.ndarray,
    ) -> np.ndarray:
        """An ECEF position (epoch, 3) to linearise about, which one gross fault does not move."""

    def expected(self, position_m: np.ndarray, satellite_m: np.ndarray, atmosphere: Atmosphere) -> Expected:
        """The ranges that a receiver at these positions would measure with a perfect clock."""

    def local_variance_m2(self, sky: Expected, is_galileo: np.ndarray, airborne: str, signals: str) -> np.ndarray:
        """Troposphere, noise, multipath and ionosphere, as a prediction has them."""

    def fit(
        self, los: np.ndarray, weight: np.ndarray, residual_m: np.ndarray, given_m: np.ndarray, is_galileo: np.ndarray
    ) -> Fitted:
        """Weighted least squares. `given_m` (epoch, 3) is a correction that stands wherever it is not NaN."""
