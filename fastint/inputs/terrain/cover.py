"""Which ground some users need, whether the models cover it, and its height under them.

Users are given as rows of latitude, longitude and height.
"""

import math
from collections.abc import Iterator

import numpy as np

from fastint.errors import InputError
from fastint.inputs.terrain.findings import place
from fastint.inputs.terrain.lattice import METRES_PER_DEGREE, Box
from fastint.inputs.terrain.mosaic import build_mosaic
from fastint.inputs.terrain.sources import find_sources
from fastint.inputs.users import geodesy
from fastint.study.visibility import VisibilitySettings

_GROUP_SPAN_DEG = 1.0
_POLE_RANGES = 4  # Nearer a pole than this, a ray bends too fast through latitude and longitude.


def ground_under_m(visibility: VisibilitySettings, lat_deg: np.ndarray, lon_deg: np.ndarray) -> np.ndarray:
    """The height of the surface that the users' horizons are traced on; NaN where no model gives any."""
    users = np.array([lat_deg, geodesy.signed(lon_deg), np.zeros_like(lat_deg)])
    sources, ground_m = find_sources(visibility.terrain), np.full(len(lat_deg), np.nan)
    covered = np.flatnonzero(within_range([source.box for source in sources], users, 0.0))
    for members in nearby_groups(users, covered):
        # The window sets how far a fine model is coarsened, so it is the horizons' own.
        if mosaic := build_mosaic(sources, window_round(users[:, members], visibility.terrain_range_m)):
            ground_m[members] = mosaic.ground_m(*users[:2, members])
    return ground_m


def _margins_deg(lat_deg: np.ndarray, range_m: float) -> tuple[float, np.ndarray]:
    """How far a range reaches in latitude and in longitude, with a little to spare."""
    reach = 1.02 * range_m / METRES_PER_DEGREE
    return reach, reach / np.cos(np.radians(np.minimum(np.abs(lat_deg) + reach, 89.9)))


def within_range(boxes: list[Box], users: np.ndarray, range_m: float) -> np.ndarray:
    """Which users may be within range of any box."""
    lat_margin, lon_margin = _margins_deg(users[0], range_m)
    found = np.zeros(users.shape[1], bool)
    for box in boxes:
        rows = np.flatnonzero(~found & (users[0] >= box.south - lat_margin) & (users[0] <= box.north + lat_margin))
        margin = lon_margin[rows]
        found[rows] = (users[1, rows] - box.west + margin) % 360 <= box.east - box.west + 2 * margin
    return found


def check_cover(visibility: VisibilitySettings, users: np.ndarray, uncovered: np.ndarray) -> None:
    """Refuses users with no ground under them, unless the study allows that."""
    if visibility.off_terrain == "warn" or not uncovered.any():
        return
    lat, lon, _ = users[:, uncovered.argmax()]
    south, west = math.floor(lat), math.floor(lon)
    tile = f"{'S' if south < 0 else 'N'}{abs(south):02d}{'W' if west < 0 else 'E'}{abs(west):03d}.hgt"
    others = f" (nor under {uncovered.sum() - 1:,} more)" if uncovered.sum() > 1 else ""
    raise InputError(
        f"visibility.terrain gives no ground under the user at {place(lat, lon)}{others}. Add a model that "
        f'covers it, such as {tile}, or set visibility.off_terrain = "warn": missing ground hides nothing.'
    )


def nearby_groups(users: np.ndarray, members: np.ndarray) -> Iterator[np.ndarray]:
    """Halves the users until each group is small enough to share a mosaic."""
    if not members.size:
        return
    spans = np.ptp(users[:2, members], axis=1)
    if spans.max() <= _GROUP_SPAN_DEG:
        yield members
        return
    values = users[spans.argmax(), members]
    lower = values < values.min() + spans.max() / 2
    yield from nearby_groups(users, members[lower])
    yield from nearby_groups(users, members[~lower])


def window_round(group: np.ndarray, range_m: float) -> Box:
    """All the ground within range of a group of users."""
    lat, lon, _ = group
    lat_margin, lon_margin = _margins_deg(lat, range_m)
    if (to_pole_deg := 90 - np.abs(lat).max()) < _POLE_RANGES * lat_margin:
        raise InputError(
            f"visibility.terrain: a user is {to_pole_deg * METRES_PER_DEGREE / 1000:.3g} km from a pole. "
            "Keep terrain_range_m under a fifth of that, or give visibility.horizon."
        )
    return Box(lat.min() - lat_margin, lat.max() + lat_margin, (lon - lon_margin).min(), (lon + lon_margin).max())
