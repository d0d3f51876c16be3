"""GBAS protection levels and geometry screening, for one geometry.

Equation numbers are those of Wang et al., GPS Solutions 18, 2014. Screening is the four steps of their Figure 1.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from fastint.methods.gbas.settings import GbasSettings
from fastint.reference.differential_errors import Aircraft, RangeVariances, variances
from fastint.reference.least_squares import project, spare_satellites, why_unsolved
from fastint.reference.sky import elevation_deg

P_RECEIVER_FAULT = 1e-5
_NAMES = (("vpl", "vpl_h0", "vpl_h1", "vpl_eph", "d_v", "b_v"), ("lpl", "lpl_h0", "lpl_h1", "lpl_eph", "d_l", "b_l"))


class ScreeningTest(NamedTuple):
    test: str
    value: float
    limit: float

    @property
    def met(self) -> bool:
        return bool(self.value <= self.limit)


class ScreenedGeometry(NamedTuple):
    """The last geometry that screening tried."""

    used: np.ndarray
    """(satellite,): those that it had not removed."""
    tests: tuple[ScreeningTest, ...]
    """Empty if that geometry gives no position."""

    @property
    def passed(self) -> bool:
        return bool(self.tests) and all(test.met for test in self.tests)


def screen(
    los: np.ndarray, constellation: np.ndarray, in_view: np.ndarray, errors: RangeVariances, settings: GbasSettings
) -> ScreenedGeometry:
    """Removes the satellite with the largest |s_vert| until both its limits are met or none is spare.

    Args:
        los: (satellite, east/north/up) unit vectors.
        constellation: (satellite,) labels of the clocks.
        in_view: (satellite,) which satellites to start from.
        errors: Their variances under GAST D.
        settings: The limits, and the multiplier of D_V.
    """
    used = in_view.copy()
    while (rows := approach_rows(los, constellation, used, errors, settings)) is not None:
        s_vert = np.abs(rows[0])
        one = ScreeningTest("largest |s_vert|", s_vert.max(), settings.s_vert_limit)
        pair = ScreeningTest("largest |s_vert| of a pair", np.sort(s_vert)[-2:].sum(), settings.s_vert_pair_limit)
        if (one.met and pair.met) or spare_satellites(constellation[used]) == 0:
            d_v_m = settings.k_d * np.sqrt(s_vert**2 @ errors.divergence)
            return ScreenedGeometry(used, (one, pair, ScreeningTest("D_V (m)", d_v_m, settings.d_v_limit_m)))
        used[s_vert.argmax()] = False
    return ScreenedGeometry(used, ())


class ApproachService(NamedTuple):
    """What the aircraft gets from one geometry."""

    levels_m: dict[str, float]
    """VPL and LPL with their parts, by the names of the result variables."""
    status: str
    used: np.ndarray
    """(satellite,): those in the solution."""
    screening: ScreenedGeometry | None


def approach_service(
    los: np.ndarray, constellation: np.ndarray, in_view: np.ndarray, aircraft: Aircraft, settings: GbasSettings
) -> ApproachService:
    """Screens a geometry if the settings say so, falls back to GAST C if that fails, and works out the levels.

    Args:
        los: (satellite, east/north/up) unit vectors.
        constellation: (satellite,) labels of the clocks.
        in_view: (satellite,) which of those satellites can be used.
        aircraft: Where it is, seen from the station.
        settings: The service type and its error models.
    """
    errors = variances(elevation_deg(los), aircraft, settings.error_model())
    screening = screen(los, constellation, in_view, errors, settings) if settings.screening else None
    used, status = in_view, "ok"
    if screening and screening.passed:
        used = screening.used
    elif screening:
        settings, status = settings.fallback(), "fallback_gast_c"
        errors = variances(elevation_deg(los), aircraft, settings.error_model())
    rows = approach_rows(los, constellation, used, errors, settings)
    if rows is None:
        infinite = {name: np.inf for names in _NAMES for name in names}
        return ApproachService(infinite, why_unsolved(constellation[in_view]), used, screening)
    return ApproachService(_levels_m(rows, errors, aircraft, settings), status, used, screening)


def critical_satellites(
    los: np.ndarray, constellation: np.ndarray, aircraft: Aircraft, settings: GbasSettings
) -> np.ndarray:
    """(vertical/lateral, satellite): whether the service is lost without each. Screening's tests are vertical."""
    critical = np.zeros((2, len(los)), bool)
    for lost in range(len(los)):
        without = approach_service(los, constellation, np.arange(len(los)) != lost, aircraft, settings)
        vpl_m, lpl_m = without.levels_m["vpl"], without.levels_m["lpl"]
        critical[:, lost] = without.status != "ok" or vpl_m > aircraft.val_m, np.isinf(lpl_m) or lpl_m > aircraft.lal_m
    return critical


def multipliers(p_hmi: float, receivers: int) -> tuple[float, float]:
    """K_ffmd and K_md, with the risk shared equally between H0 and each receiver's H1."""
    each = p_hmi / (receivers + 1)
    return -ndtri(each / 2), -ndtri(each * receivers / P_RECEIVER_FAULT)


def _levels_m(rows: np.ndarray, errors: RangeVariances, aircraft: Aircraft, settings: GbasSettings) -> dict[str, float]:
    """Equations 1 to 8, 16 and 17."""
    m = settings.receivers
    k_ffmd, k_md = multipliers(settings.p_hmi, m)
    k_ffmd, k_md = settings.k_ffmd or k_ffmd, settings.k_md or k_md
    results: dict[str, float] = {}
    for names, s in zip(_NAMES, rows, strict=True):
        sigma_m = np.sqrt(s**2 @ (errors.ground + errors.other))
        sigma_h1_m = np.sqrt(s**2 @ (errors.ground * m / (m - 1) + errors.other))
        each_b_m = settings.k_b * np.sqrt(errors.ground / (m - 1))
        b_m = abs(s @ each_b_m) if settings.b_model == "threshold" else float(np.linalg.norm(s * each_b_m))
        d_m = settings.k_d * np.sqrt(s**2 @ errors.divergence)
        ephemeris_m = np.abs(s).max() * aircraft.distance_m * settings.ephemeris_p + settings.k_md_e * sigma_m
        bounds_m = [
            k_ffmd * sigma_m + d_m,
            b_m + k_md * sigma_h1_m + d_m,
            (ephemeris_m + d_m) * (settings.ephemeris_p > 0),
        ]
        results |= dict(zip(names, [max(bounds_m), *bounds_m, d_m, b_m], strict=True))
    return results


def one_receiver_levels(
    los: np.ndarray,
    constellation: np.ndarray,
    used: np.ndarray,
    noise_gain: np.ndarray,
    aircraft: Aircraft,
    settings: GbasSettings,
) -> dict[str, np.ndarray]:
    """`h0`, `ephemeris` and `sigma_d`, each vertical then lateral; and by satellite `rows`, `weight`, `sigma_d_r`."""
    errors = variances(elevation_deg(los[used]), aircraft, replace(settings.error_model(), receivers=1))
    errors = replace(errors, ground=errors.ground * noise_gain[used], other=errors.other * noise_gain[used])
    whole_m2 = errors.ground + errors.other
    rows, weight, sigma_d_r_m = np.zeros((2, len(los))), np.zeros(len(los)), np.zeros(len(los))
    weight[used], sigma_d_r_m[used] = 1 / whole_m2, np.sqrt(errors.divergence)
    by_satellite = {"rows": rows, "weight": weight, "sigma_d_r": sigma_d_r_m}
    s = approach_rows(los[used], constellation[used], used[used], errors, settings)
    if s is None:
        return dict.fromkeys(("h0", "ephemeris", "sigma_d"), np.full(2, np.inf)) | by_satellite
    rows[:, used] = s
    sigma_m, sigma_d_m = np.sqrt(s**2 @ whole_m2), np.sqrt(s**2 @ errors.divergence)
    k_ffmd, d_m = settings.k_ffmd or multipliers(settings.p_hmi, settings.receivers)[0], settings.k_d * sigma_d_m
    ephemeris_m = np.abs(s).max(axis=1) * aircraft.distance_m * settings.ephemeris_p + settings.k_md_e * sigma_m + d_m
    levels = {"h0": k_ffmd * sigma_m + d_m, "ephemeris": ephemeris_m * (settings.ephemeris_p > 0), "sigma_d": sigma_d_m}
    return levels | by_satellite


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
