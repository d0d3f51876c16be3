"""When keys of `[araim]` have no effect."""

from collections.abc import Iterator

from fastint.engine.no_effect import absent_systems
from fastint.inputs.gathering import load_inputs
from fastint.methods.araim.integrity_data import ICAO_DEFAULTS
from fastint.study.base import SYSTEMS
from fastint.study.model import Study
from fastint.study.no_effect import NoEffect


def without_effect(study: Study) -> Iterator[NoEffect]:
    """The keys that this study does not use."""
    settings, inputs = study.araim, load_inputs(study)
    yield from absent_systems("araim", inputs)
    for name in settings.satellites:
        if (satellite := inputs.orbits.id_of(name)) not in inputs.orbits.ids:
            key = "only_with_signals" if satellite in inputs.orbits.unusable else "exclude"
            yield NoEffect("araim.satellites", name, because=f"orbits.{key} leaves it out")
    yield from unused_by_settings(study)


def _rates_beside_priors(study: Study) -> Iterator[NoEffect]:
    """Where the probability is given too, a rate only gives the fault's duration, which needs an exposure."""
    for system in () if study.araim.exposure_h else SYSTEMS:
        for kind in ("sat", "const"):
            if f"p_{kind}" in getattr(study.araim, system).model_fields_set:
                yield NoEffect(f"araim.{system}", f"rate_{kind}_per_h", because=f"p_{kind} is given, with no exposure")


def unused_by_settings(study: Study) -> Iterator[NoEffect]:
    """Those that other keys turn off, whatever the satellites."""
    yield from _rates_beside_priors(study)
    settings = study.araim
    if not settings.optimise:
        keys = ("optimise_sigma_vert_m", "optimise_sigma_hor_m", "optimise_above_hpl_m")
        yield NoEffect("araim", *keys, because="araim.optimise is off")
    if settings.exclusion:
        yield NoEffect("araim", "reserve_for_exclusion", because="araim.exclusion shares the budget out already")
    elif not settings.reserve_for_exclusion:
        yield NoEffect("araim", "exclude_constellations", because="araim.exclusion is off")
    if settings.n_es_integrity == 1:
        yield NoEffect("araim", "cap_by_exposure", because="araim.n_es_integrity is 1")
    if not settings.exposure_h:
        tables = {system: getattr(settings, system) for system in SYSTEMS}
        for name, table in (tables | {f"satellites.{name}": own for name, own in settings.satellites.items()}).items():
            for kind in ("sat", "const"):
                by_rate = getattr(table, f"rate_{kind}_per_h", None) or (
                    settings.integrity_data and name in ICAO_DEFAULTS
                )
                if not by_rate or f"p_{kind}" in table.model_fields_set:
                    yield NoEffect(f"araim.{name}", f"mfd_{kind}_h", because="araim.exposure_h is 0")
