"""Keeps statistics for each user in place of every case, for studies too large to store."""

from math import prod

import numpy as np

from fastint.analysis.cases import PERCENTILES
from fastint.analysis.resolution import resolves
from fastint.engine.job import Arrays, Engine, Job, Region, SharedWork
from fastint.errors import InputError, joined
from fastint.histogram import Histograms
from fastint.layout import Coordinate, Layout, Variable
from fastint.methods.snapshot.job import SnapshotJob

_MANTISSA_BITS, _USERS_A_TASK, _CASES_A_STEP = 8, 64, 65536


class UserStatistics(Job):
    """A task follows a few users through the whole study, a step at a time."""

    def __init__(self, job: SnapshotJob, goal: float) -> None:
        inputs = job.inputs
        if inputs.users.kind == "trajectory":
            raise InputError("output.statistics_only: it needs a grid or sites, not a trajectory. Remove the key.")
        self.job, self.cases, self.notes, self.files = job, job.cases, job.notes, job.files
        self.core_seconds, self.compile_s = job.core_seconds, job.compile_s
        self.may_compile_quickly = job.may_compile_quickly
        self.levels = {name: variable for name, variable in job.method.variables.items() if variable.limit}
        self.percentiles = np.array(sorted({*PERCENTILES, round(100 * goal, 10)}), float)
        if unresolved := [f"{p:g}" for p in self.percentiles if not resolves(len(inputs.gps_s), p)]:
            note = f"With so few epochs, these percentiles are only a user's largest level: {joined(unresolved)}."
            self.notes += (note,)
        dims, self.across = inputs.user_dims, prod(job.user_shape[1:])
        variables = {
            f"{name}_percentile": Variable(
                f"{level.long_name}, over time", "m", (*dims, "percentile"), limit=level.limit
            )
            for name, level in self.levels.items()
        }
        variables["n_visible_mean"] = Variable("mean number of satellites in view and usable", dims=dims)
        variables["availability"] = Variable("share of the time at which every limit is met", dims=dims)
        coords = {name: coord for name, coord in inputs.coords.items() if name != "time"}
        coords["percentile"] = Coordinate(
            ("percentile",), self.percentiles, "percentile", "percent", attrs={"epochs": len(inputs.gps_s)}
        )
        self.layout = Layout(
            coords, {dims[0]: int(np.clip(_USERS_A_TASK // self.across, 1, job.user_shape[0]))}, variables
        )

    def compute(self, region: Region, engine: Engine, shared: SharedWork) -> Arrays:
        (cut,) = region.values()
        shape, epochs = (cut.stop - cut.start, *self.job.user_shape[1:]), len(self.job.inputs.gps_s)
        histograms = {name: Histograms(prod(shape), _MANTISSA_BITS) for name in self.levels}
        sums = {"n_visible": np.zeros(shape), "available": np.zeros(shape)}
        step = int(np.clip(_CASES_A_STEP // prod(shape), 1, 4096))
        for first in range(0, epochs, step):
            results = self.job.compute({"time": slice(first, min(first + step, epochs)), **region}, engine, {})
            for name, histogram in histograms.items():
                histogram.add(results[name].reshape(-1, prod(shape)))
            for name in sums:
                sums[name] += np.where(results[name] < 0, np.nan, results[name]).sum(axis=0)
        return {
            **{
                f"{name}_percentile": h.percentiles(self.percentiles).reshape(*shape, -1)
                for name, h in histograms.items()
            },
            "n_visible_mean": sums["n_visible"] / epochs,
            "availability": sums["available"] / epochs,
        }
