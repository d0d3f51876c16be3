"""A horizon that the user surveyed or drew."""

import numpy as np

from fastint.files.columns import angle_column
from fastint.files.delimited import TableFormat, read_table

_KEYS = ("azimuth_deg", "elevation_deg")
_FORMAT = TableFormat(
    {
        "azimuth_deg": angle_column("azimuth", "az", "azim", "azi", "bearing", "direction", low=-180),
        "elevation_deg": angle_column(
            *("elevation", "el", "elev", "elevationangle", "elevationmask", "mask", "maskangle", "horizon"),
            *("altitude", "alt"),
            low=-90,
            high=90,
        ),
    },
    required=(_KEYS,),
    example="azimuth_deg, elevation_deg",
    headerless=(_KEYS,),
)


def read_horizon(path: str, azimuths: int) -> np.ndarray:
    """Elevation at equal steps from north. Interpolated linearly, it is nowhere under the table."""
    table = read_table(path, _FORMAT)
    azimuth, elevation = (table.numbers(key, required=True) for key in _KEYS)
    if np.ptp(azimuth) > 360 + 1e-6:
        raise table.error(int(azimuth.argmax()), "the azimuths span over 360°. Keep them from 0 to 360.")
    # Two rows at one azimuth are the foot and top of a wall, in the order of the file.
    order = np.arange(azimuth.size)[:: -1 if np.sign(np.diff(azimuth)).sum() < 0 else 1]
    order = order[np.argsort(azimuth[order], kind="stable")]
    corners = np.concatenate([azimuth[order] + turn for turn in (-720, -360, 0, 360, 720)])
    steps = np.arange(azimuths) * 360 / azimuths
    horizon = np.interp(steps, corners, np.tile(elevation[order], 5))

    shortfall = elevation - np.interp(azimuth, steps, horizon, period=360)
    place = np.round(azimuth * azimuths / 360, 6)
    lift = np.zeros(azimuths)
    for neighbour in (np.floor(place), np.ceil(place)):
        np.maximum.at(lift, neighbour.astype(int) % azimuths, shortfall)
    return np.minimum(horizon + lift, 90.0)
