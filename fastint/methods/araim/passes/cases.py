"""What ARAIM's passes hand on to each other: the cases, and the bounds on their candidates."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastint.engine.batching import Batch
from fastint_kernels.core.range_errors import Broadcast
from fastint_kernels.core.sky import CaseIndices, Positions

KernelSky = tuple[CaseIndices, Positions, Broadcast]
"""A batch's satellites, as the kernels take them."""


class Cases(NamedTuple):
    """Users at epochs, each with the satellites that it uses."""

    line_up: np.ndarray
    """(case, prior group): how many satellites of each group it uses."""
    usual_slots: tuple[int, ...]
    """The numbers of slots to which cases are padded, in rising order."""
    sky_of: Callable[[Batch], KernelSky]

    @property
    def satellites(self) -> np.ndarray:
        """(case,): how many each uses."""
        return self.line_up.sum(axis=1)

    def at(self, indices: np.ndarray) -> "Cases":
        """Some of the cases. An index may come more than once."""
        line_up = self.line_up.T.take(indices, axis=1).T  # Each group's counts lie together in memory.
        return Cases(line_up, self.usual_slots, lambda batch: self.sky_of(batch.among(indices)))

    def in_most_slots(self) -> "Cases":
        """The same cases, all padded to the largest usual size, so that one kernel serves."""
        return self._replace(usual_slots=self.usual_slots[-1:])


class CandidateBounds(NamedTuple):
    """Upper bounds on the figures of every candidate of some cases, which may be in any order."""

    case: np.ndarray
    """(row,)"""
    at_most_m: np.ndarray
    """(figure, candidate, row), in single precision. It is 0 for a candidate that needs no more work.

    The figures are the first of `FIGURES`. Any that are left out are known exactly already.
    """

    def in_doubt(self, ceilings_m: np.ndarray) -> np.ndarray:
        """(candidate, row): whether it may pass one of its case's ceilings (figure, case)."""
        return np.asarray(self._over(ceilings_m).any(axis=0))

    def likely_worst(self, ceilings_m: np.ndarray) -> np.ndarray:
        """(candidate, row): whether it has the highest bound on a figure, and may pass that figure's ceiling."""
        return (self._over(ceilings_m) & (self.at_most_m == self.at_most_m.max(axis=1, keepdims=True))).any(axis=0)

    def _over(self, ceilings_m: np.ndarray) -> np.ndarray:
        exact_m = ceilings_m[: len(self.at_most_m)].take(self.case, axis=1)
        # Comparing in single precision is quicker, and gives the same answer if the ceilings are rounded down.
        nearest_m = exact_m.astype(np.float32)
        rounded_down_m = np.nextafter(nearest_m, np.float32(0), out=nearest_m, where=nearest_m > exact_m)
        return ~(self.at_most_m <= rounded_down_m[:, None])  # A bound of NaN proves nothing.


class Unproved(NamedTuple):
    """A list of candidates whose figures the bounded pass has not proved."""

    case: np.ndarray
    candidate: np.ndarray
    at_most_m: np.ndarray
    """(figure, entry): the kernel's `UpperBounds`. They are all inf if one of its modes may not be solvable."""
