"""Tables of the fault modes that ARAIM monitors (ARAIM Algorithm Description Document 4.2).

The choice depends on the priors of the satellites in view and not on where they are, so it is made once
for each distinct line-up, in NumPy across line-ups, and looked up by the kernels.
"""

from functools import cache, reduce
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from fastint_kernels.core.bits import pack
from fastint_kernels.core.tiles import Operand

ALWAYS_MONITORED = 1e-7
"""A mode with a higher probability over the exposure is monitored whatever `p_thres` is, as in MAAST for ARAIM 2."""
ALL_IN_VIEW = 0
"""On an axis of candidates: the one that excludes nothing."""
INSTANT, EXPOSURE = 0, 1
"""On an axis of priors: the probability of a fault at one instant, and at some time during the exposure."""


class Events(NamedTuple):
    """Line-ups of satellites in slots. Priors are (2, ...): at an instant, and over the exposure."""

    constellation: np.ndarray
    """(line-up, slot); -1 in an unused slot."""
    p_sat: np.ndarray
    """(2, line-up, slot)"""
    p_const: np.ndarray
    """(2, constellation)"""


class Modes(NamedTuple):
    """Monitored modes, first in each row; the rest of a row removes nothing."""

    removed: np.ndarray
    """(line-up, mode, word): one bit a slot."""
    prior: np.ndarray
    """(2, line-up, mode)"""
    unmonitored: np.ndarray
    """(line-up,): the probability over the exposure of every other fault."""


def most_simultaneous(exposure_prior: np.ndarray, p_thres: float) -> np.ndarray:
    """For events (line-up, event): the size, at least 2, beyond which faults are within `p_thres`."""
    line_ups, events = exposure_prior.shape
    # n or more faults have a probability of at most (Σ p)ⁿ / n!, so few sizes need working out.
    ceilings = np.cumsum(np.log(max(exposure_prior.sum(axis=1).max(), 1e-300) / np.arange(1, events + 1)))
    if (sizes := (np.exp(np.minimum(ceilings, 0)) > p_thres).sum()) <= 2:
        return np.full(line_ups, 2)
    at_least = np.zeros((2 + sizes, line_ups))
    at_least[0] = 1
    for p in exposure_prior.T:
        at_least[1:] += p * (at_least[:-1] - at_least[1:])
    return np.maximum((at_least[1:] > p_thres).sum(axis=0), 2)


def possible_mode_count(events: int, size: int) -> int:
    """How many modes there are of up to `size` events."""
    return sum(comb(events, together) for together in range(1, size + 1))


def monitored_modes(events: Events, p_thres: float, consolidation: float, p_exclusion_thres: float = 1.0) -> Modes:
    """Chooses the modes of each line-up. The arguments are those of the `[araim]` table."""
    removes, event_prior = event_table(events)
    size = most_simultaneous(event_prior[EXPOSURE], p_thres)
    together = combinations_of(removes.shape[1], int(size.max()))
    offered = (together >= 0).sum(axis=0) <= size[:, None]
    return chosen_modes(events, together, offered, np.array([p_thres]), consolidation, p_exclusion_thres)


def chosen_modes(
    events: Events,
    together: np.ndarray,
    offered: np.ndarray | bool,
    p_thres: np.ndarray,
    consolidation: float,
    p_exclusion_thres: float,
) -> Modes:
    """Chooses the modes of each line-up from among some sets of events.

    Args:
        events: The line-ups.
        together: (size, mode): the events of each possible mode, as `combinations_of` lists them.
        offered: (line-up, mode): which of those a line-up may take.
        p_thres: (line-up or 1,): the most that may be left unmonitored.
        consolidation, p_exclusion_thres: As in the `[araim]` table.
    """
    removes, event_prior = event_table(events)
    slots, present = events.constellation.shape[1], np.asarray(removes.any(axis=-1))

    def combined(merge: np.ufunc, values: np.ndarray, axis: int) -> np.ndarray:
        # A last, neutral event fills the combinations that are shorter than the longest.
        values = np.concatenate([values, np.full_like(np.take(values, [0], axis), merge.identity)], axis)
        return reduce(merge, (np.take(values, event, axis) for event in together))

    live = combined(np.logical_and, present, 1) & offered
    removed = combined(np.bitwise_or, removes, 1)
    log_no_fault = np.log1p(-event_prior).sum(axis=-1)
    prior = combined(np.multiply, event_prior / (1 - event_prior), 2)
    prior *= np.exp(log_no_fault)[..., None]

    # A rare mode inside one constellation is merged into that constellation's.
    constellation_prior = prior[INSTANT, :, slots : present.shape[1]].copy()
    for c, whole in enumerate(range(slots, present.shape[1])):
        inside = np.flatnonzero(live & ~(removed & ~removed[:, whole, None]).any(axis=-1))
        row, priors = inside // live.shape[1], prior.reshape(2, -1).take(inside, axis=1)
        absorbed = priors[INSTANT] < consolidation * constellation_prior[row, c]
        prior[:, :, whole] += [np.bincount(row, of_kind * absorbed, len(live)) for of_kind in priors]
        live.put(inside[absorbed], False)

    # The modes that remove fewest satellites are taken first, until what is left is within `p_thres`.
    order = _in_rows(np.bitwise_count(removed).sum(axis=-1, dtype=np.uint16).argsort(axis=1, kind="stable"))
    removed = removed.reshape(live.size, -1).take(order, axis=0)
    prior, live = prior.reshape(2, -1).take(order, axis=1), live.take(order)
    always = live & (prior[EXPOSURE] > ALWAYS_MONITORED)
    likely, in_view = live & (prior[INSTANT] > p_exclusion_thres), np.bitwise_or.reduce(removes, axis=1)
    for column in np.flatnonzero(likely.any(axis=0)):
        leaves_none = ((removed | removed[:, column, None]) == in_view[:, None]).all(axis=-1)
        live &= ~(leaves_none & likely[:, column, None])
    optional = prior[EXPOSURE] * (live & ~always)
    left = -np.expm1(log_no_fault[EXPOSURE]) - (prior[EXPOSURE] * always).sum(axis=1)
    monitored = always | live & (left[:, None] - (np.cumsum(optional, axis=1) - optional) > p_thres[:, None])
    unmonitored = np.maximum(left - (optional * monitored).sum(axis=1), 0)
    return _merge_equal(Modes(removed * monitored[..., None], prior, unmonitored))


def after_exclusion(modes: Modes, excluded: np.ndarray) -> Modes:
    """The modes left once the slots (line-up, word) are excluded. A fault of those alone counts as none."""
    return _merge_equal(modes._replace(removed=modes.removed & ~excluded[:, None]))


class Candidates(NamedTuple):
    """Candidate 0 is all in view. Then come the constellations, if they may be excluded, and then the slots.

    One that a line-up does not offer excludes nothing, so it repeats all in view.
    """

    excluded: Operand
    """(word, candidate, line-up): a bit for each slot."""
    share: Operand
    """(line-up,): ρ, the share of the integrity budget that each may spend."""
    unmonitored: Operand
    """(line-up,): the probability over the exposure of the faults that are in no monitored mode."""

    def modes_left(self, modes: Modes) -> list[Modes]:
        """The modes of each candidate, from those of all in view."""
        return [modes, *(after_exclusion(modes, slots) for slots in np.transpose(self.excluded, (1, 2, 0))[1:])]


def candidates_of(events: Events, unmonitored: np.ndarray, exclusion: bool, wide: bool, reserve: bool) -> Candidates:
    """The candidates of each line-up.

    Args:
        events: The line-ups.
        unmonitored: (line-up,): P_nm.
        exclusion: Whether each satellite is a candidate. Without it there is only all in view.
        wide: Whether whole constellations are candidates too.
        reserve: Whether the budget is shared out as if there were exclusion.
    """
    used = events.constellation >= 0
    sets = [np.zeros_like(used[:, None]), np.eye(used.shape[1], dtype=bool) & used[:, None]]
    if wide:
        member = events.constellation[:, None] == np.arange(events.p_const.shape[1])[:, None]
        sets.insert(1, member & (events.p_const[INSTANT] > ALWAYS_MONITORED)[:, None])
    flags = np.concatenate(sets, axis=1)
    share = 1 / (1 + flags.any(axis=-1).sum(axis=1) * (exclusion or reserve))
    return Candidates(pack(flags if exclusion else flags[:, :1]).T, share, unmonitored)


def event_table(events: Events) -> tuple[np.ndarray, np.ndarray]:
    """The slots that each event removes, and its priors: satellites first, then constellations."""
    used = events.constellation >= 0
    member = events.constellation[:, None, :] == np.arange(events.p_const.shape[1])[:, None]
    alone = pack(np.eye(used.shape[1], dtype=bool)) * used[..., None]
    prior = np.concatenate([events.p_sat * used, events.p_const[:, None] * member.any(axis=-1)], axis=-1)
    return np.concatenate([alone, pack(member)], axis=1), prior


@cache
def combinations_of(events: int, size: int) -> np.ndarray:
    """(size, mode): every set of up to `size` events, shortest first, in lexicographic order."""
    sets = (together for count in range(1, size + 1) for together in combinations(range(events), count))
    return np.array([(*together, *[-1] * (size - len(together))) for together in sets]).T


def _in_rows(columns: np.ndarray) -> np.ndarray:
    """Indices (line-up, mode) into each row as indices into the whole, which are several times quicker to use."""
    return columns + columns.shape[1] * np.arange(len(columns))[:, None]


def _merge_equal(modes: Modes) -> Modes:
    """Sums the priors of modes that remove the same set, and drops those that remove nothing."""
    line_ups, _, words = modes.removed.shape
    order = _in_rows(np.lexsort(np.moveaxis(modes.removed, -1, 0)))
    removed = modes.removed.reshape(-1, words).take(order, axis=0)
    is_first = np.asarray(removed.any(axis=-1))  # Those that remove nothing are now at the start of the row.
    is_first[:, 1:] &= (removed[:, 1:] != removed[:, :-1]).any(axis=-1)
    rank = is_first.cumsum(axis=1)  # They gather at rank 0, which is cut off.
    width = rank.max(initial=0) + 1
    place = (rank + width * np.arange(line_ups)[:, None]).ravel()

    merged = np.zeros((line_ups * width, words), np.uint64)
    merged[place] = removed.reshape(-1, words)
    prior = np.array([np.bincount(place, of_kind.take(order).ravel(), len(merged)) for of_kind in modes.prior])
    return Modes(
        merged.reshape(line_ups, width, -1)[:, 1:], prior.reshape(-1, line_ups, width)[..., 1:], modes.unmonitored
    )
