"""The page of `fastint brief`: every flight on one line, then the reasons, a map, and what all of it rests on."""

import base64
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.typing import LineStyleType

from fastint.analysis.verdict.wording import CANNOT_BE_JUDGED, GO, NO_GO, answer_and_caveats
from fastint.document import Document
from fastint.errors import joined
from fastint.figures import canvas, maps, saving
from fastint.report.templates import filled
from fastint.study.moments import utc_now
from fastint.study.no_effect import NO_EFFECT
from fastint.version import __version__

ERROR = "error"
"""The outcome of a row that could not be run."""
_LINES: dict[str, tuple[str, LineStyleType, float]] = {
    GO: ("#009e73", "-", 1.2),
    CANNOT_BE_JUDGED: ("#8a6d00", ":", 2.0),
    NO_GO: ("#b00020", "--", 2.4),
}
_MOST_NAMED = 8


class Course(NamedTuple):
    """What the page draws of a flight."""

    route_deg: np.ndarray
    """(point, longitude/latitude)"""
    airports_deg: np.ndarray
    """The same for the destination, and then each alternate."""


class DepartureSearch(NamedTuple):
    """The departures round a planned one, which is in the middle."""

    departures: np.ndarray
    works: np.ndarray
    """Whether each of those is a go."""


class BriefedFlight(NamedTuple):
    """A flight's entry in the JSON, its course unless it is an error, and the search that a no go caused."""

    document: Document
    course: Course | None = None
    search: DepartureSearch | None = None


def briefing_html(title: str, flights: Sequence[BriefedFlight]) -> str:
    """One page that needs nothing outside itself."""
    judged = [flight.document for flight in flights if flight.course]
    counts = Counter(flight.document["outcome"] for flight in flights)
    unused = with_flights(judged, lambda one: [": ".join(row.values()) for row in one.get("notices_not_acted_on", [])])
    applied = with_flights(judged, lambda one: list(map(_outage_text, one.get("notices_applied", []))))
    return filled(
        "briefing.html",
        title=title,
        made=f"{utc_now():%Y-%m-%d %H:%M}",
        version=__version__,
        counts={outcome: counts[outcome] for outcome in (NO_GO, CANNOT_BE_JUDGED, ERROR, GO) if counts[outcome]},
        flights=[
            flight.document
            | {"reasons": reasons(flight.document)}
            | {"strip": _strip(flight.search) if flight.search else None}
            for flight in flights
        ],
        warnings=shared_warnings(judged),
        assumptions=with_flights(judged, lambda flight: flight["assumptions"]),
        caveats=shared_caveats(judged),
        applied=applied,
        unused=unused,
        route_map=base64.b64encode(_route_map(flights)).decode() if judged else None,
        inputs={PurePath(path).name: checksum for flight in judged for path, checksum in flight["inputs"].items()},
    )


def reasons(flight: Document) -> list[str]:
    """A flight's error, or its verdict without what that rests on."""
    return [flight["error"]] if flight["error"] else answer_and_caveats(flight["verdict"], flight["assumptions"])[0]


def shared_caveats(flights: Sequence[Document]) -> list[str]:
    """Those of the flight that is furthest from its orbits' date. They differ in nothing else."""
    furthest = max(flights, key=lambda flight: flight["almanac_age_days"] or 0, default=None)
    return answer_and_caveats(furthest["verdict"], furthest["assumptions"])[1] if furthest else []


def shared_warnings(flights: Sequence[Document]) -> list[str]:
    """Each warning once. As in a sweep, a key is said to have no effect only if no flight uses it."""
    of_all = set.intersection(*(set(flight["warnings"]) for flight in flights)) if flights else set()
    return with_flights(
        flights, lambda flight: [text for text in flight["warnings"] if text in of_all or NO_EFFECT not in text]
    )


def _outage_text(outage: Document) -> str:
    start, end = (outage[key] and outage[key].replace("T", " ")[:16] for key in ("start", "end"))
    return f"{outage['satellite']} is out from {start} until {end or 'further notice'} ({outage['source']})."


def with_flights(flights: Sequence[Document], sentences_of: Callable[[Document], list[str]]) -> list[str]:
    """Each sentence once, with the flights that have it, unless all do."""
    names: dict[str, list[str]] = {}
    for flight in flights:
        for sentence in dict.fromkeys(sentences_of(flight)):
            names.setdefault(sentence, []).append(flight["flight"])
    return [
        sentence if len(whose) == len(flights) else f"{sentence} [{joined(whose, _MOST_NAMED)}]"
        for sentence, whose in names.items()
    ]


def _strip(search: DepartureSearch) -> Document:
    """The departures that do not work, as runs of (first, count) among so many."""
    edges = np.flatnonzero(np.diff(~search.works, prepend=False, append=False)).reshape(-1, 2)
    first, last = (np.datetime_as_string(search.departures[at], "m")[11:] for at in (0, -1))
    runs = [(start, after - start) for start, after in edges.tolist()]
    return {"count": len(search.works), "runs": runs, "first": first, "last": last}


def _route_map(flights: Sequence[BriefedFlight]) -> bytes:
    courses = [(flight.document, flight.course) for flight in flights if flight.course]
    lon_rad = np.radians(np.concatenate([course.route_deg[:, 0] for _, course in courses]))
    middle_deg = np.degrees(np.arctan2(np.sin(lon_rad).mean(), np.cos(lon_rad).mean()))
    ax, everything, names = canvas.axes(None, 4.6), [], dict[str, np.ndarray]()
    for flight, course in courses:
        points = np.vstack([course.route_deg, course.airports_deg])
        points[:, 0] = np.unwrap(points[:, 0], period=360)
        points[:, 0] -= 360 * round((points[:, 0].mean() - middle_deg) / 360)
        route, airports = points[: len(course.route_deg) + 1], points[len(course.route_deg) :]
        colour, dashes, width = _LINES[flight["outcome"]]
        ax.plot(*route.T, linestyle=dashes, color=colour, linewidth=width, zorder=2 + width)
        for alternate in airports[1:]:
            ax.plot(*np.array([airports[0], alternate]).T, color=canvas.GREY, linewidth=0.6)
        ax.plot(*airports[0], "s", color="black", markersize=4, zorder=5)
        ax.plot(*airports[1:].T, "D", color="black", markerfacecolor="white", markersize=4, zorder=4.9)
        names |= dict(zip([flight["destination"], *flight["alternates"]], airports, strict=True))
        everything.append(points)
    maps.frame_round(ax, np.vstack(everything))
    maps.label_points(ax, names)
    outcomes = {flight["outcome"] for flight, _ in courses}
    key: canvas.Key = [
        (Line2D([], [], color=colour, linestyle=dashes, linewidth=width), outcome)
        for outcome, (colour, dashes, width) in _LINES.items()
        if outcome in outcomes
    ]
    key.append((Line2D([], [], marker="s", color="black", linestyle="", markersize=4), "destination"))
    key.append((Line2D([], [], marker="D", color="black", markerfacecolor="white", linestyle="", ms=4), "alternate"))
    canvas.add_key(ax, key)
    return saving.rendered(ax, "png", saving.PAGE_DPI)
