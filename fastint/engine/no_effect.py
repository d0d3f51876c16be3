"""When the keys of the tables that every study shares have no effect. `study/no_effect.py` has the rule itself."""

import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from fastint.errors import InputWarning
from fastint.inputs.basis import l5_gaps_that_matter
from fastint.inputs.gathering import StudyInputs, load_inputs, uncut_users
from fastint.inputs.users import Users
from fastint.study.job import Job
from fastint.study.limits import OPERATIONS, LimitSettings
from fastint.study.model import BaseStudy
from fastint.study.no_effect import NoEffect, unused_method_tables
from fastint.study.orbits import BUILT_INS, system_of_built_in
from fastint.study.outages import ALL_SYSTEMS, OutageSettings
from fastint.study.systems import system_of
from fastint.study.trajectories import FlightFile, FlightPlan, Route


def without_effect(study: BaseStudy, variant: BaseStudy, job: Job) -> Iterator[NoEffect]:
    """The keys that one variant of a study's sweep does not use, given its job."""
    method = variant.method
    for kind in sorted(set(study.kinds) - {variant.kind, *unused_method_tables(study)}):
        yield NoEffect(kind, because=f'kind is "{variant.kind}"')
    if variant.observations:
        pass  # A replay reads the shared tables in its own way, so its method speaks for them.
    elif method.has_satellites:
        inputs = load_inputs(variant)
        yield from _orbits(variant, inputs)
        yield from _users(variant, inputs.users)
        yield from _visibility(variant, inputs)
        yield from _outages(variant, inputs)
        yield from _limits(variant, inputs, job)
    else:
        for table in ("orbits", "time", "users", "visibility", "outages", "limits"):
            yield NoEffect(table, because=f"{variant.in_words} has no satellites or users")
    if variant.output.statistics_only:
        yield NoEffect("output", "chunk_cases", because="output.statistics_only cuts the work by users")
    yield from method.without_effect(variant)


def absent_systems(table: str, study: BaseStudy, inputs: StudyInputs) -> Iterator[NoEffect]:
    """In a table that has a key for each constellation, the keys of those that the study lacks."""
    for system in study.orbits.known_systems:
        if system not in inputs.orbits.systems:
            yield NoEffect(table, system, because=f"the study has no {system} satellites")


def _orbits(study: BaseStudy, inputs: StudyInputs) -> Iterator[NoEffect]:
    settings, orbits = study.orbits, inputs.orbits
    systems = set(orbits.systems)
    for index, source in enumerate(settings.sources):
        if source in BUILT_INS:
            is_used = system_of_built_in(str(source)) in systems
        elif isinstance(source, str):
            is_used = settings.systems is None or any(file.startswith(source) for file in orbits.files)
        else:
            is_used = source.system in (None, *systems, *settings.fetched_systems)
        if not is_used:
            yield NoEffect("orbits", f"sources.{index}", because="the study uses none of those satellites")
    for index, name in enumerate(settings.exclude):
        if settings.systems and system_of(name.upper()) not in settings.systems:
            yield NoEffect("orbits", f"exclude.{index}", because="orbits.systems leaves that system out already")
        elif orbits.id_of(name.upper()) in orbits.unusable:
            yield NoEffect("orbits", f"exclude.{index}", because="the receiver cannot use that satellite anyway")
    for index, system in enumerate(settings.extra_systems):
        if system not in systems:
            key = "extra_systems" + f".{index}" * (len(settings.extra_systems) > 1)
            yield NoEffect("orbits", key, because=f"the study has no {system} satellites")
    gaps, lacks_navic = l5_gaps_that_matter(study, orbits), "navic" in map(system_of, orbits.unusable)
    if settings.only_with_signals and not ((gaps and gaps.lacking) or (lacks_navic and settings.systems)):
        yield NoEffect("orbits", "only_with_signals", because="no satellite is known to lack the study's signals")
    if settings.include_unhealthy and orbits.healthy.all():
        yield NoEffect("orbits", "include_unhealthy", because="no source flags a satellite of the study unhealthy")


def _users(study: BaseStudy, users: Users) -> Iterator[NoEffect]:
    path = study.users.trajectory
    unread = (key for key in ("fixes", "navaids", "runways") if key not in users.tables)
    for key in unread:
        yield NoEffect("users", key, because="no name in the study is looked up there")
    if isinstance(path, FlightPlan):
        if not path.alternates:
            yield NoEffect("users.trajectory", "check_alternate_legs", because="the plan has no alternates")
        because = "a flight plan is flown whole, from the departures within users.trajectory.search"
        yield NoEffect("time", "duration", "offsets_s", "departures.duration", because=because)
        if "enroute" not in np.asarray(users.phase):
            yield NoEffect("users.trajectory", "enroute", because="the route stays within 30 NM of its ends")
        for index in range(0 if isinstance(path.route, str) else len(path.route) - 1):
            keys = ("name", "height_m") if index else ("name",)
            because = "only the route's ends have a height, and only its destination a name"
            yield NoEffect(f"users.trajectory.route.{index}", *keys, because=because)
        for key, points in (("route", path.route), ("alternates", path.alternates)):
            for index in range(0 if isinstance(points, str) else len(points)):
                because = "a flight plan's heights are above mean sea level"
                yield NoEffect(f"users.trajectory.{key}.{index}", "above_ground_m", because=because)
    elif path and len(uncut_users(study).lat_deg) == len(users.lat_deg):
        yield NoEffect(
            "time", "duration", "end", because="the flight ends sooner; time.departures flies it again and again"
        )
    if isinstance(path, Route):
        if all(waypoint.speed_m_s for waypoint in path.waypoints):
            yield NoEffect("users.trajectory", "speed_m_s", because="every waypoint has its own speed")
        if all(waypoint.bank_deg for waypoint in path.waypoints[1:-1]):
            yield NoEffect("users.trajectory", "bank_deg", because="the route has no turn that lacks its own")
        for end in (0, len(path.waypoints) - 1):
            because = "there is no turn at either end of a route"
            yield NoEffect(f"users.trajectory.waypoints.{end}", "bank_deg", "turn", because=because)
    elif isinstance(path, FlightFile):
        for key in ("height_unit", "date_order", "utc_offset_h", "magnetic_variation_deg"):
            effect = users.key_effects.get(key)
            if effect is None or (effect == "start" and study.time.start is not None):
                yield NoEffect("users.trajectory", key, because="the flight is the same with any value")


def _visibility(study: BaseStudy, inputs: StudyInputs) -> Iterator[NoEffect]:
    settings = study.visibility
    yield from absent_systems("visibility.masks_deg", study, inputs)
    if all(settings.masks_deg.of_system(system) is not None for system in set(inputs.orbits.systems)):
        yield NoEffect("visibility", "mask_deg", because="visibility.masks_deg gives every system its own")
    if inputs.users.roll_deg is None:
        yield NoEffect("visibility", "body_mask_deg", "reacquire", because="the users are fixed, and not a flight")
    if not settings.terrain:
        keys = ("terrain_range_m", "terrain_clearance_m", "off_terrain")
        yield NoEffect("visibility", *keys, because="visibility.terrain is not given")


def _outages(study: BaseStudy, inputs: StudyInputs) -> Iterator[NoEffect]:
    settings = study.outages
    if not settings.notices:
        yield NoEffect("outages", "as_of", because="outages.notices is not given")
    yield from absent_systems("outages.probabilities", study, inputs)
    sets = _sets_to_draw_from(settings, inputs.orbits.systems)
    if not sets:
        yield NoEffect("outages", "states_per_count", "seed", because="no sets of satellites are drawn")
    elif sets <= settings.states_per_count:
        yield NoEffect("outages", "seed", because="every set of satellites is run")

    first_s, last_s = inputs.span_gps_s
    lookback_s = study.visibility.startup_s + study.method.lookback_s(study)
    for index, period in enumerate(settings.periods):
        start_s = inputs.to_gps_s(period.start) if period.start else -math.inf
        # A satellite is missed until it has been back for the whole look-back.
        end_s = inputs.to_gps_s(period.end) + lookback_s if period.end else math.inf
        if inputs.orbits.id_of(period.satellite) in inputs.orbits.unusable:
            yield NoEffect("outages", f"periods.{index}", because="the receiver cannot use that satellite anyway")
        elif end_s <= first_s or start_s > last_s:
            day = f"{inputs.start:%Y-%m-%d %H:%M} {inputs.scale.upper()}"
            because = f"{period.satellite} is out only outside the study, which starts at {day}"
            yield NoEffect("outages", f"periods.{index}", because=because)
        elif not _holds_an_epoch(inputs, start_s, end_s):
            because = f"{period.satellite} is out only between two epochs; shorten time.step"
            yield NoEffect("outages", f"periods.{index}", because=because)


def _sets_to_draw_from(settings: OutageSettings, systems: Sequence[str]) -> int:
    """The most sets of satellites out that have the same numbers out; 0 if none could be sampled."""
    most_out, most_sets = 0, 1
    for system, probabilities in settings.probabilities_by_system.items():
        if satellites := len(systems) if system == ALL_SYSTEMS else systems.count(system):
            counts = np.flatnonzero(probabilities).tolist() or [0]
            most_out, most_sets = most_out + max(counts), most_sets * max(math.comb(satellites, k) for k in counts)
    return most_sets if most_out > settings.each else 0


def _holds_an_epoch(inputs: StudyInputs, start_s: float, end_s: float) -> bool:
    """A case's time is that of its row plus that of its point along the flight."""
    elapsed_s = np.zeros(1) if inputs.users.elapsed_s is None else inputs.users.elapsed_s
    few, many = sorted((inputs.gps_s, elapsed_s), key=len)
    many = np.sort(many, kind="stable")
    return bool((np.searchsorted(many, start_s - few) < np.searchsorted(many, end_s - few)).any())


def _limits(study: BaseStudy, inputs: StudyInputs, job: Job) -> Iterator[NoEffect]:
    if not study.method.uses_limits:
        yield NoEffect("limits", because=f"{study.in_words} has limits of its own")
        return
    # A variable's limit is a key, or else a variable that is made from one, as `val` is from limits.val_m.
    limits = job.limit_names
    keys = [key for key in LimitSettings.model_fields if key.endswith("_m")]
    applied = [key for key in keys if limits & {f"limits.{key}", key.removesuffix("_m"), f"{key[:-2]}_limit"}]
    because = f"{study.in_words} is judged by {' and '.join(applied)} alone"
    yield NoEffect("limits", *(key for key in keys if key not in applied), because=because)
    _warn_of_unjudged_direction(study, applied)
    if not study.has_verdict:
        yield NoEffect("limits", "longest_outage", because="a verdict needs every case of sites or of a flight")
    outages = study.outages
    if inputs.users.kind != "grid" and not (outages.each or outages.probabilities or study.output.statistics_only):
        yield NoEffect("limits", "availability", because="only a grid has a coverage")


def _warn_of_unjudged_direction(study: BaseStudy, applied: list[str]) -> None:
    """If the method checks only an operation's vertical or horizontal limit, `available` would overstate it."""
    preset = OPERATIONS[study.limits.operation or "none"]
    if "operation" not in study.limits.model_fields_set or preset.keys().isdisjoint(applied):
        return
    for direction, keys in (("vertical", {"val_m"}), ("horizontal", {"hal_m", "lal_m"}), ("accuracy", {"hfom_m"})):
        if not keys.isdisjoint(preset) and keys.isdisjoint(applied):
            warnings.warn(
                f"The {direction} limit of {study.limits.operation} has no effect, because {study.in_words} has no "
                f"{direction} level. It may be available where the whole operation is not.",
                InputWarning,
                stacklevel=2,
            )
