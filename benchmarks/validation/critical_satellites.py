"""Critical satellites beside Tables 3 to 5 of Song and Milner (2023)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import fastint
from benchmarks.validation.markdown import span, table
from benchmarks.validation.page import Section
from fastint.analysis.results import slices
from fastint.document import Document
from fastint.study.variants import variant_at

APPROACH, ROLL_OUT = "200 ft to threshold", "threshold to roll-out"
DUAL, L1_4, L1_8 = "L1 and L5", "L1, 4 mm/km", "L1, 8 mm/km"
BOTH = "GPS and Galileo"
MOST_IN_VIEW = 10
_NEVER = float("nan")

# The paper's mean number of critical satellites with 5, 6, 7, 8, 9 and 10 or more in view.
GAST_D1: dict[tuple[str, str, Any], tuple[float, ...]] = {
    ("GPS", APPROACH, 4): (2.4430, 0.8113, 0.2095, 0.0801, 0.0535, 0),
    ("GPS", APPROACH, 8): (2.9772, 0.9266, 0.2663, 0.1092, 0.0711, 0),
    ("GPS", ROLL_OUT, 4): (2.2769, 0.7658, 0.1903, 0.0722, 0.0502, 0),
    ("GPS", ROLL_OUT, 8): (2.6091, 0.8652, 0.2436, 0.1001, 0.0661, 0),
    ("Galileo", APPROACH, 4): (_NEVER, 0, 0.0010, 0.0050, 0, 0),
    ("Galileo", APPROACH, 8): (_NEVER, 0, 0.0010, 0.0277, 0, 0),
    ("Galileo", ROLL_OUT, 4): (_NEVER, 0, 0.0010, 0.0033, 0, 0),
    ("Galileo", ROLL_OUT, 8): (_NEVER, 0, 0.0010, 0.0201, 0, 0),
}
GAST_E: dict[tuple[str, str, Any], tuple[float, ...]] = {
    ("GPS", APPROACH, DUAL): (3.9902, 1.6407, 0.5711, 0.2563, 0.1825, 0.0078),
    ("GPS", APPROACH, L1_4): (1.3485, 0.1654, 0.0232, 0.0031, 0.0021, 0),
    ("GPS", APPROACH, L1_8): (1.9088, 0.5491, 0.1230, 0.0614, 0.0489, 0),
    ("GPS", ROLL_OUT, DUAL): (3.9055, 1.5496, 0.5304, 0.2359, 0.1720, 0.0063),
    ("GPS", ROLL_OUT, L1_4): (1.3257, 0.1533, 0.0220, 0.0026, 0.0019, 0),
    ("GPS", ROLL_OUT, L1_8): (1.8860, 0.5237, 0.1156, 0.0578, 0.0461, 0),
}
# The paper's mean VPL under H0 and H1 at 45° N, 0° E.
LEVELS_M = {"GAST D1, GPS": (5.17, 3.63), "GAST D1, Galileo": (4.73, 3.32), "GAST E, GPS and Galileo": (3.69, 2.26)}
DEFAULTS = {"gbas.k_ffmd": None, "gbas.k_md": None, "gbas.k_d": 5.5, "gbas.ground_smoothing": "long"}
_D1_GPS, _D1_GALILEO, _E_GPS = (
    "GAST D1, GPS, 5 to 9 in view",
    "GAST D1, Galileo, 8 in view",
    "GAST E, GPS, 5 to 9 in view",
)

Cells = dict[tuple[str, str, Any], list[float]]
"""By constellation, phase, and gradient or frequencies: the mean count with 5 to 10 or more in view."""


def section() -> Section:
    ours, by_default = cells({}), cells(DEFAULTS)
    found, before, levels_m = ratios(ours), ratios(by_default), mean_levels_m({})
    dual = [
        _counts("gbas-critical-gast-e", {"constellation": BOTH, "phase": p, "frequencies": f}, {}) for _, p, f in GAST_E
    ]
    most_with_both = max(row["n_critical"] for counts in dual for row in counts)
    grid = (
        [", ".join(map(str, case)) * (label == "paper"), label, *map(_cell, means)]
        for case, paper in (GAST_D1 | GAST_E).items()
        for label, means in (("paper", paper), ("ours", ours[case]), ("ours, by default", by_default[case]))
    )
    levels = "; ".join(
        "{} {:.2f} / {:.2f} ({:.2f} / {:.2f})".format(name, *levels_m[name], *paper) for name, paper in LEVELS_M.items()
    )
    return Section(
        "Song and Milner",
        "Tables 3 to 5: critical satellites of GBAS",
        f"GPS: {span([*found[_D1_GPS], *found[_E_GPS]])} times theirs in 50 cells, with inferred multipliers",
        f"Galileo, at {span(found[_D1_GALILEO], 1)} times theirs; the gap between their two flight phases; their "
        "higher mean VPLs",
        [
            "The paper gives no multipliers. The shipped studies take K_ffmd = 6.9, and 30 s smoothing of the ground "
            "error for D1, **both inferred from its tables**, with the rest of "
            "[this reading](gbas.md#song-and-milner). "
            "Ours over theirs, for the vertical limit, on the 5° grid for 10 days at 30 min:",
            table(
                ["Mean number critical", "Cells", "With that reading", "With fastint's defaults"],
                ([name, str(len(values)), span(values), span(before[name])] for name, values in found.items()),
            ),
            f"With GPS and Galileo together the paper finds none critical, and our largest mean is {most_with_both:g}. "
            "Its two flight phases differ by 2 to 8 % even on two frequencies, where ours hardly do, so it has a term "
            "that we lack. Mean VPLs under H0 / H1 at 45° N, 0° E for a day, with the paper's over an unstated span in "
            f"brackets, are in metres: {levels}. Under D1 theirs would fit a larger D_V than their tables do.",
        ],
        [
            "The mean number of vertically critical satellites. The number in a case is the gradient in mm/km. A dash "
            "means that so few are never in view. With four in view all four are critical, by definition.",
            table(["Case", "", "5 in view", "6", "7", "8", "9", "10 or more"], grid),
        ],
    )


def cells(changes: Mapping[str, Any]) -> Cells:
    """Ours for every column of the paper's tables that has one constellation."""
    found: Cells = {}
    for constellation, phase, gradient in GAST_D1:
        labels = {"constellation": constellation, "phase": phase, "gbas.sigma_vig_mm_km": gradient}
        found[constellation, phase, gradient] = _means(_counts("gbas-critical-gast-d1", labels, changes))
    changes = {key: value for key, value in changes.items() if key not in ("gbas.k_d", "gbas.ground_smoothing")}
    for constellation, phase, frequencies in GAST_E:
        labels = {"constellation": constellation, "phase": phase, "frequencies": frequencies}
        found[constellation, phase, frequencies] = _means(_counts("gbas-critical-gast-e", labels, changes))
    return found


def ratios(ours: Cells) -> dict[str, np.ndarray]:
    """Ours over theirs, in each group of cells that the paper gives to more than one digit."""
    groups = {
        _E_GPS: (GAST_E, "GPS", slice(5)),
        _D1_GPS: (GAST_D1, "GPS", slice(5)),
        _D1_GALILEO: (GAST_D1, "Galileo", slice(3, 4)),
    }
    return {
        name: np.concatenate(
            [
                np.divide(ours[case][columns], theirs[columns])
                for case, theirs in paper.items()
                if case[0] == constellation
            ]
        )
        for name, (paper, constellation, columns) in groups.items()
    }


def mean_levels_m(changes: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    """Ours in the shape of `LEVELS_M`."""
    results = fastint.run(fastint.load_study("gbas-levels-45n", changes))
    return {
        str(labels["service"]): (float(one["vpl_h0"].mean()), float(one["vpl_h1"].mean()))
        for labels, one in slices(results, ["service"])
    }


def _counts(name: str, labels: Mapping[str, Any], changes: Mapping[str, Any]) -> list[Document]:
    study = variant_at(fastint.load_study(name, changes), labels)
    return fastint.summarize(fastint.run(study))["critical_satellites"]


def _means(counts: list[Document]) -> list[float]:
    in_view, cases, mean = np.array([(row["n_visible"], row["cases"], row["n_critical_vertical"]) for row in counts]).T
    columns = (np.minimum(in_view, MOST_IN_VIEW) == count for count in range(5, MOST_IN_VIEW + 1))
    return [np.average(mean[rows], weights=cases[rows]) if rows.any() else _NEVER for rows in columns]


def _cell(mean: float) -> str:
    return "–" if np.isnan(mean) else f"{mean:.4f}" if mean else "0"
