"""Keeps statistics for each user in place of every case, for studies too large to store."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from math import prod
from typing import Self

import numpy as np

from fastint.analysis.cases import PERCENTILES
from fastint.analysis.resolution import resolves
from fastint.engine.families import grouped_by
from fastint.engine.kept import Kept
from fastint.errors import InputError, joined
from fastint.histogram import Histograms, bin_count
from fastint.layout import Coordinate, Layout, Variable
from fastint.prediction.job import SnapshotJob, task_count
from fastint.prediction.sharing import FAMILY_CASES
from fastint.study.job import Arrays, Engine, Job, Region, SharedWork
from fastint.visibility.epochs import Epochs
from fastint_kernels.core.tiles import LIGHT, long_blocks

_MANTISSA_BITS = 8
_LEAST_USERS_A_TASK = 64
"""Each task goes through every epoch, so it needs enough users to repay that."""
_KEPT_POSITIONS_BYTES = 128 << 20
"""About a month at 1 min for two constellations. Each task finds the positions of any later epochs again."""
_MOST_EPOCHS_A_STEP = 4096


class UserStatistics(Job):
    """A task follows some users through the whole study, a step at a time."""

    _has_long_steps = False

    def __init__(self, job: SnapshotJob, goal: float) -> None:
        inputs = job.inputs
        if inputs.users.kind == "trajectory":
            raise InputError("output.statistics_only: it needs a grid or sites, not a trajectory. Remove the key.")
        self.job, self.cases, self.notes, self.files = job, job.cases, job.notes, job.files
        self.basis = job.basis
        self.levels = job.adapter.levels if job.output.levels else {}
        self.percentiles = np.array(sorted({*PERCENTILES, round(100 * goal, 10)}), float)
        if self.levels and (unresolved := [f"{p:g}" for p in self.percentiles if not resolves(len(inputs.gps_s), p)]):
            note = f"With so few epochs, these percentiles are only a user's largest level: {joined(unresolved)}."
            self.notes += (note,)
        dims = inputs.user_dims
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
        self.layout = Layout(coords, {}, variables)

    @property
    def limit_names(self) -> set[str]:
        return self.job.limit_names

    @classmethod
    def prepare_together(cls, jobs: Sequence[Self]) -> None:
        SnapshotJob.prepare_together([statistics.job for statistics in jobs])
        kept_epochs = Kept(_KEPT_POSITIONS_BYTES, Epochs.size_bytes)
        for statistics in jobs:
            job = statistics.job
            job.shadowing.kept_epochs = kept_epochs
            statistics.family = (job.family, len(job.inputs.gps_s))
            statistics.core_seconds, statistics.compile_s = job.core_seconds, job.compile_s
            statistics.may_compile_quickly = job.may_compile_quickly
        for family in grouped_by(jobs, lambda statistics: statistics.family):
            job = family[0].job
            tasks = task_count(sum(statistics.core_seconds for statistics in family))
            users = max(prod(job.user_shape) / tasks, _LEAST_USERS_A_TASK)
            rows_of_users = int(np.clip(round(users / prod(job.user_shape[1:])), 1, job.user_shape[0]))
            chunks = {job.inputs.user_dims[0]: rows_of_users}
            cases_a_task = job.cases * rows_of_users / job.user_shape[0]
            for statistics in family:
                statistics.layout = replace(statistics.layout, chunks=chunks)
                statistics._has_long_steps = min(cases_a_task, job.adapter.geometries_at_once) > LIGHT.cases

    def compute(self, region: Region, engine: Engine, shared: SharedWork) -> Arrays:
        return next(self.compute_together([self], region, engine, shared))

    @classmethod
    def compute_together(
        cls, jobs: Sequence[Self], region: Region, engine: Engine, shared: SharedWork
    ) -> Iterator[Arrays]:
        first = jobs[0].job
        (cut,), across = region.values(), prod(first.user_shape[1:])
        users = range(cut.start * across, cut.stop * across)
        skies = len({statistics.job.shadowing.sky_key for statistics in jobs})
        values_a_user = min(len(first.inputs.gps_s), bin_count(_MANTISSA_BITS)) if jobs[0].levels else 1
        with long_blocks(jobs[0]._has_long_steps):
            bands = [
                cls._of_users(jobs, band, skies, engine)
                for band in _even_pieces(users, FAMILY_CASES // (skies * values_a_user))
            ]
        for parts in zip(*bands, strict=True):
            yield {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    @classmethod
    def _of_users(cls, jobs: Sequence[Self], users: range, skies: int, engine: Engine) -> list[Arrays]:
        """For each job of one family, its variables (user, ...)."""
        cases_jobs = [statistics.job for statistics in jobs]
        epochs = len(cases_jobs[0].inputs.gps_s)
        # Variants that differ only in their limits have the same levels, which the first of them counts.
        first_of_sky = {job.shadowing.sky_key: job for job in reversed(cases_jobs)}
        histograms: dict[Hashable, dict[str, Histograms]] = {
            sky: {name: Histograms(len(users), _MANTISSA_BITS) for name in jobs[0].levels} for sky in first_of_sky
        }
        sums = [{name: np.zeros(len(users)) for name in ("n_visible", "available")} for _ in jobs]
        cases_a_step = min(cases_jobs[0].adapter.geometries_at_once, FAMILY_CASES // skies)
        for rows in _even_pieces(range(epochs), min(cases_a_step // len(users), _MOST_EPOCHS_A_STEP)):
            each_jobs_results = SnapshotJob.by_row_and_user(cases_jobs, rows, users, engine, {})
            for job, of_job, results in zip(cases_jobs, sums, each_jobs_results, strict=True):
                for name, total in of_job.items():
                    total += results[name].sum(axis=0)
                if job is first_of_sky[job.shadowing.sky_key]:
                    for name, histogram in histograms[job.shadowing.sky_key].items():
                        histogram.add(results[name])

        percentiles = {
            sky: {f"{name}_percentile": one.percentiles(jobs[0].percentiles) for name, one in of_sky.items()}
            for sky, of_sky in histograms.items()
        }

        def mean(total: np.ndarray) -> np.ndarray:
            return np.where(total < 0, np.nan, total / epochs)  # Outside the study's region every case is -1.

        return [
            percentiles[job.shadowing.sky_key]
            | {"n_visible_mean": mean(of_job["n_visible"]), "availability": mean(of_job["available"])}
            for job, of_job in zip(cases_jobs, sums, strict=True)
        ]


def _even_pieces(whole: range, longest: int) -> list[range]:
    """As few pieces as there can be with none over `longest`, or else of one item each."""
    length = -(-len(whole) // -(-len(whole) // max(longest, 1)))
    return [whole[first : first + length] for first in range(0, len(whole), length)]
