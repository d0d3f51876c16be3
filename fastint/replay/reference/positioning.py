"""The position of one epoch. Vectors are (satellite, 3)."""

import numpy as np

from fastint.inputs.observations.signals import SPEED_OF_LIGHT_M_S
from fastint.inputs.orbits.kepler import GPS_EARTH_RATE_RAD_S
from fastint.inputs.users.geodesy import geodetic, local_axes
from fastint.reference.least_squares import project, spare_satellites
from fastint.reference.sky import elevation_deg
from fastint.replay.reference.atmosphere import klobuchar_m, troposphere_m
from fastint.replay.steps import Atmosphere, Expected, Fitted

OUTLIER_M, SETTLED_M = 10.0, 100.0


def first_fix(
    satellite_m: np.ndarray, range_m: np.ndarray, atmosphere: Atmosphere, is_galileo: np.ndarray, sin_mask: np.ndarray
) -> np.ndarray:
    """Seven steps from the Earth's centre with every range, then three with the atmosphere and the mask."""
    position_m, step_m = np.zeros(3), None
    for _ in range(7):
        los, distance_m = _geometric(position_m, satellite_m)
        step_m = _step(los, range_m - distance_m, is_galileo)
        position_m += 0 if step_m is None else step_m
    if step_m is None or np.linalg.norm(step_m) >= SETTLED_M:
        return np.full(3, np.nan)
    for _ in range(3):
        sky = expected(position_m, satellite_m, atmosphere)
        step_m = _step(sky.los, np.where(sky.los[:, 2] >= sin_mask, range_m - sky.range_m, np.nan), is_galileo)
        position_m += 0 if step_m is None else step_m @ sky.frame
    return position_m


def expected(position_m: np.ndarray, satellite_m: np.ndarray, atmosphere: Atmosphere) -> Expected:
    """The ranges, lines of sight and local axes at a position."""
    lat_deg, lon_deg, height_m = map(float, geodetic(position_m))
    frame = np.array(local_axes(lat_deg, lon_deg))
    direction, range_m = _geometric(position_m, satellite_m)
    los = direction @ frame.T
    range_m += troposphere_m(elevation_deg(los), lat_deg, height_m, atmosphere.day_of_year)
    if atmosphere.klobuchar is not None:
        angles_deg = elevation_deg(los), np.degrees(np.arctan2(los[:, 0], los[:, 1]))
        range_m += klobuchar_m(*angles_deg, lat_deg, lon_deg, atmosphere.second_of_day, atmosphere.klobuchar)
    return Expected(range_m, los, frame)


def fit(
    los: np.ndarray, weight: np.ndarray, residual_m: np.ndarray, given_m: np.ndarray, is_galileo: np.ndarray
) -> Fitted:
    """Weighted least squares, or the given correction; then a clock for each constellation."""
    used = weight > 0
    spare = np.array(spare_satellites(is_galileo[used]))
    rows = project(np.nan_to_num(los), is_galileo, np.where(used, weight, 0))
    if rows is None:
        return Fitted(np.full((3, len(los)), np.nan), np.full(3, np.nan), np.full(len(los), np.nan), spare)

    def without_clocks(values_m: np.ndarray) -> np.ndarray:
        centred_m = values_m.copy()
        for system in np.unique(is_galileo[used]):
            members = is_galileo == system
            centred_m[members] -= np.average(values_m[members & used], weights=weight[members & used])
        return centred_m

    correction_m = rows[:, used] @ without_clocks(residual_m)[used] if np.isnan(given_m).any() else given_m
    return Fitted(rows, correction_m, without_clocks(residual_m + los @ correction_m), spare)


def _geometric(position_m: np.ndarray, satellite_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    offset_m = satellite_m - position_m
    distance_m = np.linalg.norm(offset_m, axis=1)
    sagnac_m = GPS_EARTH_RATE_RAD_S * np.cross(satellite_m, position_m)[:, 2] / SPEED_OF_LIGHT_M_S
    return offset_m / distance_m[:, None], distance_m + sagnac_m


def _step(los: np.ndarray, residual_m: np.ndarray, is_galileo: np.ndarray) -> np.ndarray | None:
    """An unweighted correction. The range with the largest standardised residual is left out if that is large."""
    used = np.isfinite(residual_m)
    los, residual_m, is_galileo = los[used], residual_m[used], is_galileo[used]
    if project(los, is_galileo, np.ones(len(los))) is None:
        return None
    geometry = np.hstack([-los, is_galileo[:, None] == np.unique(is_galileo)])
    parity = np.eye(len(los)) - geometry @ np.linalg.pinv(geometry)
    checked = np.diag(parity) > 1e-6
    standardised_m = np.abs(parity @ residual_m) * checked / np.sqrt(np.where(checked, np.diag(parity), 1))
    kept = np.ones(len(los), bool)
    if spare_satellites(is_galileo) >= 2 and standardised_m.max() > OUTLIER_M:
        kept[standardised_m.argmax()] = False
    return np.linalg.lstsq(geometry[kept], residual_m[kept])[0][:3]
