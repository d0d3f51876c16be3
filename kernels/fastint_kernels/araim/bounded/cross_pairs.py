"""A short cut past most of the modes of a full sky: its pairs of satellites, which then need no listing.

Commonly each pair within a constellation is consolidated into that constellation's mode, and each pair across two is
monitored. Sums over slots then give all that the bounded pass needs of them.
"""

from functools import reduce

import numpy as np

from fastint_kernels.araim.bounded.tables import MOST_DISTANCE, BoundTable
from fastint_kernels.araim.fault_modes import (
    ALWAYS_MONITORED,
    EXPOSURE,
    INSTANT,
    Events,
    chosen_modes,
    combinations_of,
    event_table,
    most_simultaneous,
)


class CrossPairs:
    """The modes of some line-ups without their pairs, and sums for those. The arguments are `monitored_modes`'."""

    def __init__(self, events: Events, p_thres: float, consolidation: float) -> None:
        (removes, prior), slots = event_table(events), events.constellation.shape[1]
        self._constellation = np.ascontiguousarray(events.constellation.T, np.int8)
        # From here on the line-up is the last axis.
        self._no_fault = np.exp(np.log1p(-prior).sum(axis=-1))[:, None]
        self._odds, whole = np.split(np.ascontiguousarray((prior / (1 - prior)).swapaxes(1, 2)), [slots], axis=1)
        member = self._constellation == np.arange(whole.shape[1])[:, None, None]
        member_odds = self._odds[:, None] * member
        self._within = self._no_fault * _sum_over_pairs(member_odds)
        self._likeliest = member_odds[INSTANT].max(axis=1)
        every_pair = self._no_fault[EXPOSURE, 0] * _sum_over_pairs(self._odds[EXPOSURE])

        together = combinations_of(removes.shape[1], 2)
        others = together[:, (together[1] < 0) | (together[1] >= slots)]
        modes = chosen_modes(events, others, True, p_thres + every_pair, consolidation, 1.0)
        self.other_modes = modes._replace(unmonitored=modes.unmonitored - every_pair)

        # Modes are taken up by size, so every pair is monitored if a larger mode had to be, that need not always be.
        optional = (modes.prior[EXPOSURE] > 0) & (modes.prior[EXPOSURE] <= ALWAYS_MONITORED)
        all_monitored = (optional & (np.bitwise_count(modes.removed).sum(axis=-1) > 2)).any(axis=1)
        consolidates = (self._likeliest**2 < consolidation * whole[INSTANT]) & (
            self._no_fault[EXPOSURE] * whole[EXPOSURE] > ALWAYS_MONITORED
        )
        # With three satellites or more, no pair removes the same as a mode with a constellation.
        usual = (~member.any(axis=1) | (member.sum(axis=1) > 2) & consolidates).all(axis=0)
        self.holds = (
            usual & all_monitored & (most_simultaneous(prior[EXPOSURE], p_thres) == 2) & (slots // 2 <= MOST_DISTANCE)
        )
        """(line-up,): whether the short cut does. The rest is right only there."""

    def added_to(self, table: BoundTable) -> BoundTable:
        """A table of `other_modes`, whose one candidate is all in view, with the pairs put in."""
        constellation, slots = self._constellation, len(self._constellation)
        twice, distances = np.concatenate([constellation] * 2), np.zeros(constellation.shape, np.uint32)
        for distance in range(1, min(slots // 2, MOST_DISTANCE) + 1):
            ahead = twice[distance : distance + slots]
            across = (constellation >= 0) & (ahead >= 0) & (ahead != constellation)
            across[distance:] &= 2 * distance < slots  # Half-way round, each pair comes twice.
            distances |= across * np.uint32(1 << distance - 1)
        partner = reduce(np.maximum, (odds * (constellation != c) for c, odds in enumerate(self._likeliest)))
        wide_prior = np.array(table.wide_prior)
        wide_prior[:, 1 : 1 + len(self._likeliest), 0] += self._within[: len(wide_prior)]
        return table._replace(
            wide_prior=wide_prior,
            pair_distances=distances[:, None],
            pair_prior=(self._no_fault[INSTANT] * self._odds[INSTANT] * partner)[:, None],
            tests=np.where(table.tests < 0, -1, table.tests + np.bitwise_count(distances).sum(axis=0, dtype=np.int32)),
        )


def _sum_over_pairs(odds: np.ndarray) -> np.ndarray:
    """The sum of the products of every two slots, for odds (..., slot, line-up)."""
    return np.asarray(odds.sum(axis=-2) ** 2 - (odds * odds).sum(axis=-2)) / 2
