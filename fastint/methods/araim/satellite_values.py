"""Each satellite's integrity data in a study, from its constellation's table and from any values given for it alone."""

import warnings
from collections.abc import Sequence

import numpy as np

from fastint.errors import InputError, InputWarning
from fastint.inputs.gathering import StudyInputs
from fastint.methods.araim.integrity_data import ICAO_DEFAULTS, prior_and_duration
from fastint.methods.araim.satellite_table import read_satellite_table
from fastint.methods.araim.settings import AraimSettings
from fastint.study.loading import changed
from fastint.study.model import BaseStudy

_KEYS = ("ura_m", "ure_m", "bias_m", "bias_acc_m", "p_sat", "mfd_sat_h")


def satellite_values(study: BaseStudy, inputs: StudyInputs) -> dict[str, np.ndarray]:
    """By key, a value for each satellite of the orbits."""
    return overlaid(
        AraimSettings.of(study), _values_by_satellite(study, inputs), inputs.orbits.ids, inputs.orbits.systems
    )


def read_values_file(study: BaseStudy) -> dict[str, dict[str, float]]:
    """By satellite, the values of `araim.satellites_file`, if there is one."""

    if not (path := AraimSettings.of(study).satellites_file):
        return {}
    by_satellite = read_satellite_table(path, (*_KEYS, "rate_sat_per_h"))
    changed(study, {"araim.satellites": by_satellite}, path)  # Checks their ranges.
    return by_satellite


def overlaid(
    settings: AraimSettings, by_satellite: dict[str, dict[str, float]], ids: Sequence[str], systems: Sequence[str]
) -> dict[str, np.ndarray]:
    """By key, each satellite's value in `by_satellite`, or else its constellation's."""
    rows = []
    for system in dict.fromkeys(systems):
        if settings.integrity_data and system not in ICAO_DEFAULTS:
            _check_is_given(settings, system)
    for name, system in zip(ids, systems, strict=True):
        shared, written = vars(getattr(settings, system)), by_satellite.get(name, {})
        try:
            priors = prior_and_duration("sat", written, {key: shared[key] for key in ("p_sat", "mfd_sat_h")})
        except ValueError as error:
            where = "araim.satellites" if name in settings.satellites else settings.satellites_file
            raise InputError(f"{where}: {name}: {error}") from None
        rows.append(shared | written | priors)
    return {key: np.array([row[key] for row in rows]) for key in _KEYS}


def warn_if_never_available(settings: AraimSettings, systems: tuple[str, ...], p_const: np.ndarray) -> None:
    """`p_const` is each system's prior over the exposure."""
    budget, all_fail = settings.phmi_vert + settings.phmi_hor, float(np.prod(p_const))
    if all_fail >= budget:
        cures = f"Add a constellation, or lower {' or '.join(f'araim.{system}.p_const' for system in systems)}."
        if "gps" in systems and not settings.integrity_data:
            cures += ' araim.integrity_data = "icao" gives the standard default values, in which that of GPS is 1e-8.'
        warnings.warn(
            f"This study can never be available: a fault of all of {' and '.join(systems)} leaves nothing to check it "
            f"with, and its probability, {all_fail:.2g}, is not under the integrity budget, {budget:.2g}. {cures}",
            InputWarning,
            stacklevel=2,
        )


def _check_is_given(settings: AraimSettings, system: str) -> None:
    if "ura_m" not in getattr(settings, system).model_fields_set:
        raise InputError(
            f'araim.integrity_data: "{settings.integrity_data}" has no values for {system}. '
            f"Give araim.{system}.ura_m and its other values, or leave {system} out of the orbits."
        )


def _values_by_satellite(study: BaseStudy, inputs: StudyInputs) -> dict[str, dict[str, float]]:
    """The per-satellite values of the table file, overlaid with those of the study."""
    settings, by_satellite = AraimSettings.of(study), read_values_file(study)
    if absent := [name for name in by_satellite if name not in {*inputs.orbits.ids, *inputs.orbits.unusable}]:
        where = settings.satellites_file
        if len(absent) == len(by_satellite):
            raise InputError(f"{where}: none of its satellites is in the study's orbits. Check the ids.")
        warnings.warn(f"{where}: {', '.join(absent)} not in the orbits.", InputWarning, stacklevel=2)
    for written, values in settings.satellites.items():
        name = inputs.orbits.id_of(written)
        if written not in study.orbits.exclude and name not in inputs.orbits.unusable:
            inputs.satellite_index(name, "araim.satellites")
        by_satellite[name] = by_satellite.get(name, {}) | values.model_dump(exclude_none=True)
    return by_satellite
