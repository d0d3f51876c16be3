"""Whether the station's VHF data broadcast (VDB) can reach the users: by distance, and by line of sight."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastint.errors import InputError, joined, warn
from fastint.inputs.users import Users, geodesy
from fastint.study.job import Engine
from fastint.study.model import BaseStudy
from fastint.study.places import Place

SERVICE_RADIUS_M = 1.01 * 23 * 1852.0
"""23 NM †, and a little more, so that an approach of just that length is served."""
FARTHEST_PATH_M = 150_000.0
"""Bounds the ground that is read for the radio paths."""
_MOST_NAMED = 6


class RadioPaths(NamedTuple):
    """The radio paths from some transmitters to a study's users."""

    clearance_m: np.ndarray
    """(transmitter, user): negative where the ground blocks the path, and NaN outside the study's region."""
    notes: tuple[str, ...]
    files: tuple[str, ...]
    broken_premises: tuple[str, ...]


def trace_radio_paths(study: BaseStudy, transmitters: np.ndarray, users: Users, engine: Engine, key: str) -> RadioPaths:
    """`transmitters` is (latitude/longitude/height, transmitter), and `key` names them in messages."""
    from fastint.inputs.terrain.cover import check_cover
    from fastint.inputs.terrain.sight_lines import sight_lines

    counted = users.is_counted
    places = positions_of(users)[:, counted]
    offsets_m = geodesy.surface_point(*np.hstack([transmitters, places])[:2]) - geodesy.surface_point(
        *transmitters[:2, 0]
    )
    if (farthest_m := np.linalg.norm(offsets_m, axis=1).max()) > FARTHEST_PATH_M:
        raise InputError(
            f"{key}: a user is {farthest_m / 1e3:,.0f} km from the transmitter, and the limit is "
            f"{FARTHEST_PATH_M / 1e3:g} km. Check its position, or keep to the users round the airport."
        )
    lines = sight_lines(study.visibility, transmitters, places, engine)
    check_cover(study.visibility, transmitters, np.isnan(lines.transmitter_depth_m))
    clearance_m = np.full((transmitters.shape[1], len(counted)), np.nan)
    clearance_m[:, counted] = lines.clearance_m

    notes, premises = [], []
    if (depth_m := np.fmax.reduce(lines.transmitter_depth_m)) > 0:
        warn(f"{key} is {depth_m:,.1f} m under the terrain's surface, and is raised to just over it. Check its height.")
    if depth_m > lines.model_error_m:
        premises.append(f"the terrain model puts the transmitter {depth_m:,.0f} m underground (check its height)")
    if narrowly := int(((lines.clearance_m < 0) & (lines.clearance_m > -lines.model_error_m)).sum()):
        notes.append(
            f"Of the {(lines.clearance_m < 0).sum():,} radio paths that the ground blocks, {narrowly:,} are blocked "
            f"by less than the terrain model's own error, {lines.model_error_m:.0f} m."
        )
    return RadioPaths(clearance_m, tuple(notes), lines.files, tuple(premises))


def beyond_service(users: Users, distance_m: np.ndarray) -> Iterator[str]:
    """A clause, if any user is too far from the station. `distance_m` is each one's distance from it."""
    if (is_far := distance_m > SERVICE_RADIUS_M).any():
        who = f" ({joined(np.array(users.names)[is_far], _MOST_NAMED)})" if users.names else ""
        yield f"users{who} are up to {distance_m.max() / 1e3:.0f} km from the station, past its 43 km of service"


def hidden_runway(
    study: BaseStudy, station: Place, users: Users, distance_m: np.ndarray, engine: Engine
) -> Iterator[str]:
    """A clause, if the ground clearly stands between the station and the runway. For a study with no transmitter."""
    is_near = distance_m <= SERVICE_RADIUS_M
    if not study.visibility.terrain or not is_near.any():
        return
    from fastint.inputs.terrain.sight_lines import sight_lines

    near = positions_of(users)[:, is_near]
    if landing := study.method.landing_point(study, users.landing.threshold if users.landing else None):
        targets, names = positions_of(landing[0]), [f"the {landing[1]}"]
    elif users.kind == "trajectory":
        targets, names = near[:, -1:], ["the end of the flight"]
    elif users.names:
        targets, names = near, np.array(users.names)[is_near].tolist()
    else:
        return  # The points of a grid are no runways.
    lines = sight_lines(study.visibility, positions_of(station), targets, engine)
    if (is_hidden := lines.clearance_m[0] < -lines.model_error_m).any():
        hidden = joined((names[index] for index in np.flatnonzero(is_hidden)), _MOST_NAMED)
        yield f"the ground rises {-lines.clearance_m.min():,.0f} m over the line from the station to {hidden}"


def positions_of(places: Users | Place) -> np.ndarray:
    """(latitude/longitude/height, place)"""
    return np.array([places.lat_deg, places.lon_deg, places.height_m]).reshape(3, -1)
