"""What some results take for granted, in a few short sentences. Every summary, verdict, report and export has them."""

import xarray as xr

from fastint.analysis.basis import stored_basis
from fastint.analysis.results import judged_limits, slices, study_of, swept_dims
from fastint.analysis.text import symbol
from fastint.document import Document
from fastint.errors import joined
from fastint.study.limits import OPERATION_NAMES, OPERATIONS
from fastint.study.model import BaseStudy
from fastint.study.orbits import BUILT_INS, system_of_built_in
from fastint.study.systems import REAL_SYSTEMS, system_name
from fastint.study.trajectories import FlightPlan
from fastint.study.variants import variants_text
from fastint.study.visibility import MADE_UP_VALLEY

_SIGNALS = {"l1": "L1 alone", "l5": "L5 alone", "l1l5": "L1 and L5", "l1l2": "L1 and L2"}
_MOST_VERSIONS = 3
"""Of one topic, over a sweep."""


def assumptions_of(results: xr.Dataset) -> list[str]:
    """What some results assume, as short sentences. In a sweep, each says which variants it holds for, unless all."""
    variants = list(slices(results, swept_dims(results)))
    labels = [of_variant for of_variant, _ in variants]
    topics: dict[str, dict[str, list[int]]] = {}
    for index, (_, variant) in enumerate(variants):
        for topic, sentence in study_of(variant).method.assumptions(variant, usual_assumptions(variant)).items():
            topics.setdefault(topic, {}).setdefault(sentence, []).append(index)
    sentences = []
    for topic, versions in topics.items():
        told = [
            f"With {which}: {sentence}" if (which := variants_text(labels, indices)) else sentence
            for sentence, indices in versions.items()
        ]
        if len(told) > _MOST_VERSIONS:
            told = [f"{told[0]} The sweep has {len(told) - 1:,} other choices of {topic}."]
        sentences += told
    return sentences


def usual_assumptions(results: xr.Dataset) -> dict[str, str]:
    """By topic, for one variant: the receiver or service, the operation, signals, constellations and mask."""
    study, basis = study_of(results), stored_basis(results)
    systems = basis.get("systems") or _named_systems(study)
    of_method = study.method_settings.assumptions(systems)
    if not study.method.has_satellites:
        return of_method
    found = {"receiver": ""} | ({"operation": _operation(results, study)} if study.method.has_cases else {})
    if isinstance(plan := study.users.trajectory, FlightPlan) and plan.alternates and not plan.check_alternate_legs:
        found["alternates"] = "The legs to the alternates are not checked."
    found["signals"] = f"The signals are {_signals(study, systems)}.{l5_remarks(study, basis)}"
    found["constellations"] = _constellations(systems)
    return found | {"mask": _mask(study, systems)} | of_method


def limits_text(results: xr.Dataset) -> str:
    """The limits that a case is held against, such as "VPL ≤ 35 m, HPL ≤ 40 m". Empty where no limit applies."""
    limits = {symbol(name): limit for name, limit in judged_limits(results).items()}
    return ", ".join(
        f"{name} ≤ the {limit.upper()} of the place" if isinstance(limit, str) else f"{name} ≤ {limit:g} m"
        for name, limit in limits.items()
        if limit
    )


def l5_remarks(study: BaseStudy, basis: Document) -> str:
    """Sentences, each after a space, on the satellites that may not send L5."""
    remarks, who = "", "The prediction" if study.observations else "The study"
    if count := basis.get("satellites_without_l5"):
        is_left_out = study.orbits.only_with_signals
        remarks += f" {who} {'leaves out' if is_left_out else 'counts'} the satellites that send no L5 ({count})"
        remarks += "." if is_left_out else ", as if they did."
    if count := basis.get("satellites_of_unknown_signals"):
        remarks += f" {who} counts those whose signals are not known ({count})."
    return remarks


def _signals(study: BaseStudy, systems: list[str]) -> str:
    names: dict[str, list[str]] = {}
    for system in systems or ["gps"]:
        names.setdefault(_SIGNALS[study.method.signals_of(study, system)], []).append(system_name(system))
    return "; ".join(signals + f" for {joined(whose)}" * (len(names) > 1) for signals, whose in names.items())


def operation_name(study: BaseStudy) -> str:
    """The study's operation, and whether its limits are still that operation's."""
    limits, operation = study.limits, study.limits.operation or "none"
    is_changed = any(getattr(limits, key) != limit_m for key, limit_m in OPERATIONS[operation].items())
    return OPERATION_NAMES[operation] + ", with changed limits" * is_changed


def _operation(results: xr.Dataset, study: BaseStudy) -> str:
    name, plan = operation_name(study), study.users.trajectory
    if isinstance(plan, FlightPlan):
        route = " and ".join(dict.fromkeys(OPERATION_NAMES[phase] for phase in (plan.terminal, plan.enroute)))
        return f"The operation at each arrival is {name}. The route has the {route} limits."
    return f"The operation is {name}: {limits_text(results) or 'no limit applies'}."


def _named_systems(study: BaseStudy) -> list[str]:
    """The systems of a store that does not record them. Empty unless the study's keys name every one."""
    named = [
        system_of_built_in(source) if source in BUILT_INS else getattr(source, "system", None)
        for source in study.orbits.sources
    ]
    known = study.orbits.systems or (() if None in named else named)
    return [system for system in study.orbits.known_systems if system in known]


def _constellations(systems: list[str]) -> str:
    if not systems:
        return "The constellations are those of the orbit files."
    names = joined(system_name(system) for system in systems)
    return f"The constellations are {names}." if systems[1:] else f"The constellation is {names} alone."


def _mask(study: BaseStudy, systems: list[str]) -> str:
    visibility = study.visibility
    masks_deg = {system_name(system): visibility.mask_of(system) for system in systems or REAL_SYSTEMS}
    masks = joined(f"{mask_deg:g}° for {name}" for name, mask_deg in masks_deg.items())
    if len(set(masks_deg.values())) == 1:
        masks = f"{max(masks_deg.values()):g}°"
    terrain = "terrain that is made up, and is no real place" if MADE_UP_VALLEY in visibility.terrain else "terrain"
    obstacles = [terrain] * bool(visibility.terrain) + ["a horizon table"] * bool(visibility.horizon)
    beside = "" if study.observations else f", with {joined(obstacles) or 'no terrain'}"
    return f"The elevation mask is {masks}{beside}."
