"""Almanacs: plain Keplerian orbits with a drifting node, whichever format or pattern they come from."""

import math
from collections.abc import Mapping

import numpy as np

from fastint.inputs.orbits import kepler
from fastint.inputs.orbits.intervals import ALWAYS
from fastint.inputs.orbits.kepler import Angle, angle, turned
from fastint.inputs.orbits.source import Bounds
from fastint.inputs.orbits.timescales import WEEK_S
from fastint.inputs.orbits.tracks import Propagated, record_type

_ANGLE_BOUNDS = (-8 * math.pi, 8 * math.pi)  # Study almanacs do not reduce their angles to one turn.
ELEMENT_BOUNDS: Bounds = {
    "sqrt_a": kepler.SQRT_A_BOUNDS,
    "eccentricity": (0.0, kepler.MAX_ECCENTRICITY),
    "inclination_rad": (-math.pi, math.pi),
    "node_rad": _ANGLE_BOUNDS,
    "node_rate_rad_s": (-2e-6, 2e-6),
    "perigee_rad": _ANGLE_BOUNDS,
    "mean_anomaly_rad": _ANGLE_BOUNDS,
}
ALMANAC_RECORD = record_type(*ELEMENT_BOUNDS)
TOA_BOUNDS_S = (0.0, float(WEEK_S))
WEEK_BOUNDS = (0, 9999)


def almanac_record(
    satellite: str, epoch_gps_s: float, elements: Mapping[str, float], healthy: bool = True, line: int = 0
) -> tuple:
    """One row of a table of `ALMANAC_RECORD`. The node is its longitude as the epoch's week begins."""
    return satellite, healthy, line, epoch_gps_s, *ALWAYS, *(elements[name] for name in ELEMENT_BOUNDS)


def _shared(values: np.ndarray) -> np.ndarray:
    """One row in place of many equal ones, so that a pattern's satellites share their trigonometry."""
    return values[:1] if values.ndim == 2 and (values == values[0]).all() else values


class _Motion:
    """The terms of some records that do not change with time."""

    def __init__(self, records: np.ndarray, steps: int) -> None:
        self.steps = steps
        self.eccentricity = records["eccentricity"].copy()
        a_m = records["sqrt_a"] ** 2
        self.mean_motion_rad_s = _shared(np.sqrt(kepler.GPS_MU_M3_S2 / a_m**3))
        self.node_rate_rad_s = _shared(records["node_rate_rad_s"] - kepler.GPS_EARTH_RATE_RAD_S)
        self.mean_anomaly = angle(records["mean_anomaly_rad"])
        self.inclination = angle(records["inclination_rad"])
        self.node = angle(records["node_rad"] - kepler.GPS_EARTH_RATE_RAD_S * (records["epoch_gps_s"] % WEEK_S))
        cos, sin = angle(records["perigee_rad"])
        self.perigee_m: Angle = a_m * cos, a_m * sin

    def after(self, since_s: np.ndarray) -> tuple[np.ndarray, ...]:
        mean_anomaly = turned(self.mean_anomaly, angle(self.mean_motion_rad_s * since_s))
        position = turned(kepler.in_plane(mean_anomaly, self.eccentricity, self.steps), self.perigee_m)
        node = turned(self.node, angle(self.node_rate_rad_s * since_s))
        return kepler.out_of_plane(position, self.inclination, node)


class Almanac(Propagated):
    """Positions from almanac records."""

    kind = "almanac"
    rank = 2
    expires = False

    def __init__(self, records: np.ndarray) -> None:
        super().__init__(records)
        self._steps = kepler.newton_steps(float(self.records["eccentricity"].max()))
        windows = self.records[["first_gps_s", "last_gps_s"]].tolist()
        self._one_record_each = windows == [ALWAYS] * len(self.ids)

    def propagate(self, records: np.ndarray, since_s: np.ndarray) -> np.ndarray:
        return np.array(_Motion(records, self._steps).after(since_s))

    def locate(self, gps_s: np.ndarray, positions: np.ndarray) -> None:
        if not self._one_record_each:
            super().locate(gps_s, positions)
            return
        records = self.records[:, None]
        motion, epochs_gps_s = _Motion(records, self._steps), _shared(records["epoch_gps_s"])
        for block in self.blocks(len(gps_s)):
            for axis, values in enumerate(motion.after(gps_s[block] - epochs_gps_s)):
                positions[block, :, axis] = values.T

    def flagged(self, gps_s: np.ndarray) -> np.ndarray:
        if not self._one_record_each:
            return super().flagged(gps_s)
        return np.broadcast_to(~self.records["healthy"], (len(gps_s), len(self.ids)))

    def choose(self, gps_s: np.ndarray) -> np.ndarray:
        if not self._one_record_each:
            return super().choose(gps_s)
        return np.broadcast_to(np.arange(len(self.ids))[:, None], (len(self.ids), len(gps_s)))

    def ages_s(self, gps_s: np.ndarray) -> np.ndarray:
        # Every real node drifts. An orbit whose node does not is an idealised one, and has no age.
        return super().ages_s(gps_s) * (self.records["node_rate_rad_s"][self.choose(gps_s)] != 0)
