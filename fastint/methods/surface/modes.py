"""The subsets that RRAIM solves, for each count of satellites in each constellation."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fastint.errors import InputError
from fastint.methods.surface.problem import SYSTEMS, fault_priors
from fastint.methods.surface.settings import SubPhase, SurfaceSettings
from fastint_kernels.araim import fault_modes
from fastint_kernels.core.bits import unpack

MOST_CANDIDATES = 5000


class MonitoredModes(NamedTuple):
    """The monitored modes of satellites in order of constellation."""

    removed: np.ndarray
    """(mode, satellite)"""
    prior: np.ndarray
    unmonitored: float
    p_fault: float


def monitored_modes(
    counts: tuple[int, ...], settings: SurfaceSettings, phase: SubPhase, coasting_s: float
) -> MonitoredModes:
    """The modes of equation 17, chosen as ARAIM chooses them."""
    p_sat, p_const = fault_priors(settings, coasting_s)
    p_thres = settings.unmonitored_share * settings.h2_coasting_share * phase.integrity_risk
    return _chosen(counts, tuple(p_sat), tuple(p_const), p_thres, settings.consolidation)


def check_mode_count(counts: np.ndarray, settings: SurfaceSettings) -> None:
    """Refuses priors that would need too many modes with this many satellites of each system."""
    if not (longest_s := max(settings.coasting_s, default=0)):
        return
    p_sat, p_const = fault_priors(settings, longest_s)
    events = np.append(np.repeat(p_sat, counts), p_const[counts > 0])
    risk = min(phase.integrity_risk for phase in settings.sub_phases) * settings.h2_coasting_share
    size = int(fault_modes.most_simultaneous(events[None], settings.unmonitored_share * risk)[0])
    if (count := fault_modes.possible_mode_count(len(events), size)) > MOST_CANDIDATES:
        raise InputError(
            f"surface: with {counts.sum()} satellites in view, these fault rates need {count:,} fault modes "
            f"of up to {size} faults, and the limit is {MOST_CANDIDATES:,}. Lower the rates, "
            "fault_duration_s or coasting_s, or raise the integrity risks."
        )


@lru_cache(maxsize=8192)
def _chosen(
    counts: tuple[int, ...], p_sat: tuple[float, ...], p_const: tuple[float, ...], p_thres: float, consolidation: float
) -> MonitoredModes:
    constellation = np.repeat(np.arange(len(SYSTEMS)), counts)
    if not len(constellation):
        return MonitoredModes(np.zeros((0, 0), bool), np.zeros(0), 0.0, 1.0)
    priors = np.array(p_sat)[constellation]
    events = fault_modes.Events(constellation[None], np.array([[priors]] * 2), np.array([p_const] * 2))
    modes = fault_modes.monitored_modes(events, p_thres, consolidation)
    removed = unpack(modes.removed[0], len(constellation))
    real = removed.any(axis=1)
    return MonitoredModes(removed[real], modes.prior[0, 0, real], float(modes.unmonitored[0]), priors.sum())
