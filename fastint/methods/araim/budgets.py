"""ARAIM's settings as the numbers that its kernels take."""

from functools import lru_cache

import numpy as np

from fastint.methods.araim.settings import AraimSettings
from fastint.methods.gaussian import tail_multiplier
from fastint_kernels.araim.levels import Budgets
from fastint_kernels.araim.mode_tables import ModeTable


def over_exposure(prior: np.ndarray, duration_h: np.ndarray, exposure_h: float) -> np.ndarray:
    """Priors at an instant, and over the exposure, along a new first axis."""
    return np.array([prior, np.minimum(prior * (1 + exposure_h / duration_h), 1 - 1e-9)])


def budgets_for(settings: AraimSettings, table: ModeTable) -> Budgets:
    """With threshold multipliers for as many modes as the table can hold."""
    horizontal, vertical = (
        _multipliers(pfa / settings.n_es_continuity, table.most_modes)
        for pfa in (settings.pfa_hor / 4, settings.pfa_vert / 2)
    )
    sigma_m = np.array([settings.optimise_sigma_hor_m] * 2 + [settings.optimise_sigma_vert_m])
    return Budgets(
        integrity=np.array([settings.phmi_hor / 2] * 2 + [settings.phmi_vert]) / settings.n_es_integrity,
        phmi=settings.phmi_hor + settings.phmi_vert,
        k_fa=np.array([horizontal, horizontal, vertical]),
        p_emt=settings.p_emt,
        optimise_sigma_m=sigma_m if settings.optimise else None,
    )


@lru_cache(maxsize=64)
def _multipliers(probability: float, most_modes: int) -> np.ndarray:
    return np.array([tail_multiplier(probability / max(modes, 1)) for modes in range(most_modes + 1)])
