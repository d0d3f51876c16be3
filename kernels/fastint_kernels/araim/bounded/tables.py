"""Fault modes laid out for the bounded pass: by the constellations that each removes whole, and what else it does."""

from typing import NamedTuple

import numpy as np

from fastint_kernels.araim.fault_modes import INSTANT, Modes
from fastint_kernels.core.bits import WORD_BITS, pack
from fastint_kernels.core.tiles import Operand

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
    """The table of some line-ups.

    Args:
        candidates: The modes of each candidate.
        excluded: `Candidates.excluded`.
        constellation: (line-up, slot): each slot's constellation, and -1 in an unused one.
        constellations: How many the study has.
        double_faults: Whether to leave room for modes of two events.
    """
    members = pack(constellation[:, None] == np.arange(constellations)[:, None])
    tables = [
        _one_candidate(modes, members & ~gone[:, None], constellation, double_faults)
        for modes, gone in zip(candidates, np.transpose(excluded, (1, 2, 0)), strict=True)
    ]
    return BoundTable(*(None if field[0] is None else np.stack(field, axis=-2) for field in zip(*tables, strict=True)))  # type: ignore[arg-type]


class _ListedModes(NamedTuple):
    """One candidate's modes for all line-ups, in one list. Each is split into whole constellations and the rest."""

    line_up: np.ndarray
    prior: np.ndarray
    """(prior, mode)"""
    whole: np.ndarray
    """(constellation, mode): whether it removes all of that one."""
    last_whole: np.ndarray
    """The last constellation that it removes whole; 0 if none."""
    whole_count: np.ndarray
    satellite_count: np.ndarray
    """How many satellites it removes besides."""
    first_slot: np.ndarray
    last_slot: np.ndarray
    """Of those satellites."""


def _one_candidate(modes: Modes, members: np.ndarray, constellation: np.ndarray, double_faults: bool) -> BoundTable:
    """`members` is (line-up, constellation, word): the slots of each constellation that the candidate keeps."""
    (line_ups, slots), constellations = constellation.shape, members.shape[1]
    listed = _listed(modes, members)
    kept, wide_prior, placed = _wide_modes(listed, line_ups, _DOUBLE_FAULTS * (double_faults and constellations > 3))
    is_parent, single_prior, is_single = _single_modes(listed, line_ups, slots, double_faults)
    placed |= is_single
    pair_distances = pair_prior = pairs_within = None
    if double_faults:
        pair_distances, pair_prior, pairs_within, is_pair = _pair_modes(listed, constellation)
        placed |= is_pair
    tests = np.bincount(listed.line_up, minlength=line_ups).astype(np.int32)
    tests[listed.line_up[~placed]] = -1
    return BoundTable(kept, wide_prior, is_parent, single_prior, pair_distances, pair_prior, pairs_within, tests)


def _listed(modes: Modes, members: np.ndarray) -> _ListedModes:
    is_mode = np.asarray(modes.removed.any(axis=-1))
    line_up, index = np.repeat(np.arange(len(is_mode)), is_mode.sum(axis=1)), np.flatnonzero(is_mode)
    rest = modes.removed.reshape(is_mode.size, members.shape[2]).take(index, axis=0)
    prior = modes.prior.reshape(len(modes.prior), -1).take(index, axis=1)
    whole, last_whole = np.zeros((members.shape[1], len(index)), bool), np.zeros(len(index), np.int8)
    for c in range(len(whole)):
        member_slots = members[:, c].take(line_up, axis=0)
        whole[c] = member_slots.any(axis=-1) & ~(member_slots & ~rest).any(axis=-1)
        rest ^= member_slots * whole[c, :, None]
        last_whole[whole[c]] = c
    counts = whole.sum(axis=0, dtype=np.int8), np.bitwise_count(rest).sum(axis=-1, dtype=np.int16)
    return _ListedModes(line_up, prior, whole, last_whole, *counts, *_lowest_and_highest_bit(rest))


def _wide_modes(listed: _ListedModes, line_ups: int, room: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`kept`, `wide_prior`, and which modes they hold. There is `room` for so many of several constellations."""
    constellations, wide = len(listed.whole), np.flatnonzero(listed.satellite_count == 0)
    line_up, has_several = listed.line_up[wide], listed.whole_count[wide] > 1
    rank = np.cumsum(has_several) - 1 - np.searchsorted(line_up[has_several], line_up)
    fits = ~has_several | (rank < room)
    place = 1 + np.where(has_several, constellations + rank, listed.last_whole[wide])[fits]
    wide, line_up = wide[fits], line_up[fits]

    kept = np.ones((constellations, 1 + constellations + room, line_ups))
    kept[np.arange(constellations), 1 + np.arange(constellations)] = 0
    kept[:, place, line_up] = ~listed.whole[:, wide]
    wide_prior = np.full((len(listed.prior), *kept.shape[1:]), -1.0)
    wide_prior[:, place, line_up] = listed.prior[:, wide]
    placed = np.zeros(len(listed.line_up), bool)
    placed[wide] = True
    return kept, wide_prior, placed


def _single_modes(
    listed: _ListedModes, line_ups: int, slots: int, double_faults: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`is_parent`, `single_prior`, and which modes they hold."""
    placed = (listed.whole_count <= double_faults) & (listed.satellite_count == 1)
    singles = np.flatnonzero(placed)
    parent, line_up = (1 + listed.last_whole[singles]) * listed.whole_count[singles], listed.line_up[singles]
    is_parent = np.zeros((1 + len(listed.whole) * double_faults, line_ups), bool)
    is_parent[0] = is_parent[parent, line_up] = True
    place = np.cumsum(is_parent, axis=0)[parent, line_up] - 1
    single_prior = np.full((len(is_parent), len(listed.prior), slots, line_ups), -1.0)
    single_prior[place, :, listed.first_slot[singles], line_up] = listed.prior[:, singles].T
    return is_parent, np.moveaxis(single_prior, 0, -2), placed


def _pair_modes(
    listed: _ListedModes, constellation: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """`pair_distances`, `pair_prior`, `pairs_within`, and which modes they hold."""
    (line_ups, slots), apart = constellation.shape, listed.last_slot - listed.first_slot
    distance = np.minimum(apart, slots - apart)  # The shorter way round.
    placed = (listed.whole_count == 0) & (listed.satellite_count == 2) & (distance <= MOST_DISTANCE)
    line_up, first, last = listed.line_up[placed], listed.first_slot[placed], listed.last_slot[placed]
    start = np.where((distance == apart)[placed], first, last)
    bits = np.bincount(start * line_ups + line_up, 1 << (distance[placed] - 1), slots * line_ups)
    pair_prior = np.zeros((slots, line_ups))
    for end in (first, last):
        np.maximum.at(pair_prior.ravel(), end * line_ups + line_up, listed.prior[INSTANT, placed])
    within = np.bincount(line_up, constellation[line_up, first] == constellation[line_up, last], line_ups) > 0
    return bits.astype(np.uint32).reshape(slots, -1), pair_prior, within, placed


def _lowest_and_highest_bit(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last slot of each set (mode, word). Both are right for a set of one or two."""
    first, last = np.zeros((2, len(words)), np.int32)
    for index, word in reversed(list(enumerate(words.T))):
        first = np.where(word > 0, np.bitwise_count(~word & (word - np.uint64(1))) + np.int32(WORD_BITS * index), first)
    for index, word in enumerate(words.T):
        last = np.where(word > 0, np.frexp(word)[1] + (WORD_BITS * index - 1), last)
    return first, last
