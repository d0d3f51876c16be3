"""The random numbers of the multipath Monte Carlo.

Each run owns a fixed stretch of one PCG64 stream, so its numbers do not depend on the other runs. The first word draws
its time constant, the second its start, and each later one four samples of its noise.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from fastint.methods.multipath.settings import MultipathSettings

HEAD_WORDS = 2
_SAMPLES_A_WORD, _LEVELS = 4, 2**16


class Draws(NamedTuple):
    """The random numbers of consecutive runs."""

    noise: np.ndarray
    start: np.ndarray
    tau_steps: np.ndarray


@cache
def normal_levels() -> np.ndarray:
    """A normal value is one of 65,536 equally likely quantiles, which costs a fifth of a continuous draw."""
    from scipy.special import ndtri

    return ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS).astype(np.float32)


def words_a_run(settings: MultipathSettings) -> int:
    """The length of a run's stretch, in 64-bit words."""
    return HEAD_WORDS + -(-settings.samples // _SAMPLES_A_WORD)


def stream_at(settings: MultipathSettings, run: int) -> np.random.PCG64:
    """The generator, just before a run's stretch."""
    return np.random.PCG64(settings.seed).advance(run * words_a_run(settings))


def start_and_tau(settings: MultipathSettings, head: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the first words (run, word): two standard normal values for each run, and its time constant in steps."""
    probability = ((head[:, 0] >> 12) + 0.5) / 2**52
    return _normal(head[:, 1:])[:, :2].astype(np.float64), settings.tau_quantile_s(probability) / settings.step_s


def draw(settings: MultipathSettings, first_run: int, runs: int) -> Draws:
    """By NumPy's own generator, for the reference path."""
    words = stream_at(settings, first_run).random_raw((runs, words_a_run(settings)))
    return Draws(_normal(words[:, HEAD_WORDS:])[:, : settings.samples], *start_and_tau(settings, words[:, :HEAD_WORDS]))


def _normal(words: np.ndarray) -> np.ndarray:
    return normal_levels()[np.ascontiguousarray(words, "<u8").view("<u2")]
