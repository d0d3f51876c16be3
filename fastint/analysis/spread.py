"""The least, mean and largest of a variable, gathered a block at a time."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import xarray as xr

Statistic = Literal["min", "mean", "max"]
STATISTICS: tuple[Statistic, ...] = ("min", "mean", "max")
_MEAN_DECIMALS = 7  # A sum's last bits depend on the size of the blocks, and a summary must not.


class Spread:
    """Statistics for each label of some dimensions, over all the others. NaN is left out.

    The mean is that of the finite values; `infinite` counts the rest.
    """

    def __init__(self, variable: xr.DataArray, kept: Sequence[str]) -> None:
        """`kept` names the dimensions that are not reduced. They stay in the variable's order."""
        self._dims = [str(dim) for dim in variable.dims if dim in kept]
        shape = [variable.sizes[dim] for dim in self._dims]
        self._least, self._largest = np.full(shape, np.nan), np.full(shape, np.nan)
        self._total, self._finite, self.infinite = np.zeros(shape), np.zeros(shape, int), np.zeros(shape, int)

    def add(self, place: Mapping[str, slice], values: np.ndarray) -> None:
        """Counts one block, as `blocks` gives it."""
        others = tuple(axis for axis, dim in enumerate(place) if dim not in self._dims)
        where, finite = tuple(place[dim] for dim in self._dims), np.isfinite(values)
        self._least[where] = np.fmin(self._least[where], np.fmin.reduce(values, others))
        self._largest[where] = np.fmax(self._largest[where], np.fmax.reduce(values, others))
        self._total[where] += np.sum(values, others, np.float64, where=finite)
        self._finite[where] += finite.sum(others)
        self.infinite[where] += np.isinf(values).sum(others)

    @property
    def is_empty(self) -> bool:
        """Whether every value was NaN."""
        return bool(np.isnan(self._least).all())

    def by_label(self, statistic: Statistic) -> np.ndarray:
        """An array along the kept dimensions."""
        if statistic == "mean":
            return _mean(self._total, self._finite, self._largest)
        return self._least if statistic == "min" else self._largest

    def overall(self, statistic: Statistic) -> float:
        """One figure for all labels."""
        if statistic == "mean":
            return float(
                _mean(np.array(self._total.sum()), np.array(self._finite.sum()), np.array(self.overall("max")))
            )
        return float((np.fmin if statistic == "min" else np.fmax).reduce(self.by_label(statistic), None))


def _mean(total: np.ndarray, count: np.ndarray, without_finite: np.ndarray) -> np.ndarray:
    return np.where(count > 0, np.round(total / np.maximum(count, 1), _MEAN_DECIMALS), without_finite)
