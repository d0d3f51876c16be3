"""Antennas, and which satellites clear the mask, the airframe and the terrain at each, by either engine."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import jax
import numpy as np

from fastint.engine.batching import batches, collect, padded_last, round_size
from fastint.reference import sky as reference
from fastint.reference.sky import elevation_deg
from fastint.study.job import Arrays, Engine
from fastint.visibility.epochs import Epochs
from fastint_kernels.core.bits import pack
from fastint_kernels.core.sky import AntennaFrames, antenna_frames, body_up_of, visibility
from fastint_kernels.core.tiles import LIGHT_AND_LONG


class Masks(NamedTuple):
    """The lowest elevations at which satellites are used."""

    elevation_deg: np.ndarray
    """(satellite,): above the horizontal."""
    body_deg: float
    """Above the wing plane."""


@dataclass(frozen=True, eq=False)
class Antennas:
    """The places from which the sky is seen: some of a study's users, or a ground station."""

    user: np.ndarray
    """Each one's index among the study's users."""
    place: np.ndarray
    """(latitude/longitude/height, point)"""
    attitude_deg: np.ndarray | None
    """(roll/pitch/heading, point)"""
    horizon_deg: np.ndarray | None
    """(point or 1, azimuth)"""

    @cached_property
    def on_device(self) -> AntennaFrames:
        """Positions and frames alone."""
        return jax.device_put(antenna_frames(*padded_last(self.place, round_size(len(self.user), 2600))))

    @cached_property
    def _with_obstacles(self) -> AntennaFrames:
        frames, size = self.on_device, self.on_device.frame.shape[-1]
        body_up, horizon_deg = None, self.horizon_deg
        if self.attitude_deg is not None:
            body_up = body_up_of(np.asarray(frames.frame), *padded_last(self.attitude_deg, size))
        if horizon_deg is not None and len(horizon_deg) > 1:
            horizon_deg = np.pad(horizon_deg, ((0, size - len(horizon_deg)), (0, 0)))
        body_up, horizon_deg = jax.device_put((body_up, horizon_deg))
        return frames._replace(body_up=body_up, horizon_deg=horizon_deg)

    def lines_of_sight(self, point: int, satellites_m: np.ndarray) -> np.ndarray:
        """Unit vectors (satellite, east/north/up) from one point to ECEF positions, by the reference path."""
        return reference.lines_of_sight(satellites_m, *self.place[:, point])

    def clear(self, epochs: Epochs, point: np.ndarray, masks: Masks, engine: Engine) -> Arrays:
        """Words (case, word) of the satellites clear of the "mask" and, if there is any, "attitude" and "terrain"."""
        if engine == "reference":
            cases = [self._clear_one(p, epochs.positions_m[e], masks) for p, e in zip(point, epochs.index, strict=True)]
            return {name: pack(np.array([case[name] for case in cases])) for name in cases[0]}
        sin_mask = padded_last(np.sin(np.radians(masks.elevation_deg)), epochs.on_device.shape[1])
        sines = (sin_mask, np.sin(np.radians(masks.body_deg)))
        positions = (epochs.on_device, self._with_obstacles)
        return collect(
            len(point),
            (
                (batch, visibility(batch.tiles, *positions, batch.spread(epochs.index), batch.spread(point), *sines))
                for batch in batches(np.arange(len(point)), LIGHT_AND_LONG)
            ),
        )

    def _clear_one(self, point: int, satellites_m: np.ndarray, masks: Masks) -> Arrays:
        los = self.lines_of_sight(point, satellites_m)
        clear = {"mask": elevation_deg(los) >= masks.elevation_deg}
        if self.attitude_deg is not None:
            clear["attitude"] = reference.body_elevation_deg(los, *self.attitude_deg[:, point]) >= masks.body_deg
        if self.horizon_deg is not None:
            clear["terrain"] = reference.above_horizon(los, self.horizon_deg[min(point, len(self.horizon_deg) - 1)])
        return clear
