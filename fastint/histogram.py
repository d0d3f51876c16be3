"""Percentiles of any number of levels in fixed memory."""

from collections.abc import Sequence

import numpy as np

_LOWEST_M, _OCTAVES = 2.0**-6, 24


def bin_count(mantissa_bits: int) -> int:
    """The bins of one series. Below the regular ones are those for 0 and for the tiny; above, for the huge and inf."""
    return (_OCTAVES << mantissa_bits) + 4


class Histograms:
    """Counts in bins whose width is 2**-mantissa_bits of their value, from 16 mm to 262 km.

    A percentile is the top of its bin, so it errs only upward, and never passes the largest value. While a series has
    fewer values than bins, each value's bin is listed instead: that takes less memory and time, for the same answer.
    """

    def __init__(self, series: int, mantissa_bits: int) -> None:
        self._shift, self._bins = 52 - mantissa_bits, bin_count(mantissa_bits)
        self._first = np.array(_LOWEST_M).view(np.int64) >> self._shift
        self._held: list[np.ndarray] = []
        self._counts: np.ndarray | None = None
        self._largest = np.zeros(series)

    def add(self, values: np.ndarray) -> None:
        """Counts values (sample, series) that are not negative. NaN is left out."""
        values = np.asarray(values, np.float64)
        self._largest = np.maximum(self._largest, values.max(axis=0, where=np.isfinite(values), initial=0))
        self._held.append(np.ascontiguousarray(self._bin_of(values).T))
        if self._counts is None and sum(held.shape[1] for held in self._held) > self._bins:
            self._counts = np.zeros((len(self._largest), self._bins + 1), np.int64)
        while self._counts is not None and self._held:
            first_of_series = np.arange(len(self._counts))[:, None] * self._counts.shape[1]
            np.add.at(self._counts.ravel(), (first_of_series + self._held.pop()).ravel(), 1)

    def percentiles(self, percent: Sequence[float] | np.ndarray) -> np.ndarray:
        """(series, percentile): the least value that at least this share of the values do not pass."""

        def ranks(count: np.ndarray) -> np.ndarray:
            return np.maximum(np.ceil(count[:, None] * np.asarray(percent) / 100 - 1e-9), 1).astype(int)

        if self._counts is None:
            # NaN's bin sorts last. One more of it lets an empty series be indexed.
            padding = self._bin_of(np.full((len(self._largest), 1), np.nan))
            ordered = np.concatenate([*self._held, padding], axis=1)
            ordered.sort(axis=1, kind="stable")  # For small integers, that is a radix sort.
            count = ordered.argmax(axis=1)
            index = np.take_along_axis(ordered, ranks(count) - 1, axis=1).astype(np.int64)
        else:
            running = np.cumsum(self._counts[:, : self._bins], axis=1)
            count = running[:, -1]
            index = np.array([np.searchsorted(*pair) for pair in zip(running, ranks(count), strict=True)])
        top = ((index - 1 + self._first) << self._shift).view(np.float64)
        top = np.select([index == 0, index >= self._bins - 2], [0, np.inf], top)
        values = np.where(index == self._bins - 1, np.inf, np.minimum(top, self._largest[:, None]))
        return np.where(count[:, None] > 0, values, np.nan)

    def _bin_of(self, values: np.ndarray) -> np.ndarray:
        """Each value's bin. NaN has one of its own, after the last."""
        leading_bits = values.view(np.int64) >> self._shift
        leading_bits -= self._first - 2
        index = leading_bits.clip(1, self._bins - 2, out=leading_bits).astype(np.min_scalar_type(self._bins))
        index[values == 0] = 0
        index[np.isinf(values)] = self._bins - 1
        index[np.isnan(values)] = self._bins
        return index
