"""The multipath Monte Carlo beside Table 8 of Song, Milner and No (2024)."""

from typing import Any

import fastint
from benchmarks.validation.markdown import table
from benchmarks.validation.page import Section
from fastint.methods.multipath.summary import PERCENTILES

STUDY = "multipath-time-constants"
TABLE_8 = {0: (5, 8, 15, 170, 899), 30: (26, 36, 48, 196, 2315), 100: (54, 82, 116, 287, 2894)}
_FEWER = {"multipath.runs": 20_000}
ASSUMPTIONS: dict[str, dict[str, Any]] = {
    "20,000 runs": _FEWER,
    "and another seed": _FEWER | {"multipath.seed": 1},
    "and the mean left in": _FEWER | {"multipath.remove_mean": False},
    "and samples every 0.5 s": _FEWER | {"multipath.step_s": 0.5},
    "and a log-uniform τ from 5 to 900 s": _FEWER | {"multipath.distribution": "log-uniform"},
    "and histories of 6 h": _FEWER | {"multipath.duration_s": "6h"},
}


def section() -> Section:
    """Runs the shipped study, and a shorter one for each assumption."""
    ours, rows = percentiles({}), []
    for smoothing_s, paper in TABLE_8.items():
        simulated, exact = ours[smoothing_s, "simulated"], ours[smoothing_s, "exact"]
        differences = (f"{100 * (ours / theirs - 1):+.0f} %" for ours, theirs in zip(simulated, paper, strict=True))
        rows += [
            [f"{smoothing_s} s" if smoothing_s else "none", "paper", *map(str, paper)],
            ["", "ours", *(f"{ours:.1f} ({by})" for ours, by in zip(simulated, differences, strict=True))],
            ["", "exact", *(f"{value:.1f}" for value in exact)],
        ]
    varied = []
    for name, changes in ASSUMPTIONS.items():
        found = percentiles(changes)
        pairs = zip(found[30, "simulated"], found[100, "simulated"], strict=True)
        varied.append([name, *(f"{short_s:.0f} / {long_s:.0f}" for short_s, long_s in pairs)])
    brief = (
        [
            f"{smoothing_s} s",
            *(f"{theirs} / {ours:.0f}" for theirs, ours in zip(paper, ours[smoothing_s, "simulated"], strict=True)),
        ]
        for smoothing_s, paper in TABLE_8.items()
        if smoothing_s
    )
    return Section(
        "Multipath time constants",
        "Table 8 of the surface paper: percentiles after smoothing",
        f"The 5th to the 95th within {100 * largest_difference(ours):.0f} %",
        "Nothing: the extremes are sampling noise",
        [
            "In seconds, as paper / ours, from 100,000 histories of 2 h. Such a history holds only eight time "
            "constants of 900 s, so the extremes widen with the number of runs. Removing each history's mean holds the "
            "maximum down, and the paper's lies between ours with and without that.",
            table(["Smoothing", *PERCENTILES], brief),
        ],
        [
            "Table 8 of Song, Milner and No (2024), in seconds. The exact rows are for endless histories, at the same "
            "percentiles of the raw time constant. The raw 5th percentile is 7 s by construction, where the paper "
            "prints 8 s. The 95th sits where the distribution thins out abruptly, so it is rough in a short study.",
            table(["Smoothing", "", *PERCENTILES], rows),
            "The open assumptions move the results as follows, for smoothing of **30 s / 100 s**.",
            table(["Assumption", *PERCENTILES], varied),
        ],
    )


def largest_difference(ours: dict[tuple[float, str], list[float]]) -> float:
    """From the paper's 5th, 50th and 95th percentiles after smoothing, as a share of them."""
    return max(abs(ours[s, "simulated"][column] / TABLE_8[s][column] - 1) for s in (30, 100) for column in (1, 2, 3))


def percentiles(changes: dict[str, Any]) -> dict[tuple[float, str], list[float]]:
    """By smoothing time, and "simulated" or "exact"."""
    rows = fastint.summarize(fastint.run(fastint.load_study(STUDY, changes)))["time_constants_s"]
    return {(row["smoothing_s"], row["source"]): [row[key] for key in PERCENTILES] for row in rows}
