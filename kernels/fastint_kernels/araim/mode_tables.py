"""Fault modes laid out for the ARAIM kernels, in arrays whose shapes seldom change."""

from typing import NamedTuple

import numpy as np

from fastint_kernels.araim.fault_modes import Modes, after_exclusion
from fastint_kernels.core.bits import WORD_BITS, unpack
from fastint_kernels.core.types import Operand

GROUP = 4
"""Modes with no short cut are solved this many at a time."""
LEAST_PAIRED = 32 * GROUP
"""The least capacity of a table that has pairs."""


class ModeTable(NamedTuple):
    """Axes are (candidate, ..., line-up). Candidate 0 is all in view, and j + 1 excludes slot j."""

    single_prior: Operand
    """(candidate, 2, slot, line-up); -1 where that satellite's fault is not a mode of its own."""
    pair_prior: Operand | None
    """(candidate, distance - 1, 2, slot, line-up): the same with the slot that far ahead. None if never needed."""
    removed: Operand
    """(candidate, group, word, mode, line-up): all other modes."""
    prior: Operand
    """(candidate, group, 2, mode, line-up)"""
    others: Operand
    """(candidate, line-up): how many of those there are."""
    unmonitored: Operand
    """(candidate, line-up)"""

    @property
    def most_modes(self) -> int:
        """How many a candidate could have."""
        slots, (_, groups, _, group, _) = self.single_prior.shape[2], self.removed.shape
        return slots + groups * group + (0 if self.pair_prior is None else self.pair_prior.shape[1] * slots)


def mode_table(modes: Modes, slots: int, capacity: int, exclusion: bool) -> ModeTable:
    """Splits modes into single satellites and pairs, which have a short cut, and the rest."""
    words, line_ups = -(-slots // WORD_BITS), len(modes.removed)
    modes = modes._replace(removed=np.pad(modes.removed, ((0, 0), (0, 0), (0, words - modes.removed.shape[-1]))))
    candidates = [modes, *(after_exclusion(modes, j) for j in range(slots if exclusion else 0))]
    paired = capacity >= LEAST_PAIRED
    group = GROUP if paired else capacity
    nearby_prior = np.full((len(candidates), 1 + paired * (slots // 2), 2, slots, line_ups), -1.0)
    removed = np.zeros((len(candidates), capacity // group, words, group, line_ups), np.uint64)
    prior = np.zeros((len(candidates), capacity // group, 2, group, line_ups))
    others = np.zeros((len(candidates), line_ups), np.int32)
    for j, candidate in enumerate(candidates):
        size = np.bitwise_count(candidate.removed).sum(axis=-1)
        row, column = np.nonzero((size > 0) & (size <= 1 + paired))
        flags = unpack(candidate.removed[row, column], slots)
        first, last = flags.argmax(axis=1), slots - 1 - flags[:, ::-1].argmax(axis=1)
        distance = np.minimum(last - first, slots - last + first)
        nearby_prior[j, distance, :, np.where(distance == last - first, first, last), row] = candidate.prior[
            :, row, column
        ].T

        row, column = np.nonzero(size > 1 + paired)
        which_group, place = np.divmod(np.arange(len(row)) - np.searchsorted(row, row), group)
        removed[j, which_group, :, place, row] = candidate.removed[row, column]
        prior[j, which_group, :, place, row] = candidate.prior[:, row, column].T
        others[j] = np.bincount(row, minlength=line_ups)
    unmonitored = np.tile(modes.unmonitored, (len(candidates), 1))
    return ModeTable(nearby_prior[:, 0], nearby_prior[:, 1:] if paired else None, removed, prior, others, unmonitored)


def capacity_for(modes: Modes, constellations: int, always_paired: bool) -> np.ndarray:
    """Each line-up's room for modes with no short cut. Commonly those are just the constellations."""
    size = np.bitwise_count(modes.removed).sum(axis=-1)
    capacities = LEAST_PAIRED * 8 ** np.arange(6)
    paired = always_paired | ((size > 1).sum(axis=1) > constellations)
    return np.where(paired, capacities[np.searchsorted(capacities, (size > 2).sum(axis=1))], constellations)
