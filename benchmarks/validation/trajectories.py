"""ARAIM in open sky at three airports, and along a curved approach, beside Paternostro et al."""

from typing import Any

import numpy as np
import xarray as xr

import fastint
from benchmarks.validation.markdown import span, table
from benchmarks.validation.page import Section

STUDY = "araim-curved-approach"
AIRPORTS = {"Cairns": "YBCS", "Fairbanks": "PAFA", "Innsbruck": "LOWI"}
LEVELS = {"hpl": "HPL", "vpl": "VPL", "emt": "EMT", "sigma_acc": "σ_acc"}
# The "ENU value" of Tables V to XV in metres, by level and then airport. Each is of the one moment at which the
# shadowed level peaks. Where a row prints it larger than that peak, the two columns are taken as swapped: GLONASS's VPL
# at Fairbanks and Innsbruck, and σ_acc at Cairns for GPS with Galileo 27.
OPEN_SKY_M = {
    "GPS": ((10.8, 10.1, 14.0), (13.2, 13.8, 13.2), (5.2, 5.1, 5.3), (1.5, 1.4, 1.3)),
    "GPS, Galileo": ((10.3, 12.5, 14.3), (13.1, 13.8, 16.6), (4.8, 5.4, 6.2), (0.9, 0.9, 1.0)),
    "GPS, Galileo, GLONASS": ((7.7, 9.7, 11.7), (12.0, 9.7, 10.5), (4.5, 3.1, 3.7), (0.8, 0.7, 0.8)),
    "Galileo": ((8.6, 10.9, 20.5), (13.6, 12.7, 20.8), (5.1, 4.8, 8.8), (1.3, 1.1, 1.5)),
    "Galileo 27": ((8.6, 10.3, 19.2), (13.6, 12.3, 17.9), (5.1, 4.7, 6.9), (1.3, 1.1, 1.5)),
    "GLONASS": ((26.1, 11.7, 14.8), (36.3, 14.8, 18.4), (11.5, 6.0, 6.7), (3.2, 1.4, 1.4)),
    "GPS, Galileo 27": ((10.3, 12.2, 14.3), (13.1, 14.0, 16.6), (4.8, 5.5, 6.2), (0.9, 0.8, 1.0)),
    "GPS, GLONASS": ((11.1, 12.9, 13.8), (29.5, 14.5, 13.1), (13.2, 5.6, 5.1), (1.1, 1.0, 0.9)),
    "Galileo, GLONASS": ((11.5, 11.0, 14.1), (29.3, 13.9, 17.2), (13.1, 5.3, 6.7), (1.1, 0.9, 1.0)),
    "Galileo 27, GLONASS": ((11.5, 11.0, 13.2), (29.3, 13.9, 16.9), (13.1, 5.3, 6.4), (1.1, 0.8, 1.0)),
    "GPS, Galileo 27, GLONASS": ((7.7, 9.7, 11.2), (12.0, 9.6, 10.5), (4.5, 3.3, 3.7), (0.8, 0.7, 0.8)),
}
_ON_THE_PAGE = ("GPS", "GPS, Galileo", "GPS, Galileo, GLONASS")
_PEAK_COLUMNS = {"peak_m": 2, "open_sky_m": 2, "difference_percent": 1, "margin_percent": 1}


def section() -> Section:
    found = compared({})
    peaks = fastint.summarize(fastint.run(STUDY))["peaks"]

    def cells(name: str, level: str) -> list[str]:
        rows = found.sel(constellations=name, level=level).to_dataarray().values.T
        return ["{:.1f} / {:.1f} ({:.1f} to {:.1f})".format(*row) for row in rows]

    def peak(name: str) -> str:
        (row,) = (row for row in peaks if (row["constellations"], row["level"]) == (name, "vpl"))
        return "{:.1f} from {:.1f}".format(float(row["peak_m"]), float(row["open_sky_m"]))

    inside, ratio = within_our_range(found), (found["median"] / found["paper"]).median(["constellations", "site"])
    return Section(
        "Paternostro et al.",
        "Tables V to XV: open-sky ARAIM at three airports, for 11 constellation sets",
        f"{int(inside.sum())} of {inside.size} values lie within our day's range",
        "Their flights, times and almanacs are not public, so peaks compare in kind only",
        [
            "Each open-sky value of the paper is of one unstated moment, with a real GPS almanac and 23 GLONASS "
            "satellites. Ours are the median and range of a day at 5 min, with the nominal constellations. For each of "
            f"the four levels, the typical ratio of our median to their value is {span(ratio.values)}. The last column "
            f"is our made-up `{STUDY}`, where the peaks come in banked turns, as theirs do.",
            table(
                ["VPL in m, paper / ours", *AIRPORTS, "Our peak, from open sky"],
                ([name, *cells(name, "vpl"), peak(name)] for name in _ON_THE_PAGE),
            ),
        ],
        [
            "Open sky, in metres, as the paper's value / our median (our least to our largest).",
            table(
                ["Constellations", "Level", *AIRPORTS],
                ([name, words, *cells(name, level)] for name in OPEN_SKY_M for level, words in LEVELS.items()),
            ),
            f"The paper's tables for `{STUDY}`, as its summary gives them:",
            table(
                ["Constellations", "Level", "Peak, m", "Open sky, m", "Difference, %", "Margin, %"],
                (
                    [row["constellations"], LEVELS[row["level"]]]
                    + [f"{float(row[key] or 0):.{digits}f}" for key, digits in _PEAK_COLUMNS.items()]
                    for row in peaks
                ),
            ),
        ],
    )


def compared(changes: dict[str, Any]) -> xr.Dataset:
    """`paper`, and our `median`, `least` and `largest` of a day: (constellations, level, site), in metres."""
    shipped = fastint.load_study(STUDY).as_written()
    at_airports = {"users": {"sites": list(AIRPORTS.values())}, "time": {"duration": "24h", "step": "5min"}}
    results = fastint.run(fastint.load_study(shipped | at_airports, changes))
    ours = results[list(LEVELS)].to_dataarray("level").transpose("constellations", "level", "site", "time").compute()
    median = ours.median("time")
    paper = median.copy(data=np.array([OPEN_SKY_M[name] for name in ours["constellations"].values]))
    return xr.Dataset({"paper": paper, "median": median, "least": ours.min("time"), "largest": ours.max("time")})


def within_our_range(found: xr.Dataset) -> xr.DataArray:
    """Of what `compared` gives. The paper rounds to 0.1 m."""
    return (found["least"] - 0.05 <= found["paper"]) & (found["paper"] <= found["largest"] + 0.05)
