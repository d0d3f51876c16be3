"""The cases that ARAIM's passes hand on to each other."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastint.engine.batching import Batch
from fastint_kernels.core.range_errors import Broadcast
from fastint_kernels.core.sky import CaseIndices, Positions


class Skies(NamedTuple):
    counts: np.ndarray
    """(case, run): each case's line-up."""
    usual_slots: tuple[int, ...]
    satellites: Callable[[Batch], tuple[CaseIndices, Positions, Broadcast]]
    """Gives a batch's satellites as the kernels take them."""

    def of(self, cases: np.ndarray) -> "Skies":
        """Some of them, which may repeat."""

        def satellites(batch: Batch) -> tuple[CaseIndices, Positions, Broadcast]:
            return self.satellites(batch.among(cases))

        return Skies(self.counts.take(cases, axis=0), self.usual_slots, satellites)

    def in_most_slots(self) -> "Skies":
        """The same with one usual number of slots, which saves a compilation."""
        return self._replace(usual_slots=self.usual_slots[-1:])
