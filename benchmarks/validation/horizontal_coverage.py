"""Horizontal ARAIM's coverage beside that published by Blanch et al., ION ITM 2022."""

from collections.abc import Mapping

import numpy as np

import fastint
from benchmarks.validation.markdown import table
from benchmarks.validation.page import Section

PUBLISHED_PERCENT = {556: 97.04, 185: 78.55}
"""By HAL in metres. These and the settings are as the pyaraim project quotes them."""
STUDY = {
    "kind": "araim",
    "orbits": {"sources": ["gps24", "galileo24"]},
    "time": {"duration": "24h", "step": "5min"},
    "users": {"grid": {"step_deg": 10, "lat_deg": [-90, 80]}},
    "limits": {"operation": "rnp0.1"},
    "araim": {
        "integrity_data": "icao",
        "exclusion": True,
        "p_thres": 8e-8,
        "n_es_integrity": 360,
        "n_es_continuity": 360,
        "galileo": {"p_sat": 1e-4, "p_const": 1e-4, "mfd_sat_h": 1, "mfd_const_h": 1},
    },
}
_THRESHOLD = {"araim.p_exclusion_thres": 9e-7}
VARIANTS: dict[str, Mapping[str, object]] = {
    "The paper's settings": {},
    "With `p_exclusion_thres`": _THRESHOLD,
    "The same, and `exclude_constellations`": _THRESHOLD | {"araim.exclude_constellations": True},
    "With `cap_by_exposure`": {"araim.cap_by_exposure": True},
    "`joint`": {"araim.hpl_form": "joint"},
    "`radial`": {"araim.hpl_form": "radial"},
    "Ten days in place of one": {"time.duration": "10d"},
}


def coverage_percent(changes: Mapping[str, object]) -> list[float]:
    """At each HAL: the share of the Earth's area whose availability is at least 99.9 %."""
    hpl_m = fastint.run(fastint.load_study(STUDY, changes))["hpl"]
    area = hpl_m["lat"].copy(data=np.cos(np.radians(hpl_m["lat"].values)))
    return [100 * float(((hpl_m < hal_m).mean("time") >= 0.999).weighted(area).mean()) for hal_m in PUBLISHED_PERCENT]


def section() -> Section:
    found = {name: coverage_percent(changes) for name, changes in VARIANTS.items()}
    published, (wide, narrow) = list(PUBLISHED_PERCENT.values()), found["The paper's settings"]
    by_options = [row[1] for name, row in found.items() if "time.duration" not in VARIANTS[name]]
    rows = ([name, *(f"{value:.2f} %" for value in row)] for name, row in ({"Published": published} | found).items())
    return Section(
        "Horizontal coverage",
        "Blanch et al. (2022), at second hand: coverage of H-ARAIM with exclusion",
        f"{wide:.2f} against {published[0]} % at a HAL of 556 m; {narrow:.2f} against {published[1]} % at 185 m",
        "The gap at 185 m",
        [
            "GPS 24 and Galileo 24 on a 10° grid, at 5 min for a day, with 99.9 % availability. We have not seen the "
            "paper: its figures and settings are as the pyaraim project quotes them, and URE, the error models, the "
            f"mask and the duration are assumed. With any of MAAST's options it is at least {min(by_options):.1f} % at "
            "185 m, so none of them explains the gap.",
            table(["Coverage", *(f"HAL {hal_m} m" for hal_m in PUBLISHED_PERCENT)], rows),
        ],
    )
