"""Fault modes laid out for the full pass, in arrays whose shapes seldom change."""

from typing import NamedTuple

import numpy as np

from fastint_kernels.araim.fault_modes import Modes
from fastint_kernels.core.bits import unpack
from fastint_kernels.core.tiles import Operand

GROUP = 4
"""Modes with no short cut are solved this many at a time."""
LEAST_PAIRED = 32 * GROUP
"""The least capacity of a table that has pairs."""


class ModeTable(NamedTuple):
    """The last two axes are (candidate, line-up). Priors are at an instant, and over the exposure."""

    single_prior: Operand
    """(2, slot, ...); -1 where that satellite's fault is not a mode."""
    pair_prior: Operand | None
    """(distance - 1, 2, slot, ...): the same with the slot that far ahead. None if never needed."""
    removed: Operand
    """(word, mode, group, ...): all other modes."""
    prior: Operand
    """(2, mode, group, ...)"""
    others: Operand
    """How many of those there are."""

    @property
    def most_modes(self) -> int:
        """How many a candidate could have."""
        slots, (_, group, groups) = self.single_prior.shape[1], self.removed.shape[:3]
        return slots + groups * group + (0 if self.pair_prior is None else len(self.pair_prior) * slots)


def mode_table(candidates: list[Modes], slots: int, capacity: int) -> ModeTable:
    """Splits each candidate's modes into single satellites and pairs, which have a short cut, and the rest.

    `capacity` is the room for the rest, as `capacity_for` gives it.
    """
    line_ups, _, words = candidates[0].removed.shape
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
    nearby_prior = np.moveaxis(nearby_prior, 0, -2)
    removed, prior = removed.transpose(2, 3, 1, 0, 4), prior.transpose(2, 3, 1, 0, 4)
    return ModeTable(nearby_prior[0], nearby_prior[1:] if paired else None, removed, prior, others)


def capacity_for(modes: Modes, constellations: int, always_paired: bool) -> np.ndarray:
    """Each line-up's room for modes with no short cut. Commonly those are just the constellations."""
    size = np.bitwise_count(modes.removed).sum(axis=-1)
    capacities = LEAST_PAIRED * (2 if constellations > 3 else 1) * 8 ** np.arange(6)
    paired = always_paired | ((size > 1).sum(axis=1) > constellations)
    return np.where(paired, capacities[np.searchsorted(capacities, (size > 2).sum(axis=1))], constellations)
