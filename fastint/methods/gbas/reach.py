"""Whether a GBAS station's broadcast can reach those whom it is to serve. The levels take it that it does."""

from collections.abc import Iterator

import numpy as np

from fastint.errors import joined, warn
from fastint.inputs.users import Users
from fastint.methods.gbas.settings import GbasSettings
from fastint.study.model import BaseStudy
from fastint.study.places import Place

SERVICE_RADIUS_M = 1.01 * 23 * 1852.0
"""23 NM †, and a little more, so that an approach of just that length is served."""
_MOST_NAMED = 6


def out_of_reach(study: BaseStudy, users: Users, distance_m: np.ndarray) -> tuple[str, ...]:
    """Warns of each reason why it cannot, and gives them as clauses. `distance_m` is each user's from the station."""
    station = GbasSettings.of(study).station
    reasons = tuple(_reasons(study, station, users, distance_m)) if station else ()
    for reason in reasons:
        warn(f"gbas.station: {reason}. The levels take it that its corrections arrive all the same.")
    return reasons


def _reasons(study: BaseStudy, station: Place, users: Users, distance_m: np.ndarray) -> Iterator[str]:
    is_near = distance_m <= SERVICE_RADIUS_M
    if not is_near.all():
        who = f" ({joined(np.array(users.names)[~is_near], _MOST_NAMED)})" if users.names else ""
        yield f"users{who} are up to {distance_m.max() / 1e3:.0f} km from the station, past its 43 km of service"
    if not study.visibility.terrain or not is_near.any():
        return
    from fastint.inputs.terrain.sight_lines import obstructions_m

    places = np.array([users.lat_deg, users.lon_deg, users.height_m])
    if landing := study.method.landing_point(study):
        targets, names = _position(landing[0])[:, None], [f"the {landing[1]}"]
    elif users.kind == "trajectory":
        targets, names = places[:, is_near][:, -1:], ["the end of the flight"]
    elif users.names:
        targets, names = places[:, is_near], np.array(users.names)[is_near].tolist()
    else:
        return  # The points of a grid are no runways.
    if (rise_m := obstructions_m(study.visibility, _position(station), targets)).any():
        hidden = joined((names[index] for index in np.flatnonzero(rise_m)), _MOST_NAMED)
        yield f"the ground rises {rise_m.max():,.0f} m over the line from the station to {hidden}"


def _position(place: Place) -> np.ndarray:
    return np.array([place.lat_deg, place.lon_deg, place.height_m])
