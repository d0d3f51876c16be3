"""A horizon that the user surveyed or drew."""

import warnings

import numpy as np

from fastint.errors import InputWarning
from fastint.files.columns import angle_column
from fastint.files.delimited import TableFormat, read_table
from fastint.files.table import Table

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


def read_horizon(path: str, azimuths: int, mask_deg: float = 0.0) -> np.ndarray:
    """Elevation at equal steps from north. Interpolated linearly, it is nowhere under the table.

    A gap in the table is not warned of where the horizon is under `mask_deg`, since it hides nothing there.
    """
    table = read_table(path, _FORMAT)
    azimuth, elevation = (table.numbers(key, required=True) for key in _KEYS)
    if np.ptp(azimuth) > 360 + 1e-6:
        raise table.error(int(azimuth.argmax()), "the azimuths span over 360°. Keep them from 0 to 360.")
    # Two rows at one azimuth are the foot and top of a wall, in the order of the file.
    order = np.arange(azimuth.size)[:: -1 if np.sign(np.diff(azimuth)).sum() < 0 else 1]
    order = order[np.argsort(azimuth[order], kind="stable")]
    table.warn_of_unread("A horizon is azimuths and elevations, and holds for every user.")
    _warn_of_gap(table, azimuth[order], elevation[order], mask_deg)
    corners = np.concatenate([azimuth[order] + turn for turn in (-720, -360, 0, 360, 720)])
    steps = np.arange(azimuths) * 360 / azimuths
    horizon = np.interp(steps, corners, np.tile(elevation[order], 5))

    shortfall = elevation - np.interp(azimuth, steps, horizon, period=360)
    place = np.round(azimuth * azimuths / 360, 6)
    lift = np.zeros(azimuths)
    for neighbour in (np.floor(place), np.ceil(place)):
        np.maximum.at(lift, neighbour.astype(int) % azimuths, shortfall)
    return np.minimum(horizon + lift, 90.0)


def _warn_of_gap(table: Table, azimuth: np.ndarray, elevation: np.ndarray, mask_deg: float) -> None:
    """A table of one obstacle, or of part of the sky, is otherwise drawn out all round."""
    gaps = np.diff(azimuth, append=azimuth[0] + 360)
    ends = np.maximum(elevation, np.roll(elevation, -1))
    usual = np.median(gaps[gaps > 0])
    on_floor = (ends == elevation.min()) & (np.ptp(elevation) > 0)
    written_all_round = np.ptp(azimuth) == 360 and gaps.max() == 360
    wide = (gaps > 180) | ((gaps >= 90) & (gaps > 4 * usual))
    if (doubtful := wide & (ends > mask_deg) & ~on_floor).any() and not written_all_round:
        row = np.where(doubtful, gaps, 0).argmax()
        start, end = azimuth[row], azimuth[(row + 1) % azimuth.size]
        warnings.warn(
            f"{table.name}: no row lies in the {gaps[row]:g}° gap from azimuth {start:g}° clockwise to {end:g}°, so "
            f"the horizon is drawn across it, at up to {ends[row]:g}°. If the sky is open there, add a row "
            f"of elevation 0 after the row at {start:g}°, and another before the row at {end:g}°, at those azimuths.",
            InputWarning,
            stacklevel=2,
        )
