"""The sets of satellites that ARAIM may exclude, and each one's share of the integrity budget."""

from typing import NamedTuple

import numpy as np

from fastint_kernels.araim.fault_modes import ALWAYS_MONITORED, Events, Modes, after_exclusion
from fastint_kernels.core.bits import pack
from fastint_kernels.core.types import Operand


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
        """For each candidate, from those of all in view."""
        return [modes, *(after_exclusion(modes, own) for own in np.transpose(self.excluded, (1, 2, 0))[1:])]


def candidates_of(events: Events, unmonitored: np.ndarray, exclusion: bool, wide: bool, reserve: bool) -> Candidates:
    """`wide` offers whole constellations too. `reserve` shares the budget out as if there were exclusion."""
    used = events.constellation >= 0
    sets = [np.zeros_like(used[:, None]), np.eye(used.shape[1], dtype=bool) & used[:, None]]
    if wide:
        member = events.constellation[:, None] == np.arange(events.p_const.shape[1])[:, None]
        sets.insert(1, member & (events.p_const[0] > ALWAYS_MONITORED)[:, None])
    flags = np.concatenate(sets, axis=1)
    share = 1 / (1 + flags.any(axis=-1).sum(axis=1) * (exclusion or reserve))
    return Candidates(pack(flags if exclusion else flags[:, :1]).T, share, unmonitored)
