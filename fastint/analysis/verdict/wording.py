"""A verdict in sentences, the answer first."""

import numpy as np
import xarray as xr

from fastint.analysis import results as reading
from fastint.analysis.flights import ROUTE
from fastint.analysis.text import symbol, time_text
from fastint.document import Document
from fastint.study.model import BaseStudy
from fastint.study.trajectories import FlightPlan

GO, NO_GO, CANNOT_BE_JUDGED = "go", "no go", "cannot be judged"
"""The values of a summary's `outcome`."""
NOT_APPROVED = "fastint is not approved for operational use."
CAVEATS = 3
"""How many sentences `caveats` gives."""
_IDEAL_ORBITS, _REAL_ORBITS = "The orbits are idealised", "The almanac or other orbits"
"""How the caveat about the orbits begins."""
_MOST_TOLD = 3


def of_series(results: xr.Dataset, study: BaseStudy, found: Document) -> list[str]:
    """For sites, or a flight flown once."""
    times, scale = reading.epoch_times(results), reading.time_scale(results).upper()
    span = f"from {_clock(time_text(times.min()))} to {_clock(time_text(times.max()))} {scale}"
    where = "on the flight" if "site" not in results.coords else "at any site"
    if found["go"]:
        cut = any(row["open_at"] for row in found["outages"]) and "site" in results.coords
        return [f"Go: no outage{_over(study)} {where} {span}.", *["One may go on outside that time."] * cut]
    sites = list(dict.fromkeys(row["where"] for row in found["outages"] if not row["allowed"]))
    if "site" in results.coords:
        where = f"at {', '.join(sites[:10])}{' and others' * (len(sites) > 10)}"
    hint = ["To find a departure that works, add [time.departures]."] * ("site" not in results.coords)
    return [f"No go: there is an outage{_over(study)} {where}, {span}.", *_outages(found["outages"]), *hint]


def of_departure(results: xr.Dataset, study: BaseStudy, plan: FlightPlan | None, found: Document) -> list[str]:
    """The verdict for one departure of a scan, in sentences."""
    scale = reading.time_scale(results).upper()
    margin = f" ± {_length(plan.margin)}" if plan and plan.margin else ""
    departure = f"a departure at {_clock(found['departure'])} {scale}{margin}"
    if found["go"]:
        airports = ", ".join(row["airport"] for row in found["arrivals"])
        arrival = f", and none within {_length(plan.arrival_window)} of the arrival at {airports}" if plan else ""
        legs = " or the legs to the alternates" * bool(plan and plan.check_alternate_legs and plan.alternates)
        return [f"Go for {departure}: no outage{_over(study)} on the route{legs}{arrival}."]
    nearest, later = found["nearest_departure"], found["next_departure"]
    if nearest is None:
        searched = f"within {_length(plan.search)}" if plan else "of the scan"
        cure = f"No departure {searched} works."
    else:
        shift_s = (np.datetime64(nearest) - np.datetime64(found["departure"])) / np.timedelta64(1, "s")
        cure = f"The nearest departure that works is {_clock(nearest)} {scale}, {_length(abs(shift_s))} "
        cure += "later." if shift_s > 0 else f"earlier; the next is {_clock(later)}." if later else "earlier."
    return [f"No go for {departure}.", *_outages(found["outages"]), cure]


def cannot_be_judged(reasons: list[str]) -> str:
    """The first sentence of a verdict that is neither a go nor a no go on its merits. `reasons` are clauses."""
    return f"This cannot be judged: {'; and '.join(reasons)}."


def with_assumptions(verdict: list[str], assumptions: list[str]) -> list[str]:
    """Puts them before the caveats that end a verdict, the first of which is about the orbits."""
    at = _first_caveat(verdict)
    return [*verdict[:at], *assumptions, *verdict[at:]]


def answer_and_caveats(verdict: list[str], assumptions: list[str]) -> tuple[list[str], list[str]]:
    """A verdict's sentences, less its assumptions: those about the outages, and the caveats that end it."""
    sentences = [sentence for sentence in verdict if sentence not in assumptions]
    return sentences[: _first_caveat(sentences)], sentences[_first_caveat(sentences) :]


def _first_caveat(verdict: list[str]) -> int:
    return next(index for index, sentence in enumerate(verdict) if sentence.startswith((_IDEAL_ORBITS, _REAL_ORBITS)))


def caveats(basis: Document) -> list[str]:
    """The age of the orbits, the date of the notices, and what fastint is not."""
    age_days, newest = basis.get("almanac_age_days"), basis.get("newest_notice")
    orbits = f"{_IDEAL_ORBITS}, not a real almanac, so this is not the real sky."
    if age_days is not None:
        orbits = f"{_REAL_ORBITS} are dated up to {age_days:g} days from the epochs"
        orbits += ", and some are idealised, so this is not the real sky." if basis["idealised_orbits"] else "."
    notices = "No outage notices were given, so none is allowed for."
    if "notices_applied" in basis:
        notices = f"The newest notice is of {_clock(newest)} UTC." if newest else "The notices give no date of issue."
    return [orbits, notices, NOT_APPROVED]


def _outages(rows: list[Document]) -> list[str]:
    refused, sentences = [row for row in rows if not row["allowed"]], []
    for row in refused[:_MOST_TOLD]:
        where = f"On the {row['where']}" if row["where"] == ROUTE or row.get("departure") else f"At {row['where']}"
        leaving = f" (leaving at {_clock(row['departure'])[11:]})" if row.get("departure") else ""
        cause = row["cause"]
        if row["limit_m"] and np.isfinite(row["worst_m"]) and row["worst_m"] > row["limit_m"]:
            cause = f"{symbol(row['level'])} reaches {row['worst_m']:,.1f} m against a limit of {row['limit_m']:,g} m"
        cause += f", with satellites lost to {row['shadowed_by']}" if row["shadowed_by"] else ""
        cause += f", while {row['announced_out']} is announced out" if row["announced_out"] else ""
        sentences.append(
            f"{where}{leaving}, for up to {_length(row['duration_s'])} from {_clock(row['start'])}: {cause}."
        )
    return sentences + ["The table of outages has more."] * (len(refused) > _MOST_TOLD)


def _over(study: BaseStudy) -> str:
    return f" over {_length(study.limits.longest_outage)}" if study.limits.longest_outage else ""


def _length(seconds: float) -> str:
    size, unit = (3600, "h") if seconds >= 7200 and seconds % 1800 == 0 else (60, "min") if seconds >= 60 else (1, "s")
    return f"{round(seconds / size, 2):,g} {unit}"


def _clock(iso_text: str) -> str:
    text = iso_text.replace("T", " ")
    return text.removesuffix(":00") if len(text) == 19 else text
