"""The multipath Monte Carlo, beside a vectorised SciPy version on the same cores."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy import fft, signal

import fastint
from benchmarks.measuring import Options, Row, in_process, ratios, run_seconds, seconds_of
from fastint.engine.scheduling import cores
from fastint.methods.multipath.settings import MultipathSettings

STUDY = "multipath-time-constants"
_SCIPY_RUNS, _SCIPY_BATCH = 20_000, 50


def scipy_time_constants(settings: MultipathSettings, batch: int) -> np.ndarray:
    """One batch by lfilter and FFT. Each run has its own pole, so only the raw filter is a loop."""
    random, samples = np.random.default_rng([settings.seed, batch]), settings.samples
    poles = np.exp(-settings.step_s / settings.tau_quantile_s(random.random(_SCIPY_BATCH)))
    noise = random.standard_normal((_SCIPY_BATCH, samples))
    noise[:, 1:] *= np.sqrt(1 - poles**2)[:, None]
    raw = np.array([signal.lfilter([1], [1, -pole], row) for pole, row in zip(poles, noise, strict=True)])
    smoothing = np.exp(-settings.step_s / np.array(settings.smoothing_s))

    lags, length = [], fft.next_fast_len(2 * samples - 1, real=True)
    for series in (raw, *(signal.lfilter([1 - pole], [1, -pole], raw) for pole in smoothing)):
        spectrum = fft.rfft(series - series.mean(axis=1, keepdims=True), length)
        sums = fft.irfft(spectrum.real**2 + spectrum.imag**2, length)[:, :samples]
        lags.append(np.argmax(sums <= sums[:, :1] / np.e, axis=1))
    return np.array(lags).T * settings.step_s


def measure(options: Options) -> Iterator[Row]:
    """SciPy's rate is from a fifth of the histories."""
    study = fastint.load_study(STUDY)
    _, peak_mb, _ = in_process("-m", "fastint", "run", STUDY, *options.device_arguments)
    batches = partial(scipy_time_constants, study.multipath), range(_SCIPY_RUNS // _SCIPY_BATCH)
    ours, theirs = [], []
    for _ in range(min(options.repeats, 3)):
        ours.append(study.multipath.runs / run_seconds(study, options))
        with ThreadPoolExecutor(cores()) as pool:
            theirs.append(_SCIPY_RUNS / seconds_of(lambda: list(pool.map(*batches))))
    yield Row(f"`{STUDY}`", ours, "histories/s")
    yield Row("SciPy `lfilter` and FFT on the same cores", theirs, "histories/s")
    yield Row("Rate over SciPy's", ratios(ours, theirs), "times")
    yield Row("Peak memory", [peak_mb], "MB")
