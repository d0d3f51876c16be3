"""What a prediction rests on: the age of its orbits, and its outage notices. The store keeps this for its summaries."""

from typing import TypedDict

from fastint.inputs.gathering import load_inputs
from fastint.inputs.notices.in_study import study_notices
from fastint.inputs.notices.listing import outage_rows
from fastint.inputs.orbits.timescales import DAY_S
from fastint.study.model import Study


class Basis(TypedDict, total=False):
    almanac_age_days: float | None
    """The furthest that an epoch lies from the date of its orbits. None if they are all idealised."""
    idealised_orbits: bool
    """Whether any of the orbits are idealised."""
    newest_notice: str | None
    notices_applied: list[dict[str, str | None]]
    notices_not_acted_on: list[dict[str, str]]
    flight_plan: dict[str, int]
    """How many `departures` and `points` it has, by which a summary can tell that it was given all of them."""


def basis_of(study: Study) -> tuple[Basis, tuple[str, ...]]:
    """The basis of a study that has no sweep, and its files of notices. Empty without notices or a verdict."""
    if study.observations or not study.method.has_cases or not (study.outages.notices or study.has_verdict):
        return {}, ()
    inputs = load_inputs(study)
    sources = inputs.orbits.summaries
    ages_s = [
        # Broadcast and precise orbits serve only their own hours.
        0.0 if source.about.coverage else abs(gps_s - source.epochs_gps_s[1])
        for source in sources
        for gps_s in inputs.span_gps_s
        if not source.about.nominal
    ]
    basis: Basis = {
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
