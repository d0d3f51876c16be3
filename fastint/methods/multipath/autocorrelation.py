"""Time constants of a user's own series (Song, Milner and No, 2024, Appendix B)."""

import warnings
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from fastint.error_models.multipath import TIME_CONSTANTS_A_RECORD
from fastint.errors import InputError, InputWarning

_FEWEST_SAMPLES = 8


class TimeConstant(NamedTuple):
    """What `estimate_time_constant` finds. A time that the record is too short to show is `inf`."""

    tau_s: float
    decorrelation_s: float
    lag_s: np.ndarray
    autocorrelation: np.ndarray


def estimate_time_constant(
    series: Any, step_s: float = 1.0, *, decorrelated_below: float = 0.05, remove_mean: bool = True
) -> TimeConstant:
    """The lags at which the autocorrelation first falls to 1/e, and to `decorrelated_below`.

    Args:
        series: One evenly sampled series, or several: a list of them, an array's rows or a data frame's columns.
            Several give the median of their autocorrelations. NaN marks a missing sample.
        step_s: The time between samples.
        decorrelated_below: The correlation at which `decorrelation_s` is read.
        remove_mean: Whether each series has its mean taken off first.

    >>> wave = np.cos(2 * np.pi * np.arange(60_000) / 600)
    >>> round(estimate_time_constant(wave, step_s=0.5, decorrelated_below=0).decorrelation_s)
    75
    """
    if not isinstance(step_s, Real) or not 0 < float(step_s) < np.inf:
        raise InputError(f"step_s is {step_s!r}. Give the seconds between samples, as a number above 0.")
    if not isinstance(decorrelated_below, Real) or not 0 <= float(decorrelated_below) < 1:
        raise InputError(f"decorrelated_below is {decorrelated_below!r}. Give a correlation from 0 to under 1.")
    records = _records(series)
    curves = np.full((len(records), max(map(len, records))), np.nan)
    for curve, record in zip(curves, records, strict=True):
        curve[: len(record)] = _autocorrelation(record, remove_mean)
    known = np.isfinite(curves).any(axis=0)
    lag_s, median = np.flatnonzero(known) * float(step_s), np.nanmedian(curves[:, known], axis=0)

    tau_s = _first_fall_s(lag_s, median, 1 / np.e)
    typical_s = float(np.median([len(record) for record in records])) * step_s
    if typical_s < TIME_CONSTANTS_A_RECORD * tau_s:
        warnings.warn(
            f"a record of {typical_s:g} s is under {TIME_CONSTANTS_A_RECORD} time constants ({tau_s:.3g} s) "
            "long, so the estimate is rough and tends to be low. Give longer records.",
            InputWarning,
            stacklevel=2,
        )
    return TimeConstant(tau_s, _first_fall_s(lag_s, median, decorrelated_below), lag_s, median)


def _records(series: Any) -> list[np.ndarray]:
    """Each series as floats, without the missing samples at its ends."""
    try:
        if hasattr(series, "columns"):
            series = np.asarray(series).T
        first = next(iter(series), 0.0)
        given = list(series) if np.ndim(first) else [series]
        if any(np.asarray(one).dtype.kind in "cmM" for one in given):
            raise TypeError
        records: list[np.ndarray] = [np.ma.asarray(one, dtype=float).filled(np.nan) for one in given]
    except (TypeError, ValueError):
        raise InputError("series is not made of real numbers. Give the values alone, without times.") from None
    for index, record in enumerate(records):
        name = f"series {index}" if len(records) > 1 else "series"
        present = np.flatnonzero(~np.isnan(record))
        if record.ndim != 1 or len(present) < _FEWEST_SAMPLES:
            raise InputError(
                f"{name} has shape {record.shape} with {len(present)} values. Give at least "
                f"{_FEWEST_SAMPLES} in a row; in a two-dimensional array, each row is a series."
            )
        if np.isinf(record).any():
            raise InputError(f"{name} is infinite at sample {np.argmax(np.isinf(record))}. Write NaN there.")
        if np.nanmin(record) == np.nanmax(record):
            raise InputError(f"{name} is constant, so it has no autocorrelation. Leave it out.")
        records[index] = record[present[0] : present[-1] + 1]
    return records


def _autocorrelation(record: np.ndarray, remove_mean: bool) -> np.ndarray:
    """The usual estimator, which tapers with the lag; gaps scale it by the share of pairs that remain."""
    present = ~np.isnan(record)
    values = np.where(present, record - (np.nanmean(record) if remove_mean else 0.0), 0.0)
    length = 2 ** int(np.ceil(np.log2(2 * len(record))))
    spectra = np.fft.rfft([values / np.abs(values).max(), present], length)
    sums, pairs = np.fft.irfft(np.abs(spectra) ** 2)[:, : len(record)]
    covariance = sums / np.where(pairs > 0.5, pairs, np.nan) * np.arange(len(record), 0, -1)
    return covariance / covariance[0]


def _first_fall_s(lag_s: np.ndarray, correlation: np.ndarray, level: float) -> float:
    below = np.flatnonzero(correlation <= level)
    if not len(below):
        return np.inf
    ends = [below[0], below[0] - 1]
    return float(np.interp(level, correlation[ends], lag_s[ends]))
