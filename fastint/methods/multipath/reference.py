"""Time constants of one multipath history (Song, Milner and No, 2024, Appendix A)."""

import numpy as np
from scipy.signal import correlate, lfilter


def histories(noise: np.ndarray, start: np.ndarray, tau_steps: float, smoothing_steps: np.ndarray) -> np.ndarray:
    """A Gauss-Markov process of unit variance, then each smoothing of it: (1 + filter, sample).

    `noise` and the two values of `start` are standard normal; the latter draw the steady state.
    """
    a = np.exp(-1 / tau_steps)
    raw = lfilter([np.sqrt(1 - a**2)], [1, -a], noise, zi=[a * start[0]])[0]
    series = [raw]
    for b in np.exp(-1 / smoothing_steps):
        covariance = (1 - b) / (1 - a * b)
        variance = (1 - b) * (1 + a * b) / ((1 + b) * (1 - a * b))
        first = covariance * start[0] + np.sqrt(max(variance - covariance**2, 0)) * start[1]
        series.append(lfilter([1 - b], [1, -b], raw, zi=[b * first])[0])
    return np.array(series)


def time_constant(history: np.ndarray, remove_mean: bool) -> float:
    """The lag, in steps, at which the sample autocorrelation first falls to 1/e."""
    centred = history - history.mean() if remove_mean else history
    sums = np.append(correlate(centred, centred, method="fft")[len(history) - 1 :], 0.0)
    correlation = sums / sums[0]
    lag = int(np.argmax(correlation <= 1 / np.e))
    return float(np.interp(1 / np.e, correlation[[lag, lag - 1]], [lag, lag - 1]))
