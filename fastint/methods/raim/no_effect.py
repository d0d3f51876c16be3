"""When keys of `[raim]` have no effect."""

from collections.abc import Iterator

from fastint.methods.raim.settings import RECEIVERS
from fastint.study.model import Study
from fastint.study.no_effect import NoEffect


def without_effect(study: Study) -> Iterator[NoEffect]:
    """The keys that this study does not use."""
    settings = study.raim
    unused_sigma = "ura_m" if settings.errors == "constant" else "sigma_m"
    yield NoEffect("raim", unused_sigma, because=f'raim.errors is "{settings.errors}"')
    preset = RECEIVERS[settings.receiver]
    if settings.model_fields_set >= preset.keys():
        yield NoEffect("raim", "receiver", because=f"all that it presets is given: {' and '.join(preset)}")
