"""Each range's variance, and the protection levels, for one user at one epoch."""

from typing import Any, NamedTuple

import numpy as np

from fastint.inputs.orbits.timescales import DAY_S
from fastint.inputs.users.geodesy import local_axes
from fastint.methods.sbas.reference.grid import EpochGrid, Weights, pierce_point
from fastint.methods.sbas.settings import SbasSettings
from fastint.methods.sbas.state import (
    DFRE_M2,
    EPSILONS,
    HIGHEST_UDREI,
    K_H,
    LACKS,
    NO_UDREI,
    NOT_MONITORED,
    NOT_RANGED_ON,
    UDRE_M2,
    State,
)
from fastint.reference import range_errors
from fastint.reference.least_squares import figure_of_merit_m, project, why_unsolved
from fastint.reference.sky import azimuth_deg, elevation_deg
from fastint.replay.reference.atmosphere import klobuchar_m

K_V = 5.33


class User(NamedTuple):
    lat_deg: float
    lon_deg: float
    gps_s: float
    mode: str


class Range(NamedTuple):
    """One satellite's terms, by the names that `explain` shows."""

    terms: dict[str, Any]
    variance_m2: float
    why_not_used: str = ""
    weights: Weights | None = None
    """Of the grid points behind it."""


def range_of(state: State, satellite: int, los: np.ndarray, is_geo: bool, user: User, settings: SbasSettings) -> Range:
    """For a state of one epoch, a satellite's index in it, and its line of sight in east, north and up."""
    udrei, lack = int(state.satellites.udrei[0, satellite]), LACKS[state.satellites.lack[0, satellite]]
    is_dual = settings.signals == "l1l5"
    is_too_high = udrei > (len(DFRE_M2) - 1 if is_dual else HIGHEST_UDREI[user.mode])
    if is_too_high and lack not in (NO_UDREI, NOT_RANGED_ON):  # It would erase the corrections too, so it comes first.
        lack = "not monitored" if udrei == NOT_MONITORED or is_dual else f"its UDREI is {udrei}"
    if lack:
        return Range({}, np.inf, lack)

    toward = np.append(los @ np.array(local_axes(user.lat_deg, user.lon_deg)), 1.0)
    delta = np.sqrt(toward @ state.satellites.covariance[0, satellite] @ toward)
    delta = (
        delta * state.regions[0].delta(np.array(user.lat_deg), np.array(user.lon_deg))
        + state.satellites.delta_added[0, satellite]
    )
    sigma_udre_m, epsilon_m = (
        np.sqrt((DFRE_M2 if is_dual else UDRE_M2)[udrei]),
        state.satellites.epsilon_m[0, satellite],
    )
    parts_m = np.append(sigma_udre_m * delta, epsilon_m)
    flt_m = np.linalg.norm(parts_m) if state.satellites.is_rss[0] else parts_m.sum()

    (el_deg,), given_m = elevation_deg(los[None]), settings.geo_noise_m if is_geo else None
    noise_m = next(x for x in (given_m, settings.noise_m, range_errors.noise_m(el_deg, "B")) if x is not None)
    air_m = np.hypot(noise_m, range_errors.multipath_m(el_deg, "A")) * (range_errors.IONO_FREE_FACTOR if is_dual else 1)
    uire_m, weights = (40 / (261 + el_deg**2) + 0.018, None) if is_dual else _ionosphere_m(state, los, user, settings)
    sigmas_m = {"flt": flt_m, "uire": uire_m, "tropo": np.sqrt(range_errors.troposphere_m2(el_deg)), "air": air_m}
    variance_m2 = float(sum(sigma_m**2 for sigma_m in sigmas_m.values()))
    terms = {
        "udrei": udrei,
        "delta_udre": delta,
        **{f"eps_{name}_m": x for name, x in zip(EPSILONS, epsilon_m, strict=True)},
    }
    terms |= {f"sigma_{name}_m": sigma_m for name, sigma_m in sigmas_m.items()} | {"sigma_m": variance_m2**0.5}
    return Range(terms, variance_m2, "no value from the ionospheric grid" * bool(np.isinf(uire_m)), weights)


def _ionosphere_m(state: State, los: np.ndarray, user: User, settings: SbasSettings) -> tuple[float, Weights | None]:
    (el_deg,), (az_deg,) = elevation_deg(los[None]), azimuth_deg(los[None])
    obliquity = range_errors.obliquity(el_deg)
    if state.grid is not None:
        grid = EpochGrid(state.grid, 0)
        weights = grid.weights(*pierce_point(user.lat_deg, user.lon_deg, el_deg, az_deg))
        if np.isfinite(vertical_m2 := grid.variance_m2(weights)) or user.mode == "pa":
            return obliquity * np.sqrt(vertical_m2), weights
    sigma_m = obliquity * range_errors.vertical_ionosphere_m(los[None], user.lat_deg, user.lon_deg)[0]
    if settings.klobuchar:
        delay_m = klobuchar_m(
            el_deg, az_deg, user.lat_deg, user.lon_deg, user.gps_s % DAY_S, np.array(settings.klobuchar)
        )
        sigma_m = max(sigma_m, delay_m / 5)
    return sigma_m, None


def protection_levels(
    los: np.ndarray, clock: np.ndarray, variance_m2: np.ndarray, mode: str
) -> tuple[float, float, str]:
    """The VPL, the HPL and a status. A satellite with an infinite variance is left out."""
    used = np.isfinite(variance_m2)
    rows = project(los[used], clock[used], 1 / variance_m2[used])
    if rows is None:
        return np.inf, np.inf, why_unsolved(clock[used])
    covariance_m2 = rows * variance_m2[used] @ rows.T
    return K_V * np.sqrt(covariance_m2[2, 2]), K_H[mode] * np.sqrt(np.linalg.eigvalsh(covariance_m2[:2, :2])[-1]), "ok"


def predicted_hfom_m(los: np.ndarray, clock: np.ndarray, variance_m2: np.ndarray) -> float:
    """The horizontal figure of merit. The variances are bounds, so it errs on the high side."""
    used = np.isfinite(variance_m2)
    return figure_of_merit_m(project(los[used], clock[used], 1 / variance_m2[used]), variance_m2[used])
