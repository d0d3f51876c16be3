"""A valley that exists nowhere, for studies that must run with no download. It stands in the open Atlantic.

Its floor runs east and west through 45° N, 30° W, at 500 m. Every number here is invented.
"""

from typing import NamedTuple

import numpy as np

from fastint.inputs.terrain.lattice import METRES_PER_DEGREE, Axis, Box, Patch
from fastint.study.visibility import MADE_UP_VALLEY

_LAT_DEG, _LON_DEG, _FLOOR_M = 45.0, -30.0, 500.0
_STEP_DEG = 3 / 3600
_FLOOR_HALF_WIDTH_M, _WALL_WIDTH_M = 1200.0, 4500.0
_NORTH_WALL_M, _SOUTH_WALL_M = 1100.0, 1500.0
_SPUR_SPACING_M, _SPUR_SHARE = 7000.0, 0.2


class _Hill(NamedTuple):
    """A Gaussian mound, placed from the middle of the valley."""

    east_m: float
    north_m: float
    height_m: float
    width_m: float


_HILLS = (_Hill(-1200, 900, 160, 320), _Hill(2600, -900, 90, 300))


class MadeUpValley:
    """An elevation model at 3 arc-seconds."""

    path = MADE_UP_VALLEY
    box = Box(44.5, 45.5, -31.0, -29.0)
    doubt = ""

    def natural_axes(self) -> tuple[Axis, Axis]:
        """Its own nodes."""
        south, north, west, east = self.box
        rows, columns = (round(span_deg / _STEP_DEG) + 1 for span_deg in (north - south, east - west))
        return Axis(south, _STEP_DEG, rows), Axis(west, _STEP_DEG, columns)

    def sample(self, lat: Axis, lon: Axis) -> Patch:
        """Its heights at some nodes inside its box."""
        north_m = (lat.values()[:, None] - _LAT_DEG) * METRES_PER_DEGREE
        east_m = (lon.values()[None] - _LON_DEG) * METRES_PER_DEGREE * np.cos(np.radians(_LAT_DEG))
        up_the_wall = np.clip((np.abs(north_m) - _FLOOR_HALF_WIDTH_M) / _WALL_WIDTH_M, 0, 1)
        wall_m = np.where(north_m > 0, _NORTH_WALL_M, _SOUTH_WALL_M) * np.sin(np.pi / 2 * up_the_wall) ** 2
        heights_m = _FLOOR_M + wall_m * (1 + _SPUR_SHARE * np.sin(2 * np.pi * east_m / _SPUR_SPACING_M))
        for hill in _HILLS:
            along, across = (
                np.exp(-0.5 * (offset_m / hill.width_m) ** 2)
                for offset_m in (east_m - hill.east_m, north_m - hill.north_m)
            )
            heights_m += hill.height_m * along * across
        return Patch(heights_m.astype(np.float32), np.zeros(heights_m.shape, bool))
