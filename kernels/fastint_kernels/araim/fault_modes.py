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

ALWAYS_MONITORED = 1e-7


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


def candidate_count(events: int, size: int) -> int:
    """How many modes there are of up to `size` events."""
    return sum(comb(events, together) for together in range(1, size + 1))


def monitored_modes(events: Events, p_thres: float, consolidation: float, p_exclusion_thres: float = 1.0) -> Modes:
    """Chooses the modes of each line-up. The arguments are those of the `[araim]` table."""
    removes, event_prior = event_table(events)
    size = most_simultaneous(event_prior[1], p_thres)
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
    """The same among some of `combinations_of`, where they are `offered` (line-up, mode). `p_thres` is by line-up."""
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

    own_prior = prior[0, :, slots : present.shape[1]].copy()
    for c, whole in enumerate(range(slots, present.shape[1])):
        inside = np.flatnonzero(live & ~(removed & ~removed[:, whole, None]).any(axis=-1))
        row, priors = inside // live.shape[1], prior.reshape(2, -1).take(inside, axis=1)
        absorbed = priors[0] < consolidation * own_prior[row, c]
        prior[:, :, whole] += [np.bincount(row, own * absorbed, len(live)) for own in priors]
        live.put(inside[absorbed], False)

    order = _in_rows(np.bitwise_count(removed).sum(axis=-1, dtype=np.uint16).argsort(axis=1, kind="stable"))
    removed = removed.reshape(live.size, -1).take(order, axis=0)
    prior, live = prior.reshape(2, -1).take(order, axis=1), live.take(order)
    always = live & (prior[1] > ALWAYS_MONITORED)
    likely, in_view = live & (prior[0] > p_exclusion_thres), np.bitwise_or.reduce(removes, axis=1)
    for column in np.flatnonzero(likely.any(axis=0)):
        leaves_none = ((removed | removed[:, column, None]) == in_view[:, None]).all(axis=-1)
        live &= ~(leaves_none & likely[:, column, None])
    optional = prior[1] * (live & ~always)
    left = -np.expm1(log_no_fault[1]) - (prior[1] * always).sum(axis=1)
    monitored = always | live & (left[:, None] - (np.cumsum(optional, axis=1) - optional) > p_thres[:, None])
    unmonitored = np.maximum(left - (optional * monitored).sum(axis=1), 0)
    return _merge_equal(Modes(removed * monitored[..., None], prior, unmonitored))


def after_exclusion(modes: Modes, excluded: np.ndarray) -> Modes:
    """The modes left once the slots (line-up, word) are excluded. A fault of those alone counts as none."""
    return _merge_equal(modes._replace(removed=modes.removed & ~excluded[:, None]))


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
    prior = np.array([np.bincount(place, own.take(order).ravel(), len(merged)) for own in modes.prior])
    return Modes(
        merged.reshape(line_ups, width, -1)[:, 1:], prior.reshape(-1, line_ups, width)[..., 1:], modes.unmonitored
    )
