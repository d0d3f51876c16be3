"""Line-ups: cases whose satellites have the same priors have the same fault modes, wherever those satellites are."""

from typing import NamedTuple

import numpy as np

from fastint.engine.batching import padded_last
from fastint.errors import InputError
from fastint.methods.araim.settings import AraimSettings
from fastint_kernels.araim.candidates import Candidates, candidates_of
from fastint_kernels.araim.fault_modes import Events, Modes, candidate_count, monitored_modes, most_simultaneous

MOST_MODES = 20_000


class LineUpModes(NamedTuple):
    """What ARAIM does for some line-ups."""

    constellation: np.ndarray
    """(line-up, slot); -1 in an unused slot."""
    modes: Modes
    candidates: Candidates

    def of(self, rows: np.ndarray) -> "LineUpModes":
        """For some of them."""
        removed, prior, unmonitored = self.modes
        candidates = Candidates(*(part[..., rows] for part in self.candidates))
        return LineUpModes(
            self.constellation[rows], Modes(removed[rows], prior[:, rows], unmonitored[rows]), candidates
        )


def check_mode_count(exposure_prior: np.ndarray, p_thres: float, limit: int = MOST_MODES) -> int:
    """The most modes that events (line-up, event) could need; an error if that is absurd."""
    size, events = int(most_simultaneous(exposure_prior, p_thres).max()), exposure_prior.shape[1]
    count = candidate_count(events, size)
    if count > limit:
        raise InputError(
            f"araim: these priors call for up to {size} faults at once, which is {count:,} fault modes for each "
            f"geometry; the limit is {MOST_MODES:,}. Lower p_sat, p_const or exposure_h, or raise araim.p_thres."
        )
    return count


class LineUps:
    """A line-up is how many satellites of each run are in view; a run is consecutive satellites with equal priors."""

    def __init__(
        self, constellation: np.ndarray, p_sat: np.ndarray, p_const: np.ndarray, settings: AraimSettings
    ) -> None:
        """Priors are (instant/exposure, satellite) and (instant/exposure, constellation)."""
        differs = (np.diff(constellation) != 0) | (np.diff(p_sat) != 0).any(axis=0)
        first = np.flatnonzero(np.append(True, differs))
        self.run = np.cumsum(np.append(0, differs))
        """Each satellite's run."""
        self._constellation, self._p_sat = (
            np.append(constellation[first], -1),
            padded_last(p_sat[:, first], len(first) + 1),
        )
        self._p_const, self.settings = p_const, settings
        self.constellations = p_const.shape[1]

    def candidates_for(self, satellites: np.ndarray) -> np.ndarray:
        """How many candidates go with so many slots, all in view among them."""
        wide = self.constellations * self.settings.exclude_constellations
        return 1 + (wide + satellites) * self.settings.exclusion

    def most_modes(self, counts: np.ndarray, limit: int = MOST_MODES) -> int:
        """How many modes the choice for any of these line-ups (line-up, run) is made from."""
        p_sat = self._p_sat[1, self._runs(counts, counts.sum(axis=1).max())]
        exposure_prior = np.hstack([p_sat, np.tile(self._p_const[1], (len(counts), 1))])
        return check_mode_count(exposure_prior, self.settings.p_thres, limit)

    def events(self, counts: np.ndarray, slots: int) -> Events:
        """For line-ups (line-up, run)."""
        run = self._runs(counts, slots)
        return Events(self._constellation[run], self._p_sat[:, run], self._p_const)

    def plan(self, counts: np.ndarray, slots: int) -> LineUpModes:
        """For the same."""
        settings, trimmed = self.settings, self.events(counts, max(counts.sum(axis=1).max(), 1))
        modes = monitored_modes(trimmed, settings.p_thres, settings.consolidation, settings.p_exclusion_thres)
        return self.with_candidates(self.events(counts, slots), modes)

    def with_candidates(self, events: Events, modes: Modes) -> LineUpModes:
        settings = self.settings
        options = (settings.exclusion, settings.exclude_constellations, settings.reserve_for_exclusion)
        candidates = candidates_of(events, modes.unmonitored, *options)
        modes = modes._replace(removed=padded_last(modes.removed, len(candidates.excluded)))
        return LineUpModes(events.constellation, modes, candidates)

    @staticmethod
    def _runs(counts: np.ndarray, slots: int) -> np.ndarray:
        """(line-up, slot): each slot's run; one past the last in an unused slot."""
        counts = np.column_stack([counts, slots - counts.sum(axis=1)])
        return np.repeat(np.tile(np.arange(counts.shape[1]), len(counts)), counts.ravel()).reshape(len(counts), slots)


def distinct(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows, fewest satellites first, and each row's place among them."""
    label = counts.sum(axis=1, dtype=np.int64)
    for column in counts.T:
        label = label * (int(column.max()) + 1) + column
        if label.max() > len(label):
            label = np.unique(label, return_inverse=True)[1]
    label = (np.cumsum(np.bincount(label) > 0) - 1).take(label)
    example = np.empty(label.max() + 1, int)
    example[label] = np.arange(len(label))
    return counts[example], label
