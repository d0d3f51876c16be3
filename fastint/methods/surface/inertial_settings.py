"""The [surface.sensors] and [surface.approach] tables: what the GBAS/INS filter runs on."""

from pathlib import Path
from typing import Self

import numpy as np
from pydantic import field_validator, model_validator

from fastint.study.base import Seconds, Settings, setting
from fastint.study.trajectories import Trajectory

_GRAVITY_M_S2, _LIGHT_M_S = 9.80665, 299_792_458.0
_UNKNOWN_CLOCK = (1000.0, 100.0, 100.0)
"""Initial sigmas of clock, drift and offset, in m and m/s: too wide to add information."""


class Sensors(Settings):
    """The inertial unit, the Doppler and the receiver clock. Errors are one sigma."""

    gyro_bias_deg_h: float = setting(0.035, "Gyro bias.", ge=0, le=1e4)
    gyro_walk_deg_sqrt_h: float = setting(0.006, "Angle random walk.", ge=0, le=1e3)
    gyro_scale_ppm: float = setting(40.0, "Gyro scale factor.", ge=0, le=1e5)
    accel_bias_mg: float = setting(0.035, "Accelerometer bias.", ge=0, le=1e3)
    accel_walk_m_s_sqrt_h: float = setting(0.02, "Velocity random walk. ‡", ge=0, le=1e5)
    accel_scale_ppm: float = setting(120.0, "Accelerometer scale factor.", ge=0, le=1e5)
    bias_tau_s: Seconds = setting(3600.0, "Time constant of both biases. ‡", ge=10, le=1e9)
    doppler: bool = setting(True, "Whether the filter uses Doppler measurements.")
    doppler_m_s: float = setting(0.02, "White noise of a Doppler measurement. ‡", ge=1e-4, le=100)
    clock_h0: float = setting(2e-19, "White frequency noise of the clock, a TCXO's. †", ge=0, le=1e-10)
    clock_h_minus2: float = setting(2e-20, "Random-walk frequency noise of the clock. †", ge=0, le=1e-10)
    initial_position_m: float = setting(100.0, "Position error when the filter starts. ‡", gt=0, le=1e4)
    initial_velocity_m_s: float = setting(0.5, "Velocity error when the filter starts. ‡", gt=0, le=1e3)
    initial_attitude_deg: float = setting(0.05, "Attitude error when the filter starts. ‡", gt=0, le=10)

    def initial_variance(self) -> np.ndarray:
        """In SI units: position, velocity, attitude, two biases, two scale factors, then the clocks."""
        navigation = self.initial_position_m, self.initial_velocity_m_s, np.radians(self.initial_attitude_deg)
        biases = self.accel_bias_mg * 1e-3 * _GRAVITY_M_S2, np.radians(self.gyro_bias_deg_h) / 3600
        scales = self.accel_scale_ppm * 1e-6, self.gyro_scale_ppm * 1e-6
        return np.append(np.repeat([*navigation, *biases, *scales], 3), _UNKNOWN_CLOCK) ** 2

    def noise_density(self) -> np.ndarray:
        """The white noise that drives each of those states, as variance a second."""
        walks = np.array([0, self.accel_walk_m_s_sqrt_h, np.radians(self.gyro_walk_deg_sqrt_h)]) ** 2 / 3600
        biases = 2 * self.initial_variance()[9:15] / self.bias_tau_s
        clocks = _LIGHT_M_S**2 * np.array([self.clock_h0 / 2, 2 * np.pi**2 * self.clock_h_minus2, 0])
        return np.concatenate([np.repeat(walks, 3), biases, np.zeros(6), clocks])


class Approach(Settings):
    """The flight along which the filter converges. It ends at the site, when coasting may begin."""

    trajectory: Trajectory | None = setting(
        None, "As users.trajectory, but moved to end at each site. Default: a straight approach. ‡"
    )
    range_nm: float = setting(23.0, "Distance from the end at which the filter starts.", ge=0.1, le=100)
    heading_deg: float = setting(0.0, "True heading of the straight approach. ‡", ge=-360, le=360)
    glide_path_deg: float = setting(3.0, "Its glide path. ‡", ge=0, le=15)
    speed_m_s: float = setting(72.0, "Its speed. ‡", ge=10, le=300)

    @field_validator("trajectory", mode="before")
    @classmethod
    def _lone_file(cls, trajectory: object) -> object:
        return {"file": trajectory} if isinstance(trajectory, str | Path) else trajectory

    @model_validator(mode="after")
    def _check_one_shape(self) -> Self:
        for key in ("heading_deg", "glide_path_deg", "speed_m_s"):
            if self.trajectory and getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} shapes the straight approach, not a trajectory. Remove one of them.")
        return self
