"""Classic RAIM against documented thresholds, and against a separate calculation of its availability."""

import numpy as np

import fastint
from benchmarks.validation.markdown import percent, table
from benchmarks.validation.page import Section
from fastint.methods.raim.adapter import residual_test
from fastint.study.limits import OPERATIONS

DOCUMENTED_THRESHOLDS_M = {5: 132, 6: 102, 7: 90, 8: 82, 9: 77}
"""On √(SSE / d), by the number of satellites, as STK's documentation gives them for a TSO-C129 receiver."""
SEPARATE_AVAILABILITY = {
    False: {"enroute": 0.99974, "terminal": 0.99915, "lnav": 0.9752},
    True: {"enroute": 0.9756, "terminal": 0.9464, "lnav": 0.5816},
}
"""Without and with exclusion."""
_POINTS = 400


def thresholds_m() -> np.ndarray:
    freedom = np.array(list(DOCUMENTED_THRESHOLDS_M)) - 4
    return 33 * np.sqrt(np.asarray(residual_test(1 / 15_000, 1e-3).threshold)[freedom] / freedom)


def availability(exclusion: bool) -> dict[str, float]:
    """By operation, for a day at 5 minutes, over points of equal area on a Fibonacci spiral."""
    rank = np.arange(_POINTS)
    lat_deg, lon_deg = np.degrees(np.arcsin(1 - (2 * rank + 1) / _POINTS)), rank * 180 * (3 - np.sqrt(5)) % 360
    study = {
        "kind": "raim",
        "users": {"sites": np.column_stack([lat_deg, lon_deg])},
        "raim": {"sigma_m": 33.3, "pfa": 3.33e-7, "exclusion": exclusion},
    }
    hpl_m = fastint.run(study)["hpl"].values
    return {name: float(np.mean(hpl_m <= OPERATIONS[name]["hal_m"])) for name in SEPARATE_AVAILABILITY[exclusion]}


def section() -> Section:
    ours_m, documented_m = thresholds_m(), list(DOCUMENTED_THRESHOLDS_M.values())
    ours = {exclusion: availability(exclusion) for exclusion in SEPARATE_AVAILABILITY}
    points = max(
        100 * abs(ours[key][name] - share) for key, row in SEPARATE_AVAILABILITY.items() for name, share in row.items()
    )
    rows = (
        [
            label,
            *(f"{percent(ours[key][name], 3)} ({100 * share:g})" for name, share in SEPARATE_AVAILABILITY[key].items()),
        ]
        for key, label in ((False, "Detection"), (True, "Exclusion"))
    )
    return Section(
        "Classic RAIM",
        "TSO-C129's thresholds; availability by a separate calculation",
        f"Within {np.abs(ours_m - documented_m).max():.2f} m, and {points:.2f} points",
        "Nothing; no published availability was compared",
        [
            "With σ = 33 m and a false-alert probability of 1/15,000, the thresholds on √(SSE / d) for 5 to 9 "
            f"satellites are {', '.join(f'{value:.1f}' for value in ours_m)} m. STK documents "
            f"{', '.join(map(str, documented_m))} m.",
            f"Availability is for `gps24`, a 5° mask, σ = 33.3 m, `pfa` = 3.33e-7 and {_POINTS} points of equal area, "
            "over a day at 5 minutes. In brackets is a separate calculation, whose points need not be the same. It "
            "uses the same formulas, so it checks the code and not the reading of the standards.",
            table(["", "En route", "Terminal", "LNAV"], rows),
        ],
    )
