"""What elevation models of any format have in common."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

HIGHEST_GROUND_M = 9000.0
LOWEST_GROUND_M = -11_500.0
METRES_PER_DEGREE = 111_195.0


class Box(NamedTuple):
    """Ends in degrees. Longitudes rise eastward, and may pass ±180."""

    south: float
    north: float
    west: float
    east: float

    def shifted(self, lon_deg: float) -> "Box":
        """The same box, moved east."""
        return Box(self.south, self.north, self.west + lon_deg, self.east + lon_deg)

    @property
    def area_deg2(self) -> float:
        """In square degrees."""
        return (self.north - self.south) * (self.east - self.west)

    def overlap(self, other: "Box") -> "Box | None":
        """The ground that both hold, if any."""
        south, north = max(self.south, other.south), min(self.north, other.north)
        west, east = max(self.west, other.west), min(self.east, other.east)
        return Box(south, north, west, east) if south < north and west < east else None


@dataclass(frozen=True)
class Axis:
    """Equally spaced, rising coordinates."""

    first_deg: float
    step_deg: float
    size: int

    def values(self) -> np.ndarray:
        """Every coordinate."""
        return self.first_deg + self.step_deg * np.arange(self.size)

    def index(self, degrees: np.ndarray | float) -> np.ndarray:
        """Fractional positions; one that is a node but for rounding is that node."""
        return np.round((np.asarray(degrees) - self.first_deg) / self.step_deg, 7)

    def span(self, low_deg: float, high_deg: float) -> slice:
        """The nodes between two ends, both included."""
        start = max(math.ceil(self.index(low_deg)), 0)
        return slice(start, max(min(math.floor(self.index(high_deg)) + 1, self.size), start))

    def part(self, nodes: slice, shift_deg: float = 0.0) -> "Axis":
        """Some of the nodes."""
        return Axis(self.first_deg + nodes.start * self.step_deg + shift_deg, self.step_deg, nodes.stop - nodes.start)


class Patch(NamedTuple):
    """Heights by (latitude, longitude), NaN where unknown, and which of those are voids inside the model."""

    heights_m: np.ndarray
    void: np.ndarray


class ElevationModel(Protocol):
    """One elevation model. Only those near a user are read."""

    path: str
    box: Box
    doubt: str
    """Why it may not hold heights, such as "has one byte a pixel"; blank if it seems to."""

    def natural_axes(self) -> tuple[Axis, Axis]:
        """Latitudes and longitudes on which it loses no detail."""

    def sample(self, lat: Axis, lon: Axis) -> Patch:
        """Its heights at some nodes inside its box."""


def bilinear(heights_m: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Heights at fractional positions, NaN outside. A node that has no weight may be unknown."""
    rows, columns = heights_m.shape
    inside = (row >= 0) & (row <= rows - 1) & (column >= 0) & (column <= columns - 1)
    row, column = np.clip(row, 0, rows - 1), np.clip(column, 0, columns - 1)
    left, right = np.floor(column).astype(int), np.ceil(column).astype(int)
    across, up = (column - left).astype(heights_m.dtype), (row % 1).astype(heights_m.dtype)
    south, north = (
        heights_m[line, left] * (1 - across) + heights_m[line, right] * across
        for line in (np.floor(row).astype(int), np.ceil(row).astype(int))
    )
    return np.where(inside, south * (1 - up) + north * up, np.nan)
