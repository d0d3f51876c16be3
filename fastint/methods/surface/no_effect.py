"""When keys of `[surface]` have no effect."""

from collections.abc import Iterator

from fastint.inputs.gathering import load_inputs
from fastint.methods.surface.scenarios import chosen_scenarios
from fastint.methods.surface.settings import SCENARIOS
from fastint.study.base import SYSTEMS
from fastint.study.model import Study
from fastint.study.no_effect import NoEffect


def without_effect(study: Study) -> Iterator[NoEffect]:
    """The keys that this study does not use."""
    settings = study.surface
    chosen = [SCENARIOS[name] for name in chosen_scenarios(settings, load_inputs(study).orbits.systems)[0]]
    for service in ("gast_d", "gast_f"):
        if all(scenario.service != service for scenario in chosen):
            yield NoEffect("surface", service, because="no scenario has that service")
    for system in SYSTEMS:
        if all(system not in scenario.systems for scenario in chosen):
            for table in ("surface", "visibility.masks_deg"):
                yield NoEffect(table, system, because=f"no scenario uses {system}")
    if all(len(scenario.systems) == 1 for scenario in chosen):
        yield NoEffect("surface.monitor", "projection_dual", because="no scenario uses galileo")
    if all(len(scenario.systems) > 1 for scenario in chosen):
        yield NoEffect("surface.monitor", "projection_gps", because="no scenario uses GPS alone")
    if all(scenario.dual_frequency for scenario in chosen):
        keys = ("sigma_vig_mm_km", "distance_m")
        yield NoEffect("surface", *keys, because="two frequencies remove the ionosphere in every scenario")
    if not settings.sensors.doppler:
        yield NoEffect("surface.sensors", "doppler_m_s", because="surface.sensors.doppler is off")
    if settings.start_sigma_m is not None:
        yield NoEffect(
            "surface", "multipath_bound", "sensors", because="surface.start_sigma_m stands in for the filter"
        )
    if settings.start_sigma_m is not None or settings.multipath_bound != "exact":
        for service in ("gast_d", "gast_f"):
            yield NoEffect(f"surface.{service}", "design_tau_s", because='only the filter of the "exact" bound has it')
