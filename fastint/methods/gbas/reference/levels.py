"""GBAS protection levels for one geometry. Equation numbers are those of Wang et al., GPS Solutions 18, 2014."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from fastint.methods.gbas.reference.projection import approach_rows
from fastint.methods.gbas.reference.screening import ScreenedGeometry, screen
from fastint.methods.gbas.settings import GbasSettings
from fastint.reference.differential_errors import Aircraft, RangeVariances, variances
from fastint.reference.least_squares import why_unsolved
from fastint.reference.sky import elevation_deg

P_RECEIVER_FAULT = 1e-5
_NAMES = (("vpl", "vpl_h0", "vpl_h1", "vpl_eph", "d_v", "b_v"), ("lpl", "lpl_h0", "lpl_h1", "lpl_eph", "d_l", "b_l"))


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
