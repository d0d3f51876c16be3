"""How range errors become position errors on an approach."""

import numpy as np

from fastint.methods.gbas.settings import GbasSettings
from fastint.reference.differential_errors import RangeVariances
from fastint.reference.least_squares import project


def approach_rows(
    los: np.ndarray, constellation: np.ndarray, used: np.ndarray, errors: RangeVariances, settings: GbasSettings
) -> np.ndarray | None:
    """(s_vert/s_lat, satellite), with 0 where `used` is false; None where there is no position.

    An error along the track shows as one in height on the glide path.
    """
    rows = project(los, constellation, used / (errors.ground + errors.other))
    if rows is None:
        return None
    east, north, up = rows
    heading = np.radians(settings.heading_deg)
    along = east * np.sin(heading) + north * np.cos(heading)
    across = north * np.sin(heading) - east * np.cos(heading)
    return np.array([up + along * np.tan(np.radians(settings.glide_path_deg)), across])


def dilutions(los: np.ndarray, constellation: np.ndarray) -> dict[str, float]:
    """The DOPs. GDOP counts the clock of the first constellation in view."""
    if project(los, constellation, np.ones(len(los))) is None:
        return dict.fromkeys(("hdop", "vdop", "pdop", "gdop"), np.inf)
    geometry = np.hstack([-los, constellation[:, None] == np.unique(constellation)])
    diagonal = np.diag(np.linalg.inv(geometry.T @ geometry))
    parts = {"hdop": diagonal[:2], "vdop": diagonal[2], "pdop": diagonal[:3], "gdop": diagonal[:4]}
    return {name: np.sqrt(np.sum(part)) for name, part in parts.items()}
