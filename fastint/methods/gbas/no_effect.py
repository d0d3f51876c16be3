"""When keys of `[gbas]` have no effect."""

from collections.abc import Iterator

from fastint.methods.gbas.settings import GbasSettings, GroundModel
from fastint.study.model import Study
from fastint.study.no_effect import NoEffect


def without_effect(study: Study) -> Iterator[NoEffect]:
    """The keys that this study does not use."""
    settings = study.gbas
    if not settings.screening:
        yield NoEffect("gbas", "s_vert_limit", "s_vert_pair_limit", "d_v_limit_m", because="gbas.screening is off")
    if not settings.critical:
        yield NoEffect("gbas", "mtbo_h", "exposure_s", because="gbas.critical is off")
    elif study.output.statistics_only or not study.output.levels:
        because = "[output] does not keep the critical satellites"
        yield NoEffect("gbas", "critical", "mtbo_h", "exposure_s", because=because)
    if not settings.ephemeris_p:
        yield NoEffect("gbas", "k_md_e", because="gbas.ephemeris_p is 0, which turns that bound off")
    if settings.k_ffmd and settings.k_md:
        yield NoEffect("gbas", "p_hmi", because="gbas.k_ffmd and gbas.k_md are given")
    if settings.station:
        yield NoEffect("gbas", "distance_m", "height_m", because="gbas.station gives each user's own")
    elif not settings.height_m:
        yield NoEffect("gbas", "sigma_n", "scale_height_m", because="gbas.height_m is 0")
    if settings.alert_limits == "fixed":
        yield NoEffect("gbas", "threshold", "gpip", because='gbas.alert_limits is "fixed"')
    if isinstance(settings.gad, GroundModel) and not settings.gad.low:
        yield NoEffect("gbas.gad", "split_deg", because="gbas.gad has no `low` branch")
    yield from _by_service(settings)


def _by_service(settings: GbasSettings) -> Iterator[NoEffect]:
    if settings.signals == "l1l5":
        keys = ["sigma_vig_mm_km", "iono_tau_s", "long_smoothing_s", "speed_m_s"]
        if not settings.ephemeris_p and settings.alert_limits == "fixed":
            keys.append("distance_m")
        yield NoEffect("gbas", *keys, because="two frequencies remove the ionosphere")
    if not settings.dual_smoothing:
        keys = ["short_smoothing_s", "multipath_tau_s", "d_model", "k_d", "ground_smoothing"]
        yield NoEffect("gbas", *keys, because=f"GAST {settings.gast} has one smoothing filter")
        if "iono_tau_s" in settings.model_fields_set:
            yield NoEffect("gbas", "long_smoothing_s", because="gbas.iono_tau_s is given")
    elif settings.d_model == "iono":
        yield NoEffect("gbas", "multipath_tau_s", because='gbas.d_model is "iono"')
