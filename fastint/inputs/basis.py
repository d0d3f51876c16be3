"""What results rest on, beyond the study's keys: satellites, orbits' age and notices. The store keeps this."""

from collections.abc import Iterator
from typing import Any, TypedDict

from fastint.inputs.gathering import StudyInputs, load_inputs
from fastint.inputs.notices.amendments import outage_rows
from fastint.inputs.notices.in_study import study_notices
from fastint.inputs.orbits.combined import STALE_DAYS, Orbits
from fastint.inputs.orbits.l5_gaps import L5Gaps
from fastint.inputs.orbits.satellites import listing
from fastint.inputs.orbits.timescales import DAY_S
from fastint.study.model import BaseStudy
from fastint.study.systems import GEO_SYSTEM, system_of


class OutageGroup(TypedDict):
    """The equally likely sets of satellites out that have so many of each system."""

    counts: dict[str, int]
    probability: float
    sets: int
    """How many there are, of which `satellites` may be a sample."""
    labels: list[str]
    """Along the dimension `outage`. Any past the length of `satellites` repeat those, from the first."""
    satellites: list[list[str]]


class Basis(TypedDict, total=False):
    systems: list[str]
    """Those that the study uses."""
    user_tables: dict[str, str]
    """By key of `[users]`, the tables that gave its named places. After another fetch, the default is another file."""
    runway: dict[str, list[Any]]
    """Of a generated approach: its `threshold`, and the pavement's `ends` if the runway was given by name."""
    antennas: dict[str, list[float]]
    """The latitude, longitude and height above mean sea level of a GBAS `station` and `vdb`."""
    approaches: list[dict[str, list[list[float]]]]
    """Of a search for a station's place: each one's `track` and runway `ends`, as latitudes and longitudes."""
    narrowed_to_gps: bool
    """Whether a mixed file's other systems are left out, for a receiver that has GPS alone."""
    satellites_without_l5: int
    """Where the study needs L5. `orbits.only_with_signals` says whether they count."""
    satellites_of_unknown_signals: int
    tracked: dict[str, str | None]
    """By satellite that a replay's receiver tracked, why no epoch can use it, if that is known from the files."""
    fault: dict[str, str | float]
    """The `satellite` and `start_gps_s` of a fault that a replay adds or simulates."""
    almanac_age_days: float | None
    """The furthest that an epoch lies from the date of its orbits. None if they are all idealised."""
    idealised_orbits: bool
    """Whether any of the orbits are idealised."""
    newest_notice: str | None
    notices_applied: list[dict[str, str | None]]
    notices_not_acted_on: list[dict[str, str]]
    flight_plan: dict[str, int]
    """How many `departures` and `points` it has, by which a summary can tell that it was given all of them."""
    limits_of_levels: dict[str, float | str | None]
    """Of a prediction: each level's limit in metres, or the limit's name if it varies, or None if it has none."""
    outage_groups: list[OutageGroup]
    """Where probabilities are by system, or a sweep changes the satellites."""
    function: dict[str, str]
    """The `name` and `fingerprint` of the user's function that gave the levels."""
    broken_premises: list[str]
    """Why a verdict cannot be given, whatever the levels are. Each is a clause."""


def l5_basis(gaps: L5Gaps) -> Basis:
    """The entries of a study that needs L5."""
    return {"satellites_without_l5": len(gaps.lacking), "satellites_of_unknown_signals": len(gaps.unknown)}


def l5_gaps_that_matter(study: BaseStudy, orbits: Orbits) -> L5Gaps | None:
    """None if the study tracks L5 from none of its systems."""
    systems = {*orbits.systems, *map(system_of, orbits.unusable)}
    return orbits.l5_gaps if any("l5" in study.method.signals_of(study, system) for system in systems) else None


def basis_of(study: BaseStudy) -> tuple[Basis, tuple[str, ...]]:
    """The basis of a study that has no sweep, and its files of notices. Its job may add to it."""
    if study.observations or not study.method.has_satellites:
        return {}, ()
    inputs = load_inputs(study)
    orbits = inputs.orbits
    basis: Basis = {
        "systems": [system for system in dict.fromkeys(orbits.systems) if system != GEO_SYSTEM],
        "narrowed_to_gps": bool(study.method_settings.gps_only_receiver() and orbits.unusable),
    }
    if inputs.users.tables:
        basis["user_tables"] = dict(inputs.users.tables)
    if landing := inputs.users.landing:
        basis["runway"] = {
            "threshold": list(dict(landing.threshold).values()),
            "ends": list(map(list, landing.pavement_ends)),
        }
    if (gaps := l5_gaps_that_matter(study, orbits)) is not None:
        basis |= l5_basis(gaps)
    if not study.method.uses_limits or not (study.outages.notices or study.has_verdict):
        return basis, ()
    if study.has_verdict:
        basis["broken_premises"] = list(_broken_premises(study, inputs))
    sources = orbits.summaries
    ages_s = [
        # Broadcast and precise orbits serve only their own hours.
        0.0 if source.about.coverage else abs(gps_s - source.epochs_gps_s[1])
        for source in sources
        for gps_s in inputs.span_gps_s
        if not source.about.nominal
    ]
    basis |= {
        "almanac_age_days": round(max(ages_s) / DAY_S, 1) if ages_s else None,
        "idealised_orbits": any(source.about.nominal for source in sources),
        "newest_notice": None,
    }
    if inputs.users.phase is not None:
        basis["flight_plan"] = {"departures": len(inputs.gps_s), "points": len(inputs.users.phase)}
    if not study.outages.notices:
        return basis, ()
    notices = study_notices(study, inputs)
    newest = notices.announced.newest
    basis["newest_notice"] = newest.isoformat() if newest else None
    basis["notices_applied"] = outage_rows(notices.applied)
    basis["notices_not_acted_on"] = list(notices.not_acted_on())
    return basis, notices.announced.files


def _broken_premises(study: BaseStudy, inputs: StudyInputs) -> Iterator[str]:
    yield from inputs.users.broken_premises
    if ages_days := inputs.orbits.stale_days(*inputs.span_gps_s):
        yield (
            f"the orbits of {listing(ages_days, 3)} are dated up to {max(ages_days.values()):,.0f} days from the "
            f"epochs, so they are not that day's sky (use a file from within {STALE_DAYS} days)"
        )
    if study.outages.notices and (names := study_notices(study, inputs).not_placed):
        yield f"{listing(names)} will be out, but the orbits lack the PRNs to say which that is (use an almanac)"
