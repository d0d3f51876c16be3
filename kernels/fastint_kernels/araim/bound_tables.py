"""Fault modes laid out for the bounded pass: by the constellations that each removes whole, and what else it does."""

from typing import NamedTuple

import numpy as np

from fastint_kernels.araim.fault_modes import Modes
from fastint_kernels.core.bits import WORD_BITS, pack
from fastint_kernels.core.types import Operand

MOST_DISTANCE = 32
"""Between the slots of a pair: the bits of a word."""
_DOUBLE_FAULTS = 3
"""Room for modes of several constellations. They are monitored last, so only a sky of four or more has any often."""


class BoundTable(NamedTuple):
    """The last two axes are (candidate, line-up). A prior is -1 where there is no mode.

    An axis of priors has that at an instant and, only where risks are capped, that over the exposure.
    """

    kept: Operand
    """(constellation, wide mode, ...): 1 where it is left. Wide mode 0 is no fault, and c + 1 is constellation c's."""
    wide_prior: Operand
    """(prior, wide mode, ...)"""
    is_parent: Operand
    """(wide mode, ...): whether other modes take one more satellite from it. Without double faults, only the first."""
    single_prior: Operand
    """(prior, slot, parent, ...): of the mode that is that parent's fault, if any, and that slot's.

    Wide modes that are no parent take no place on that axis.
    """
    pair_distances: Operand | None
    """(slot, ...): bit d - 1 is set where it and the slot d after it are a mode. None without double faults."""
    pair_prior: Operand | None
    """(slot, ...): the largest prior among the pairs that hold it."""
    pairs_within: Operand | None
    """Whether any pair is of one constellation."""
    tests: Operand
    """How many modes there are; -1 if one of them has no place here."""

    @property
    def most_modes(self) -> int:
        """How many a candidate could have."""
        _, slots, parents = self.single_prior.shape[:3]
        return self.kept.shape[1] + parents * slots + (0 if self.pair_prior is None else slots * (slots - 1) // 2)


def bound_table(
    candidates: list[Modes], excluded: Operand, constellation: np.ndarray, constellations: int, double_faults: bool
) -> BoundTable:
    """From each candidate's modes, `Candidates.excluded` and each slot's constellation (line-up, slot)."""
    members = pack(constellation[:, None] == np.arange(constellations)[:, None])
    tables = [
        _one_candidate(modes, members & ~gone[:, None], constellation, double_faults)
        for modes, gone in zip(candidates, np.transpose(excluded, (1, 2, 0)), strict=True)
    ]
    return BoundTable(*(None if own[0] is None else np.stack(own, axis=-2) for own in zip(*tables, strict=True)))  # type: ignore[arg-type]


def _one_candidate(modes: Modes, members: np.ndarray, constellation: np.ndarray, double_faults: bool) -> BoundTable:
    (line_ups, slots), count = constellation.shape, members.shape[1]
    listed = modes.removed.any(axis=-1)
    tests = listed.sum(axis=1, dtype=np.int32)
    row, index = np.repeat(np.arange(line_ups), tests), np.flatnonzero(listed)
    rest = modes.removed.reshape(listed.size, members.shape[2]).take(index, axis=0)
    prior = modes.prior.reshape(len(modes.prior), -1).take(index, axis=1)
    whole, which = np.zeros((count, len(row)), bool), np.zeros(len(row), np.int8)
    for c in range(count):
        own = members[:, c].take(row, axis=0)
        whole[c] = own.any(axis=-1) & ~(own & ~rest).any(axis=-1)
        rest ^= own * whole[c, :, None]
        which[whole[c]] = c
    wide, size = whole.sum(axis=0, dtype=np.int8), np.bitwise_count(rest).sum(axis=-1, dtype=np.int16)
    first, last = _lowest_and_highest_bit(rest)

    room = _DOUBLE_FAULTS * (double_faults and count > 3)
    own = np.flatnonzero(size == 0)
    several = wide[own] > 1
    rank = np.cumsum(several) - 1 - np.searchsorted(row[own[several]], row[own])
    fits = ~several | (rank < room)
    wide_modes, place = own[fits], 1 + np.where(several, count + rank, which[own])[fits]
    kept = np.ones((count, 1 + count + room, line_ups))
    kept[np.arange(count), 1 + np.arange(count)] = 0
    kept[:, place, row[wide_modes]] = ~whole[:, wide_modes]
    wide_prior = np.full((len(prior), *kept.shape[1:]), -1.0)
    wide_prior[:, place, row[wide_modes]] = prior[:, wide_modes]

    singles = np.flatnonzero((wide <= double_faults) & (size == 1))
    parent, own_row = (1 + which[singles]) * wide[singles], row[singles]
    in_use = np.zeros((1 + count * double_faults, line_ups), bool)
    in_use[0] = in_use[parent, own_row] = True
    single_prior = np.full((len(in_use), len(prior), slots, line_ups), -1.0)
    single_prior[np.cumsum(in_use, axis=0)[parent, own_row] - 1, :, first[singles], own_row] = prior[:, singles].T

    placed, pair_distances, pair_prior, within = np.zeros(len(row), bool), None, None, None
    placed[wide_modes] = placed[singles] = True
    if double_faults:
        distance = np.minimum(last - first, slots - last + first)
        is_pair = (wide == 0) & (size == 2) & (distance <= MOST_DISTANCE)
        placed |= is_pair
        index = (np.where(distance == last - first, first, last) * line_ups + row)[is_pair]
        bits = np.bincount(index, 1 << (distance[is_pair] - 1), slots * line_ups)
        pair_distances, pair_prior = bits.astype(np.uint32).reshape(slots, -1), np.zeros((slots, line_ups))
        own_row, ends = row[is_pair], (first[is_pair], last[is_pair])
        for end in ends:
            np.maximum.at(pair_prior.ravel(), end * line_ups + own_row, prior[0, is_pair])
        within = np.bincount(own_row, constellation[own_row, ends[0]] == constellation[own_row, ends[1]], line_ups) > 0
    tests[row[~placed]] = -1
    single_prior = np.moveaxis(single_prior, 0, -2)
    return BoundTable(kept, wide_prior, in_use, single_prior, pair_distances, pair_prior, within, tests)


def _lowest_and_highest_bit(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of sets (mode, word). Each is right for a set of one or two."""
    first, last = np.zeros((2, len(words)), np.int32)
    for index, word in reversed(list(enumerate(words.T))):
        first = np.where(word > 0, np.bitwise_count(~word & (word - np.uint64(1))) + np.int32(WORD_BITS * index), first)
    for index, word in enumerate(words.T):
        last = np.where(word > 0, np.frexp(word)[1] + (WORD_BITS * index - 1), last)
    return first, last
