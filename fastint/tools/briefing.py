"""`fastint brief`: a verdict for each flight of a table, as that flight's own run would give it."""

import json
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fastint.analysis import results as reading
from fastint.analysis.assumptions import assumptions_of
from fastint.analysis.basis import notice_summary
from fastint.analysis.export_csv import table_bytes
from fastint.analysis.export_files import check_output, writing
from fastint.analysis.text import time_text
from fastint.analysis.verdict.departures import DepartureScan
from fastint.analysis.verdict.wording import NO_GO, with_assumptions
from fastint.document import Document, plain
from fastint.errors import InputError, held_back_warnings, joined, printable_line
from fastint.files.data_folder import CURRENT
from fastint.inputs.cache import reading_once
from fastint.inputs.users.flight_list import ListedFlight
from fastint.methods import load_study
from fastint.report.briefing import (
    ERROR,
    BriefedFlight,
    Course,
    DepartureSearch,
    briefing_html,
    reasons,
    shared_caveats,
    shared_warnings,
    with_flights,
)
from fastint.study.loading import changed
from fastint.study.model import BaseStudy
from fastint.study.overrides import value_at
from fastint.study.trajectories import FlightPlan
from fastint.tools.quick_verdict import quick_verdict

SUFFIXES = (".html", ".json", ".csv")
_STAND_IN_ROUTE = {"users.trajectory.route": [[0, 0], [1, 1]]}
"""Lets the keys that all flights share be checked before any row is."""
_OF_EACH_ROW = ("time.start", "users.trajectory.route")


def common_study(study: str | None, changes: Mapping[str, Any]) -> BaseStudy:
    """What all flights share: by default classic RAIM, on the current almanac and outages."""
    if taken := [key for key in _OF_EACH_ROW if key in map(str.lower, changes)]:
        raise InputError(f"--set {taken[0]}: each row of the table gives that. Leave it out.")
    loaded: BaseStudy = load_study(study or {"kind": "raim"}, {**changes, **_STAND_IN_ROUTE})
    written = loaded.as_written()
    if loaded.sweep or loaded.observations or loaded.output.statistics_only or not loaded.method.has_cases:
        raise InputError("A briefing needs one prediction for each flight. Give a study that has no sweep or replay.")
    if loaded.outages.each or loaded.outages.probabilities:
        raise InputError("A briefing takes no satellites out in turn. Remove outages.each and outages.probabilities.")
    if value_at(written, "orbits.sources") is None:
        loaded = changed(loaded, {"orbits.sources": CURRENT}, "With no orbits given")
    if value_at(written, "outages.notices") is None and loaded.orbits.fetched_systems:
        return changed(loaded, {"outages.notices": CURRENT}, "With no notices given")
    return loaded


def judge(flights: list[ListedFlight], common: BaseStudy) -> Iterator[BriefedFlight]:
    """One flight at a time. They share their input files and their kernels."""
    with reading_once():
        for flight in flights:
            try:
                if flight.error:
                    raise InputError(flight.error)
                yield _judged(flight, common)
            except InputError as error:
                message = str(error) if str(error).startswith(flight.where) else f"{flight.where}: {error}"
                yield BriefedFlight({"flight": flight.name, "go": False, "outcome": ERROR, "error": message})


def _judged(flight: ListedFlight, common: BaseStudy) -> BriefedFlight:
    with held_back_warnings():  # The results keep them.
        verdict, results = quick_verdict(changed(common, flight.changes, flight.where))
    assumptions = assumptions_of(results)
    is_arrival = results["phase"].values == "arrival"
    destination, *alternates = results["airport"].values[is_arrival].tolist()
    route = flight.changes["users.trajectory.route"]
    document = {
        "flight": flight.name,
        **verdict,
        "verdict": with_assumptions(verdict["verdict"], assumptions),
        "error": None,
        "route": Path(route).name if isinstance(route, str) else " ".join(route),
        "destination": destination,
        "alternates": alternates,
        "departure": verdict.get("departure") or time_text(np.datetime64(flight.changes["time.start"])),
        "assumptions": assumptions,
        **notice_summary(results),
        **{key: json.loads(results.attrs[key]) for key in ("notes", "warnings", "inputs")},
    }
    points = np.column_stack([results["lon"].values, results["lat"].values])
    course = Course(points[results["airport"].values == ""], points[is_arrival])
    return BriefedFlight(plain(document), course, _search(results) if verdict["outcome"] == NO_GO else None)


def _search(results: xr.Dataset) -> DepartureSearch:
    study = reading.study_of(results)
    plan = study.users.trajectory
    assert isinstance(plan, FlightPlan)
    scan = DepartureScan(results, plan, study.limits.longest_outage or 0.0)
    searched = slice(scan.margin + scan.window, len(scan.go) - scan.margin - scan.window)
    return DepartureSearch(scan.departures[searched], scan.go[searched])


def flight_line(flight: Document, name_width: int) -> str:
    """What the command prints for one flight."""
    departure = flight.get("departure", "").replace("T", " ")[:16]
    route = f"{departure} UTC to {flight['destination']}. " if departure else ""
    line = f"{flight['flight']:<{name_width}}  {flight['outcome'].upper():<16}  {route}{_short_reason(flight)}"
    return printable_line(line).rstrip()


def _short_reason(flight: Document) -> str:
    """Why it is not a go, in a sentence or two."""
    if flight["go"]:
        return ""
    first, *rest = reasons(flight)
    return " ".join(dict.fromkeys([rest[0], rest[-1]])) if rest else first


def closing_text(flights: list[BriefedFlight], paths: list[Path]) -> str:
    """What the command prints after the flights: the warnings, what the verdicts rest on, and the files."""
    documents = [flight.document for flight in flights if flight.course]
    warnings = [f"Warning: {text}" for text in shared_warnings(documents)]
    assumed = with_flights(documents, lambda flight: flight["assumptions"]) + shared_caveats(documents)
    return "\n".join(["", *map(printable_line, warnings + assumed), f"Wrote {joined(map(str, paths))}."])


def output_paths(table: str, out: Path | None, overwrite: bool) -> list[Path]:
    """The page, the JSON and the CSV. With no `out`, they take a name that is free in the current folder."""
    if out is None:
        stems = (f"{Path(table).stem}-briefing{f'-{number}' * (number > 1)}" for number in count(1))
        out = Path(next(s for s in stems if overwrite or not any(Path(s + end).exists() for end in SUFFIXES)))
    stem = out.with_suffix("") if out.suffix.lower() in SUFFIXES else out
    paths = [Path(f"{stem}{suffix}") for suffix in SUFFIXES]
    if any(path.exists() and path.samefile(table) for path in paths):
        raise InputError(f"--out {out} would replace the table of flights. Give another name.")
    return [check_output(path, SUFFIXES, overwrite) for path in paths]


def write_briefing(table: str, flights: list[BriefedFlight], paths: list[Path], overwrite: bool) -> None:
    """To the three `output_paths`."""
    documents = [flight.document for flight in flights]
    rows = [
        [
            *(flight.get(key) for key in ("flight", "outcome")),
            str(flight["go"]).lower(),
            *(flight.get(key) for key in ("departure", "route", "destination")),
            " ".join(flight.get("alternates", [])),
            *(flight.get(key) for key in ("nearest_departure", "next_departure")),
            _short_reason(flight),
            " ".join(flight.get("warnings", [])),
            " ".join(text for text in flight.get("verdict", []) if text not in reasons(flight)),
        ]
        for flight in documents
    ]
    headings = "flight outcome go departure_utc route destination alternates nearest_departure_utc next_departure_utc"
    contents = (
        briefing_html(Path(table).name, flights).encode(errors="replace"),
        json.dumps(documents, indent=2).encode(),
        table_bytes([*headings.split(), "reason", "warnings", "assumptions"], rows),
    )
    for path, content in zip(paths, contents, strict=True):
        with writing(path, overwrite) as file:
            file.write(content)
