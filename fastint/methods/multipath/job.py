"""The multipath Monte Carlo as a job: runs in place of users and time."""

import math
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastint.engine.job import Arrays, Engine, Job, Region, SharedWork
from fastint.errors import InputError, warn
from fastint.layout import Coordinate, Layout, Variable
from fastint.methods.multipath.record_length import TIME_CONSTANTS_A_RECORD
from fastint.methods.multipath.settings import MultipathSettings
from fastint.methods.multipath.summary import exact_tau_s

if TYPE_CHECKING:
    from fastint.study.model import Study

_TILE = 16
_SAMPLES_A_TASK = 100_000_000
_SAMPLES_A_SECOND = 150_000_000
_LEVELS = 2**16


class Draws(NamedTuple):
    """The random numbers of consecutive runs."""

    noise: np.ndarray
    start: np.ndarray
    tau_steps: np.ndarray


@cache
def _normal_levels() -> np.ndarray:
    from scipy.special import ndtri

    return ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS).astype(np.float32)


def draw(settings: MultipathSettings, first_run: int, runs: int) -> Draws:
    """Each run owns a fixed stretch of one stream, so its numbers do not depend on the other runs.

    A normal value is one of 65,536 equally likely quantiles, which costs a fifth of a continuous draw.
    """
    words = 2 + -(-settings.samples // 4)
    stream = np.random.PCG64(settings.seed).advance(first_run * words)
    bits = stream.random_raw((runs, words))
    levels = bits.astype("<u8", copy=False).view("<u2")
    probability = ((bits[:, 0] >> 12) + 0.5) / 2**52
    noise = np.empty((runs, settings.samples), np.float32)
    for row, drawn in zip(noise, levels, strict=True):  # All rows at once would widen every index in memory.
        _normal_levels().take(drawn[8 : 8 + settings.samples], out=row, mode="wrap")
    return Draws(
        noise=noise,
        start=_normal_levels()[levels[:, 4:6]].astype(np.float64),
        tau_steps=settings.tau_quantile_s(probability) / settings.step_s,
    )


class MultipathJob(Job):
    """Draws each run's time constant and history, and keeps only the estimates."""

    notes = (
        "A smoothing of 0 s is the raw multipath. Exact values are for endless histories, at the same "
        "percentile of the raw time constant.",
        "The simulated minimum and maximum are sampling noise, which widens with the number of runs.",
    )

    def __init__(self, study: "Study") -> None:
        plain = type(study).model_validate({"kind": "multipath"})
        for table in ("orbits", "time", "users", "visibility", "outages", "limits"):
            if getattr(study, table).model_dump() != getattr(plain, table).model_dump():
                raise InputError(
                    f"[{table}] has no effect on a multipath study. Remove it: the length and step of a "
                    "history are multipath.duration_s and multipath.step_s."
                )
        self.settings = settings = study.multipath
        self.cases = settings.runs
        longest_s = exact_tau_s(settings.tau_max_s, max(settings.smoothing_s))
        if settings.duration_s < (needed_s := TIME_CONSTANTS_A_RECORD * longest_s):
            warn(
                f"multipath.duration_s: a history of {settings.duration_s:,g} s is too short for time constants over "
                f"{settings.duration_s / TIME_CONSTANTS_A_RECORD:,.0f} s, and these reach {longest_s:,.0f} s. The long "
                f"ones tend to come out low. Use the exact rows, or histories of {math.ceil(needed_s):,} s."
            )
        self._smoothing_steps = np.array(settings.smoothing_s) / settings.step_s
        work = settings.samples * (1 + len(settings.smoothing_s))
        chunk = study.output.chunk_cases or _TILE * int(np.clip(_SAMPLES_A_TASK // work // _TILE, 1, 4096))
        self.core_seconds = self.cases * work / _SAMPLES_A_SECOND
        self.layout = Layout(
            coords={
                "run": Coordinate(("run",), np.arange(settings.runs), "number of the history"),
                "smoothing_s": Coordinate(
                    ("smoothing_s",), np.array(settings.smoothing_s), "time constant of the smoothing", "s"
                ),
            },
            chunks={"run": min(settings.runs, chunk)},
            variables={
                "tau_raw": Variable("estimated time constant of raw multipath", "s", ("run",)),
                "tau_smoothed": Variable("estimated time constant of smoothed multipath", "s", ("run", "smoothing_s")),
            },
        )

    def compute(self, region: Region, engine: Engine, shared: SharedWork) -> Arrays:
        runs = range(self.settings.runs)[region["run"]]
        steps = self._by_kernel(runs) if engine == "jax" else self._by_reference(runs)
        tau_s = steps * self.settings.step_s
        return {"tau_raw": tau_s[:, 0], "tau_smoothed": tau_s[:, 1:]}

    def _by_kernel(self, runs: range) -> np.ndarray:
        import jax

        from fastint_kernels.multipath import histories as multipath

        samples = self.settings.samples
        # Nearly every lag is under a quarter of the history; a tile with a longer one is done again.
        lengths = (multipath.transform_length(samples, lags) for lags in (samples // 4, samples))
        quick, whole = (
            jax.device_put(multipath.tables(samples, n, self._smoothing_steps, self.settings.remove_mean))
            for n in lengths
        )
        tiles = []
        skipped = runs.start % _TILE  # A run keeps its place in its tile, and so its rounding.
        for first in range(runs.start - skipped, runs.stop, _TILE):
            draws = draw(self.settings, first, _TILE)
            steps = np.asarray(multipath.time_constants(*draws, quick))
            if np.isnan(steps).any():
                steps = np.asarray(multipath.time_constants(*draws, whole))
            tiles.append(steps.T)
        return np.concatenate(tiles, dtype=np.float64)[skipped : skipped + len(runs)]

    def _by_reference(self, runs: range) -> np.ndarray:
        from fastint.methods.multipath.reference import histories, time_constant

        steps = []
        for run in runs:
            noise, start, tau_steps = (values[0] for values in draw(self.settings, run, 1))
            series = histories(noise.astype(np.float64), start, tau_steps, self._smoothing_steps)
            steps.append([time_constant(history, self.settings.remove_mean) for history in series])
        return np.array(steps)
