"""From a receiver's codes and carriers to one smoothed range for each satellite."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastint.errors import InputError
from fastint.inputs.observations.receiver import Observations
from fastint.inputs.observations.signals import squared_frequency_ratio
from fastint.inputs.orbits.timescales import DAY_S, from_gps_s, time_text
from fastint.replay.inputs import Receiver
from fastint.replay.steps import RESTARTS, Atmosphere, Smoothed, Steps, Tracking

OLDEST_CORRECTION_S = 3.5
"""A base station's epoch serves those of the rover within this time."""
_LONGEST_STEP = 1.5
"""In usual intervals. A longer one is a gap."""
# The ionosphere moves two carriers apart too, so the limit widens with the time between epochs.
_SLIP_STEP_S, _SLIP_LIMIT_M = (1.0, 30.0), (0.05, 0.15)
_LEAST_FOR_CLOCK_JUMP = 4


@dataclass(frozen=True, eq=False)
class SmoothedRanges:
    """One receiver's, by (epoch, satellite). On two frequencies they are free of the ionosphere."""

    gps_s: np.ndarray
    code_m: np.ndarray
    """Unsmoothed, which gives the time of transmission."""
    ranges_m: tuple[np.ndarray, ...]
    """For each time constant."""
    age_s: np.ndarray
    antenna_m: np.ndarray | None

    def at(self, epochs: slice | np.ndarray) -> "SmoothedRanges":
        """Some of the epochs."""
        antenna_m = None if self.antenna_m is None else self.antenna_m[epochs]
        ranges_m = tuple(range_m[epochs] for range_m in self.ranges_m)
        return SmoothedRanges(self.gps_s[epochs], self.code_m[epochs], ranges_m, self.age_s[epochs], antenna_m)


def squared_ratios(observations: Observations) -> np.ndarray:
    """γ of each satellite's last frequency."""
    return np.array([squared_frequency_ratio(observations.codes[name[0]]) for name in observations.satellites])


def tracking_of(observations: Observations) -> Tracking:
    """What the filter reads. On two frequencies, code and carrier are both the ionosphere-free combination."""
    code_m, carrier_m = observations.code_m[0], observations.carrier_m[0]
    geometry_free_m = np.broadcast_to(0.0, code_m.shape)
    if len(observations.code_m) == 2:
        gain = 1 / (squared_ratios(observations) - 1)
        geometry_free_m = carrier_m - observations.carrier_m[1]
        code_m, carrier_m = code_m + gain * (code_m - observations.code_m[1]), carrier_m + gain * geometry_free_m
    step_s = np.diff(observations.gps_s, prepend=np.nan)
    step_s[step_s > _LONGEST_STEP * observations.interval_s] = np.nan
    slip_limit_m = np.interp(step_s, _SLIP_STEP_S, _SLIP_LIMIT_M)
    return Tracking(code_m, carrier_m, geometry_free_m, observations.lost_lock, step_s, slip_limit_m)


def smooth(receiver: Receiver, smoothing_s: Sequence[float], steps: Steps) -> tuple[SmoothedRanges, str]:
    """The ranges, and words on how often the filters restarted."""
    tracking, ranges_m = tracking_of(receiver.since_first_epoch or receiver.observations), list[np.ndarray]()
    gps_s = receiver.observations.gps_s
    kept = slice(-len(gps_s), None)
    for time_constant_s in reversed(smoothing_s):
        filtered = Smoothed._make(part[kept] for part in steps.smooth(tracking, time_constant_s))
        ranges_m.insert(0, filtered.range_m)
    jumped = filtered.restart == RESTARTS.index("code_jump")
    is_clock_jump = (jumped.sum(axis=1) >= _LEAST_FOR_CLOCK_JUMP) & (filtered.restart != 0).all(axis=1)
    counts = np.bincount(filtered.restart[~is_clock_jump].ravel(), minlength=len(RESTARTS))
    restarts = (
        f"{counts[2]:,} losses of lock, {counts[3] + counts[4]:,} other slips or jumps, "
        f"and {is_clock_jump.sum():,} jumps of the receiver's clock"
    )
    return SmoothedRanges(gps_s, tracking.code_m[kept], tuple(ranges_m), filtered.age_s, receiver.antenna_m), restarts


def at_rover_epochs(base: SmoothedRanges, gps_s: np.ndarray) -> tuple[SmoothedRanges, int]:
    """The base station's nearest epoch to each, and how many have none. Time tags drift, so they seldom agree."""
    matched = base.at(np.searchsorted((base.gps_s[:-1] + base.gps_s[1:]) / 2, gps_s))
    too_old = np.abs(matched.gps_s - gps_s) > OLDEST_CORRECTION_S
    if too_old.all():
        raise InputError(
            f"observations.base: its epochs, from {time_text(base.gps_s[0])} to {time_text(base.gps_s[-1])}, never "
            f"come within {OLDEST_CORRECTION_S:g} s of the rover's, from {time_text(gps_s[0])} to "
            f"{time_text(gps_s[-1])}. Use files of the same time."
        )
    for range_m in matched.ranges_m:
        range_m[too_old] = np.nan
    return matched, int(too_old.sum())


def atmosphere_at(gps_s: np.ndarray, klobuchar: np.ndarray | None) -> Atmosphere:
    """What the models of delay need at these times. The day of the year is counted from 1."""
    times = from_gps_s(gps_s, "gps")
    day_of_year = 1 + (times - times.astype("datetime64[Y]")) / np.timedelta64(1, "D")
    return Atmosphere(day_of_year, gps_s % DAY_S, klobuchar)
