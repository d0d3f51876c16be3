"""Which faults ARAIM monitors (ARAIM Algorithm Description Document 4.2)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import prod

import numpy as np

ALWAYS_MONITORED = 1e-7


@dataclass(frozen=True)
class Mode:
    """A fault hypothesis: the satellites that it removes, and its prior at an instant and over the exposure."""

    removed: frozenset[int]
    prior: float
    exposure_prior: float


def fault_events(
    constellation: np.ndarray,
    p_sat: np.ndarray,
    p_sat_exposure: np.ndarray,
    p_const: np.ndarray,
    p_const_exposure: np.ndarray,
) -> tuple[list[Mode], list[Mode]]:
    """The independent events: one a satellite, and one a constellation in view.

    `constellation` gives each satellite's index into the two constellation arrays.
    """
    satellites = [Mode(frozenset([i]), p_sat[i], p_sat_exposure[i]) for i in range(len(constellation))]
    constellations = [
        Mode(frozenset(np.flatnonzero(constellation == c).tolist()), p_const[c], p_const_exposure[c])
        for c in np.unique(constellation)
    ]
    return satellites, constellations


def monitored_modes(
    satellites: Sequence[Mode],
    constellations: Sequence[Mode],
    p_thres: float,
    consolidation: float,
    p_exclusion_thres: float = 1.0,
) -> tuple[list[Mode], float]:
    """The modes to monitor, and the probability over the exposure of all other faults."""
    events = [*satellites, *constellations]
    no_fault = prod(1 - event.prior for event in events)
    no_exposure_fault = prod(1 - event.exposure_prior for event in events)
    modes = [
        Mode(
            frozenset().union(*(event.removed for event in together)),
            no_fault * prod(event.prior / (1 - event.prior) for event in together),
            no_exposure_fault * prod(event.exposure_prior / (1 - event.exposure_prior) for event in together),
        )
        for size in range(1, _most_simultaneous(events, p_thres) + 1)
        for together in combinations(events, size)
    ]
    modes = _consolidate(modes, range(len(satellites), len(events)), consolidation)
    modes.sort(key=lambda mode: len(mode.removed))

    monitored = [mode for mode in modes if mode.exposure_prior > ALWAYS_MONITORED]
    unmonitored = 1 - no_exposure_fault - sum(mode.exposure_prior for mode in monitored)
    likely = [mode for mode in modes if mode.prior > p_exclusion_thres]
    for mode in modes:
        if mode.exposure_prior <= ALWAYS_MONITORED and unmonitored > p_thres:
            if any(len(mode.removed | other.removed) == len(satellites) for other in likely):
                continue  # Excluding that likely fault would leave nothing to test this one with.
            monitored.append(mode)
            unmonitored -= mode.exposure_prior
    return merge_equal(monitored), max(unmonitored, 0.0)


def merge_equal(modes: Iterable[Mode]) -> list[Mode]:
    """One mode for each set of removed satellites, with the priors summed."""
    merged: dict[frozenset[int], Mode] = {}
    for mode in modes:
        merged[mode.removed] = _absorb(merged[mode.removed], mode) if mode.removed in merged else mode
    return list(merged.values())


def after_exclusion(modes: Iterable[Mode], excluded: frozenset[int]) -> list[Mode]:
    """The modes left once some satellites are excluded. A fault of those alone joins the fault-free hypothesis."""
    rest = (Mode(mode.removed - excluded, mode.prior, mode.exposure_prior) for mode in modes)
    return merge_equal(mode for mode in rest if mode.removed)


def without(weight: np.ndarray, mode: Mode) -> np.ndarray:
    """The weights with a mode's satellites removed."""
    kept = weight.copy()
    kept[list(mode.removed)] = 0.0
    return kept


def _absorb(mode: Mode, other: Mode) -> Mode:
    return Mode(mode.removed, mode.prior + other.prior, mode.exposure_prior + other.exposure_prior)


def _most_simultaneous(events: Sequence[Mode], p_thres: float) -> int:
    count_probability = np.ones(1)
    for event in events:
        count_probability = np.convolve(count_probability, [1 - event.exposure_prior, event.exposure_prior])
    size = 2
    while count_probability[size + 1 :].sum() > p_thres:
        size += 1
    return size


def _consolidate(modes: list[Mode], constellation_modes: range, consolidation: float) -> list[Mode]:
    kept = dict(enumerate(modes))
    for c in constellation_modes:
        whole = modes[c]
        for k, mode in enumerate(modes):
            if k != c and mode.removed <= whole.removed and mode.prior < consolidation * whole.prior:
                kept[c] = _absorb(kept[c], kept.pop(k))
    return list(kept.values())
