"""GBAS protection levels for one geometry. Equation numbers are those of Wang et al., GPS Solutions 18, 2014."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from fastint.methods.gbas.reference.errors import Aircraft, Variances, variances
from fastint.methods.gbas.settings import GbasSettings
from fastint.methods.reference.least_squares import project, spare_satellites, why_unsolved
from fastint.visibility.reference import elevation_deg

P_RECEIVER_FAULT = 1e-5
_NAMES = (("vpl", "vpl_h0", "vpl_h1", "vpl_eph", "d_v"), ("lpl", "lpl_h0", "lpl_h1", "lpl_eph", "d_l"))


def protection_levels(
    los: np.ndarray, constellation: np.ndarray, aircraft: Aircraft, settings: GbasSettings
) -> dict[str, Any]:
    """The levels with their parts, the DOPs, a status and, if asked for, the critical satellites."""
    results: dict[str, Any] = dilutions(los, constellation)
    service, used, status = settings, np.ones(len(los), bool), "ok"
    if settings.screening:
        screened = _screen(los, constellation, aircraft, settings)
        if screened is None:
            service, status = settings.fallback(), "fallback_gast_c"
        else:
            used = screened
        results["screened"], results["n_screened"] = ~used, np.sum(~used)

    results |= levels(los, constellation, used, aircraft, service)
    results["status"] = status if np.isfinite(results["vpl"]) else why_unsolved(constellation)
    if settings.critical:
        vertical, lateral = np.zeros((2, len(los)), bool)
        for i in np.flatnonzero(used):
            without = levels(los, constellation, used & (np.arange(len(los)) != i), aircraft, service)
            vertical[i] = np.isinf(without["vpl"]) or without["vpl"] > aircraft.val_m
            lateral[i] = np.isinf(without["lpl"]) or without["lpl"] > aircraft.lal_m
        results["critical"] = vertical + 2 * lateral
        results["n_critical_vertical"], results["n_critical_lateral"] = vertical.sum(), lateral.sum()
        results["n_critical"] = np.sum(vertical | lateral)
    return results


def multipliers(p_hmi: float, receivers: int) -> tuple[float, float]:
    """K_ffmd and K_md, with the risk shared equally between H0 and each receiver's H1."""
    each = p_hmi / (receivers + 1)
    return -ndtri(each / 2), -ndtri(each * receivers / P_RECEIVER_FAULT)


def levels(
    los: np.ndarray, constellation: np.ndarray, used: np.ndarray, aircraft: Aircraft, settings: GbasSettings
) -> dict[str, float]:
    """Equations 1 to 8, 16 and 17, for the satellites that `used` marks."""
    errors = variances(elevation_deg(los), aircraft, settings)
    rows = approach_rows(los, constellation, used, errors, settings)
    if rows is None:
        return {name: np.inf for names in _NAMES for name in names}
    m = settings.receivers
    k_ffmd, k_md = multipliers(settings.p_hmi, m)
    results: dict[str, Any] = {}
    for names, s in zip(_NAMES, rows, strict=True):
        sigma_m = np.sqrt(s**2 @ (errors.ground + errors.other))
        sigma_h1_m = np.sqrt(s**2 @ (errors.ground * m / (m - 1) + errors.other))
        each_b_m = settings.k_b * np.sqrt(errors.ground / (m - 1))
        b_m = abs(s @ each_b_m) if settings.b_model == "threshold" else np.linalg.norm(s * each_b_m)
        d_m = settings.k_d * np.sqrt(s**2 @ errors.divergence)
        ephemeris_m = np.abs(s).max() * aircraft.distance_m * settings.ephemeris_p + settings.k_md_e * sigma_m
        bounds_m = [
            k_ffmd * sigma_m + d_m,
            b_m + k_md * sigma_h1_m + d_m,
            (ephemeris_m + d_m) * (settings.ephemeris_p > 0),
        ]
        results |= dict(zip(names, [max(bounds_m), *bounds_m, d_m], strict=True))
    return results


def approach_rows(
    los: np.ndarray, constellation: np.ndarray, used: np.ndarray, errors: Variances, settings: GbasSettings
) -> np.ndarray | None:
    """s_vert and s_lat. An error along the track shows as one in height on the glide path."""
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


def _screen(
    los: np.ndarray, constellation: np.ndarray, aircraft: Aircraft, settings: GbasSettings
) -> np.ndarray | None:
    """The four steps of the paper's Figure 1: the satellites left for GAST D, or None if it cannot be had."""
    errors, used = variances(elevation_deg(los), aircraft, settings), np.ones(len(los), bool)
    while (rows := approach_rows(los, constellation, used, errors, settings)) is not None:
        s_vert = np.abs(rows[0])
        if s_vert.max() <= settings.s_vert_limit and np.sort(s_vert)[-2:].sum() <= settings.s_vert_pair_limit:
            return used if settings.k_d * np.sqrt(s_vert**2 @ errors.divergence) <= settings.d_v_limit_m else None
        if spare_satellites(constellation[used]) == 0:
            return None
        used[s_vert.argmax()] = False
    return None
