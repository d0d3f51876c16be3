"""The multipath Monte Carlo as a job: runs in place of users and time."""

import math

import numpy as np

from fastint.error_models.multipath import TIME_CONSTANTS_A_RECORD, exact_tau_s
from fastint.errors import InputError, warn
from fastint.layout import Coordinate, Layout, Variable
from fastint.methods.multipath.by_kernel import CPU_TILE_RUNS, time_constants_steps
from fastint.methods.multipath.draws import draw
from fastint.methods.multipath.settings import MultipathSettings
from fastint.study.job import Arrays, Engine, Job, Region, SharedWork
from fastint.study.model import BaseStudy

_SAMPLES_A_TASK = 100_000_000
_SAMPLES_A_SECOND = 150_000_000


class MultipathJob(Job):
    """Draws each run's time constant and history, and keeps only the estimates."""

    notes = (
        "A smoothing of 0 s is the raw multipath. Exact values are for endless histories, at the same "
        "percentile of the raw time constant.",
        "The simulated minimum and maximum are sampling noise, which widens with the number of runs.",
    )

    def __init__(self, study: BaseStudy) -> None:
        plain = type(study).model_validate({"kind": "multipath"})
        for table in ("orbits", "time", "users", "visibility", "outages", "limits"):
            if getattr(study, table).model_dump() != getattr(plain, table).model_dump():
                raise InputError(
                    f"[{table}] has no effect on a multipath study. Remove it: the length and step of a "
                    "history are multipath.duration_s and multipath.step_s."
                )
        self.settings = settings = MultipathSettings.of(study)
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
        tiles_a_task = int(np.clip(_SAMPLES_A_TASK // work // CPU_TILE_RUNS, 1, 4096))
        chunk = study.output.chunk_cases or CPU_TILE_RUNS * tiles_a_task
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
        steps = time_constants_steps(self.settings, runs) if engine == "jax" else self._by_reference(runs)
        tau_s = steps * self.settings.step_s
        return {"tau_raw": tau_s[:, 0], "tau_smoothed": tau_s[:, 1:]}

    def _by_reference(self, runs: range) -> np.ndarray:
        from fastint.methods.multipath.reference import histories, time_constant

        steps = []
        for run in runs:
            noise, start, tau_steps = (values[0] for values in draw(self.settings, run, 1))
            series = histories(noise.astype(np.float64), start, tau_steps, self._smoothing_steps)
            steps.append([time_constant(history, self.settings.remove_mean) for history in series])
        return np.array(steps)
