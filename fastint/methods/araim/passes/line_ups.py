"""Line-ups: cases whose satellites have the same priors have the same fault modes, wherever those satellites are."""

from itertools import product
from typing import NamedTuple

import numpy as np

from fastint.engine.batching import padded_last
from fastint.errors import InputError
from fastint.methods.araim.settings import AraimSettings
from fastint_kernels.araim.fault_modes import (
    EXPOSURE,
    Candidates,
    Events,
    Modes,
    candidates_of,
    monitored_modes,
    most_simultaneous,
    possible_mode_count,
)

MOST_MODES = 20_000


class ModeRules(NamedTuple):
    """The keys of `[araim]` that decide, with the priors, which modes and candidates there are."""

    p_thres: float
    consolidation: float
    p_exclusion_thres: float
    exclusion: bool
    exclude_constellations: bool
    reserve_for_exclusion: bool
    cap_by_exposure: bool


class LineUpModes(NamedTuple):
    """The modes that ARAIM monitors, and the candidates that it may exclude, for some line-ups."""

    constellation: np.ndarray
    """(line-up, slot); -1 in an unused slot."""
    modes: Modes
    candidates: Candidates

    def of(self, rows: np.ndarray) -> "LineUpModes":
        """The same for some of the line-ups."""
        removed, prior, unmonitored = self.modes
        candidates = Candidates(*(part[..., rows] for part in self.candidates))
        return LineUpModes(
            self.constellation[rows], Modes(removed[rows], prior[:, rows], unmonitored[rows]), candidates
        )


def check_mode_count(exposure_prior: np.ndarray, p_thres: float, limit: int = MOST_MODES) -> int:
    """The most modes that events (line-up, event) could need; an error if that is absurd."""
    size, events = int(most_simultaneous(exposure_prior, p_thres).max()), exposure_prior.shape[1]
    count = possible_mode_count(events, size)
    if count > limit:
        raise InputError(
            f"araim: these priors call for up to {size} faults at once, which is {count:,} fault modes for each "
            f"geometry; the limit is {MOST_MODES:,}. Lower p_sat, p_const or exposure_h, or raise araim.p_thres."
        )
    return count


class LineUps:
    """Plans the fault modes of a study's line-ups.

    A prior group is consecutive satellites of one constellation that have equal priors. Commonly it is the whole
    constellation. A line-up is how many satellites of each group are in view.

    Args:
        constellation: (satellite,), in rising order.
        p_sat: (instant/exposure, satellite).
        p_const: (instant/exposure, constellation).
        settings: The `[araim]` table.
    """

    def __init__(
        self, constellation: np.ndarray, p_sat: np.ndarray, p_const: np.ndarray, settings: AraimSettings
    ) -> None:
        self.p_sat, self.p_const, self.constellations = p_sat, p_const, p_const.shape[1]
        self.rules = ModeRules(*(getattr(settings, key) for key in ModeRules._fields))
        self.key = (self.rules, *(values.tobytes() for values in (constellation, p_sat, p_const)))
        """Equal for two variants that have the same fault modes."""
        differs = (np.diff(constellation) != 0) | (np.diff(p_sat) != 0).any(axis=0)
        self.prior_group = np.cumsum(np.append(0, differs))
        """Of each satellite."""
        # A last group, with no constellation and no prior, fills the unused slots.
        first = np.flatnonzero(np.append(True, differs))
        self._group_constellation = np.concatenate([constellation[first], [-1]])
        self._group_p_sat = padded_last(p_sat[:, first], len(first) + 1)

    def candidates_for(self, satellites: np.ndarray) -> np.ndarray:
        """How many candidates go with so many slots, all in view among them."""
        wide = self.constellations * self.rules.exclude_constellations
        return 1 + (wide + satellites) * self.rules.exclusion

    def most_modes(self, counts: np.ndarray, limit: int = MOST_MODES) -> int:
        """How many modes the choice for any of these line-ups (line-up, prior group) is made from."""
        p_sat = self._group_p_sat[EXPOSURE, self._groups(counts, counts.sum(axis=1).max())]
        exposure_prior = np.hstack([p_sat, np.tile(self.p_const[EXPOSURE], (len(counts), 1))])
        return check_mode_count(exposure_prior, self.rules.p_thres, limit)

    def events(self, counts: np.ndarray, slots: int) -> Events:
        """The satellites of some line-ups (line-up, prior group), laid out in so many slots."""
        group = self._groups(counts, slots)
        return Events(self._group_constellation[group], self._group_p_sat[:, group], self.p_const)

    def plan(self, counts: np.ndarray, slots: int) -> LineUpModes:
        """The modes and candidates of some line-ups (line-up, prior group), in so many slots."""
        rules, trimmed = self.rules, self.events(counts, max(counts.sum(axis=1).max(), 1))
        modes = monitored_modes(trimmed, rules.p_thres, rules.consolidation, rules.p_exclusion_thres)
        return self.with_candidates(self.events(counts, slots), modes)

    def with_candidates(self, events: Events, modes: Modes) -> LineUpModes:
        """Some line-ups' modes, with their candidates for exclusion."""
        rules = self.rules
        options = (rules.exclusion, rules.exclude_constellations, rules.reserve_for_exclusion)
        candidates = candidates_of(events, modes.unmonitored, *options)
        modes = modes._replace(removed=padded_last(modes.removed, len(candidates.excluded)))
        return LineUpModes(events.constellation, modes, candidates)

    @staticmethod
    def _groups(counts: np.ndarray, slots: int) -> np.ndarray:
        """(line-up, slot): each slot's prior group; one past the last in an unused slot."""
        counts = np.column_stack([counts, slots - counts.sum(axis=1)])
        return np.repeat(np.tile(np.arange(counts.shape[1]), len(counts)), counts.ravel()).reshape(len(counts), slots)


def distinct(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct line-ups among (case, prior group), fewest satellites first, and each case's place among them."""
    label = counts.sum(axis=1, dtype=np.int64)
    for column in counts.T:
        label = label * (int(column.max()) + 1) + column
        if label.max() > len(label):
            label = np.unique(label, return_inverse=True)[1]
    label = (np.cumsum(np.bincount(label) > 0) - 1).take(label)
    example = np.empty(label.max() + 1, int)
    example[label] = np.arange(len(label))
    return counts[example], label


def neighbours(line_ups: np.ndarray) -> np.ndarray:
    """These line-ups (line-up, prior group), and all within one satellite in each group, fewest satellites first.

    None has more satellites than the fullest of these, or fewer than the thinnest.
    """
    steps = np.array(list(product((-1, 0, 1), repeat=line_ups.shape[1])), line_ups.dtype)
    near = (line_ups[:, None] + steps).reshape(-1, line_ups.shape[1])
    satellites, met = near.sum(axis=1), line_ups.sum(axis=1)
    return distinct(near[(near >= 0).all(axis=1) & (met.min() <= satellites) & (satellites <= met.max())])[0]
