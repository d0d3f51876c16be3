"""GBAS at LinZhi beside the open-sky rows of Wang et al. (2014), with the effect of latitude and constellation."""

from typing import Any

import numpy as np
import xarray as xr

import fastint
from benchmarks.validation.markdown import percent, span, table
from benchmarks.validation.page import Section
from fastint.study.variants import variant_at

GAST_C, GAST_D = "C, case 2", "D, case 2"
_SPREAD = ("min", "mean", "max")
# The open-sky rows of Tables 6 and 7: mean VPL, mean satellites, and the fall-backs or the approaches lost.
OPEN_SKY = {
    "GAST D at Point 2": (4.45, 7.61, "0 epochs"),
    "GAST D at Point 3": (3.39, 7.61, "0 epochs"),
    "GAST C approaches": (3.55, 7.61, "0 of 788"),
    "GAST D approaches": (4.21, 7.61, "6 of 666"),
}
# A GAST C approach ends at its own decision height, in Table 2.
_GAST_C_PATH = {"waypoints": [[29.2435, 94.2445, 3450], [29.2892, 94.3129, 3015]], "speed_m_s": 77}
# Latitude, and Point 2's mean VPL and satellites in the paper's Table 10, under LinZhi's terrain.
LATITUDES = {
    "Equator": (0.0, "4.48", "8.32"),
    "LinZhi": (29.2955, "5.10", "7.00"),
    "Chicago": (41.9781, "5.12", "7.10"),
    "Anchorage": (64.1744, "4.81", "8.22"),
}
# The same from its Table 8, whose "current" almanac is not given.
CONSTELLATIONS: dict[str, tuple[list[Any], str, str]] = {
    "`gps24`": (["gps24"], "5.10", "7.00"),
    "GPS, Walker 30/6/1": ([{"walker": "30/6/1", "system": "gps"}], "4.22", "9.03"),
    "`gps24` and `galileo24`": (["gps24", "galileo24"], "", ""),
}


def section() -> Section:
    ours = open_sky({}, {})
    rows = (
        [name, f"{vpl_m:.2f} / {ours[name][0]:.2f}", f"{count:.2f} / {ours[name][1]:.2f}", f"{lost} / {ours[name][2]}"]
        for name, (vpl_m, count, lost) in OPEN_SKY.items()
    )
    effects = [(name, _moved_to(lat_deg), paper) for name, (lat_deg, *paper) in LATITUDES.items()]
    effects += [(name, {"orbits.sources": sources}, paper) for name, (sources, *paper) in CONSTELLATIONS.items()]
    varied = []
    for name, changes, paper in effects:
        summary = fastint.summarize(_run("linzhi-gbas", GAST_D, changes).sel(site=["Point 2"]))
        (site,) = summary["sites"]
        vpl_m = " / ".join(f"{site[f'vpl_{key}_m']:.2f}" for key in _SPREAD)
        count = " / ".join(f"{site[f'{key}_n_visible']:.3g}" for key in _SPREAD)
        outcome = str(summary["fallbacks"]), percent(summary["availability"], 3)
        varied.append([name, vpl_m, count, *outcome, " / ".join(filter(None, paper))])
    higher = span((100 * (ours[name][0] / paper[0] - 1) for name, paper in OPEN_SKY.items()), 0)
    apart = max(abs(ours[name][1] - paper[1]) for name, paper in OPEN_SKY.items())
    return Section(
        "Wang et al.",
        "Tables 6 and 7: GBAS at LinZhi, in open sky",
        f"Mean satellites within {apart:.2f}; mean VPL {higher} % higher",
        "The higher VPL, and their six lost approaches",
        [
            "Case 2, for a day at 1 s, on the 3° path that the paper's Table 2 gives. Its terrain was drawn from a "
            "chart and cannot be recovered. It flies its approaches end to end; `linzhi-approaches` starts one each "
            "minute, with its 200 s start-up and its rule that a lost satellite is not used again.",
            table(["Paper / ours", "Mean VPL, m", "Mean satellites", "Not available"], rows),
        ],
        [
            "Point 2 under GAST D, with the airport moved along its meridian, or other satellites. The paper's figures "
            "(its Tables 8 and 10) are with terrain and its own almanac, so only the trends compare. Ours are the "
            "least / mean / largest.",
            table(["", "VPL, m", "Satellites", "Fall-backs", "Availability", "Paper's mean VPL / satellites"], varied),
        ],
    )


def open_sky(of_points: dict[str, Any], of_approaches: dict[str, Any]) -> dict[str, tuple[float, float, str]]:
    """Ours in the shape of `OPEN_SKY`, with these changes to the two shipped studies."""
    points = _run("linzhi-gbas", GAST_D, of_points)
    runs = [points.sel(site=["Point 2"]), points.sel(site=["Point 3"])]
    runs.append(_run("linzhi-approaches", GAST_C, of_approaches | {"users.trajectory": _GAST_C_PATH}))
    runs.append(_run("linzhi-approaches", GAST_D, of_approaches))
    found = {}
    for name, summary in zip(OPEN_SKY, map(fastint.summarize, runs), strict=True):
        if "flights" in summary:
            lost = f"{round(summary['flights'] * (1 - summary['flight_availability']))} of {summary['flights']}"
        else:
            lost = f"{round(summary['cases'] * (1 - summary['availability']))} epochs"
        found[name] = summary["levels"][0]["mean_m"], summary["mean_n_visible"], lost
    return found


def _run(name: str, case: str, changes: dict[str, Any]) -> xr.Dataset:
    return fastint.run(variant_at(fastint.load_study(name, changes), {"case": case}))


def _moved_to(lat_deg: float) -> dict[str, Any]:
    """The station and Point 2, as far apart in metres as at LinZhi."""
    station = [29.2955, 94.3222]
    east_deg = (94.2735 - station[1]) * np.cos(np.radians(station[0])) / np.cos(np.radians(lat_deg))
    point = {"lat_deg": lat_deg + 29.2625 - station[0], "lon_deg": station[1] + float(east_deg), "height_m": 3264}
    return {
        "users.sites": [{"name": "Point 2", **point}],
        "gbas.station": [lat_deg, station[1], 2952],
        "gbas.gpip": [lat_deg, station[1], 2950],
    }
