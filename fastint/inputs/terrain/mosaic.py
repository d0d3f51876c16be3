"""One lattice of heights round a group of users, from every model that reaches it."""

import math
from dataclasses import dataclass

import numpy as np

from fastint.errors import InputError
from fastint.inputs.terrain.lattice import METRES_PER_DEGREE, Axis, Box, ElevationModel, bilinear
from fastint.study.visibility import MADE_UP_VALLEY

_MAX_NODES = 150_000_000
_ARC_SECOND_DEG = 1 / 3600
_FINE_NODES = 4000  # A model finer than 1 arc-second is coarsened, at most that far, to this many a side.
_FILL_REACH_M = 3000.0
_AGREEMENT_M, _AGREEMENT_PER_CELL = 30.0, 0.15  # A coarse model smooths slopes in proportion to its cell.
_SEA_FLOOR_M = -500.0  # No dry land is lower.


@dataclass(frozen=True)
class Conflict:
    """Two models that give the same ground different heights."""

    first: str
    second: str
    difference_m: float
    """Exceeded on a tenth of the ground that they share."""
    higher_holds: bool
    """Else the first does, being the finer."""


@dataclass(frozen=True)
class Mosaic:
    """Heights by (latitude, longitude), NaN where no model gives any."""

    heights_m: np.ndarray
    filled: np.ndarray
    """The nodes that were voids."""
    lat: Axis
    lon: Axis
    files: tuple[str, ...]
    conflicts: tuple[Conflict, ...] = ()

    @property
    def error_m(self) -> float:
        """How far the surface may be from the real ground. SRTM states 16 m at 90 %, and is worse on slopes."""
        return _error_m(self.lat.step_deg)

    def ground_m(self, lat_deg: np.ndarray, lon_deg: np.ndarray) -> np.ndarray:
        """The surface's height at any points."""
        return bilinear(self.heights_m, self.lat.index(lat_deg), self.lon.index(lon_deg))

    def on_void(self, lat_deg: np.ndarray, lon_deg: np.ndarray) -> np.ndarray:
        """Whether the node nearest each point was a void."""
        row = np.clip(np.rint(self.lat.index(lat_deg)), 0, self.lat.size - 1).astype(int)
        column = np.clip(np.rint(self.lon.index(lon_deg)), 0, self.lon.size - 1).astype(int)
        return self.filled[row, column]


def build_mosaic(sources: list[ElevationModel], window: Box) -> Mosaic | None:
    """The ground inside a window, on the finest model's lattice. Where models overlap, the finer wins."""
    placed = [
        (source, shift, overlap)
        for source in sources
        for shift in (-360.0, 0.0, 360.0)
        if (overlap := source.box.shifted(shift).overlap(window))
    ]
    if not placed:
        return None
    axes = {source: source.natural_axes() for source, _, _ in placed}
    placed.sort(key=lambda item: round(math.log(axes[item[0]][0].step_deg), 2))
    finest, shift, _ = placed[0]
    south, north, west, east = zip(*(overlap for _, _, overlap in placed), strict=True)
    lat = _axis(axes[finest][0], 0.0, min(south), max(north))
    lon = _axis(axes[finest][1], shift, min(west), max(east))
    if lat.size * lon.size > _MAX_NODES:
        raise InputError(
            f"visibility.terrain: the ground within range has {lat.size * lon.size:,} nodes, and the limit "
            f"is {_MAX_NODES:,}. Lower terrain_range_m, or use coarser tiles."
        )
    heights = np.full((lat.size, lon.size), np.nan, np.float32)
    void = np.zeros(heights.shape, bool)
    owners = np.zeros(heights.shape, np.min_scalar_type(len(placed)))
    conflicts = []
    for index, (source, shift, _) in enumerate(placed):
        box = source.box.shifted(shift)
        rows, columns = lat.span(box.south, box.north), lon.span(box.west, box.east)
        if (part := heights[rows, columns]).size:
            patch = source.sample(lat.part(rows), lon.part(columns, -shift))
            offered_m, taken = np.maximum(patch.heights_m, _SEA_FLOOR_M), np.isnan(part)
            shared = ~taken & np.isfinite(offered_m)
            for earlier in np.unique(owners[rows, columns][shared]):
                rival, both = placed[earlier][0], shared & (owners[rows, columns] == earlier)
                steps_deg = axes[rival][0].step_deg, axes[source][0].step_deg
                if conflict := _conflict((rival.path, source.path), part[both], offered_m[both], steps_deg):
                    conflicts.append(conflict)
                    taken |= both & (offered_m > part) & conflict.higher_holds
            np.copyto(part, offered_m, where=taken)
            np.copyto(owners[rows, columns], index, where=taken, casting="unsafe")
            void[rows, columns] |= patch.void
    void &= np.isnan(heights)
    heights = _fill(heights, void, math.ceil(_FILL_REACH_M / METRES_PER_DEGREE / lat.step_deg))
    files = tuple(source.path for source in axes if source.path != MADE_UP_VALLEY)
    return Mosaic(heights, void & np.isfinite(heights), lat, lon, files, tuple(conflicts))


def _error_m(step_deg: float) -> float:
    return _AGREEMENT_M + _AGREEMENT_PER_CELL * step_deg * METRES_PER_DEGREE


def _conflict(
    paths: tuple[str, str], first_m: np.ndarray, second_m: np.ndarray, steps_deg: tuple[float, float]
) -> Conflict | None:
    """The higher ground holds, which hides more, unless the first model is the finer and looks like heights."""
    difference_m = float(np.percentile(np.abs(first_m - second_m), 90))
    if difference_m <= _error_m(steps_deg[1]):
        return None
    # Shades, slopes, aspects and counts all lie from -1 to 360.
    seems_derived = -1 <= first_m.min() < first_m.max() <= 360 and np.median(second_m - first_m) > 100
    return Conflict(*paths, difference_m, bool(seems_derived or steps_deg[1] < 1.02 * steps_deg[0]))


def _axis(natural: Axis, shift_deg: float, low_deg: float, high_deg: float) -> Axis:
    """The natural axis, carried on to reach two ends."""
    step = max(natural.step_deg, min(_ARC_SECOND_DEG, (high_deg - low_deg) / _FINE_NODES))
    endless = Axis(natural.first_deg + shift_deg, step, 0)
    first, last = math.floor(endless.index(low_deg)), math.ceil(endless.index(high_deg))
    return endless.part(slice(first, max(last, first + 1) + 1))


def _fill(heights: np.ndarray, void: np.ndarray, rings: int) -> np.ndarray:
    """Fills voids from the rim inward, each node with the mean of its known neighbours."""
    if not void.any():
        return heights
    padded, waiting = np.pad(heights, 1, constant_values=np.nan), np.pad(void, 1)
    width = padded.shape[1]
    around = np.array([down * width + right for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right])
    known = np.isfinite(padded)
    beside_known = known[:-2, 1:-1] | known[2:, 1:-1] | known[1:-1, :-2] | known[1:-1, 2:]
    rim = np.flatnonzero(np.pad(void & beside_known, 1))
    for _ in range(rings):
        neighbours = rim[:, None] + around
        padded.ravel()[rim] = np.nanmean(padded.ravel()[neighbours], axis=1)
        waiting.ravel()[rim] = False
        if not (rim := np.unique(neighbours[waiting.ravel()[neighbours]])).size:
            break
    return np.ascontiguousarray(padded[1:-1, 1:-1])
