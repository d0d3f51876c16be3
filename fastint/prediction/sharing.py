"""Computes each distinct geometry of a family of variants once.

A satellite is in view in about a third of the cases, so taking it out leaves the others as they were. A variant with
other limits has no geometry of its own at all.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fastint.engine.families import grouped_by
from fastint.study.job import Arrays, Engine, SharedWork
from fastint.visibility.shadowing import VisibleSatellites
from fastint_kernels.core.bits import count_bits, pack, unpack

if TYPE_CHECKING:
    from fastint.prediction.job import SnapshotJob

FAMILY_CASES = 2**21
"""The most cases, over all of a family's different skies, that a task holds at once. It bounds the memory."""
_SHARE_CHANGED = 1 / 3
"""Roughly the share of the cases that one satellite's outage changes: those that have it in view."""


def geometries_of_family(family: "Sequence[SnapshotJob]") -> int:
    """An estimate of how many distinct geometries some jobs have, for choosing kernels and telling the time."""
    skies = len({job.shadowing.sky_key for job in family})
    orbits = len({id(job.inputs) for job in family})  # Whether two of these have satellites in common shows only later.
    return round(family[0].cases * (orbits + (skies - orbits) * _SHARE_CHANGED))


def family_results(
    jobs: "Sequence[SnapshotJob]", rows: range, users: range, engine: Engine, shared: SharedWork
) -> Iterator[tuple[VisibleSatellites, Arrays, Arrays | None]]:
    """For each job of one family: its cases' satellites, their results, and those in open sky if anything hides it."""
    # Levels that are kept must be exact, since other limits will be held against them.
    limits_m = None if jobs[0].output.levels or jobs[0].kept_levels else _all_limits_m(jobs)
    pools: list[_Pool] = []
    sky_of: dict[Hashable, tuple[VisibleSatellites, _Pool, np.ndarray | None]] = {}
    of_each_sky = [alike[0] for alike in grouped_by(jobs, lambda job: job.shadowing.sky_key)]
    for job in sorted(of_each_sky, key=lambda job: -len(job.inputs.orbits.ids)):
        visible = job.shadowing.visible(rows, users, engine, shared)
        pool = next((pool for pool in pools if pool.has_satellites_of(job, visible)), None)
        if pool is None:
            pools.append(pool := _Pool(job, visible, engine, limits_m, (rows, users)))
        places = pool.places_of(job)
        pool.add((job.shadowing.sky_key, "used"), visible.used, places)
        if visible.lost:
            pool.add((job.shadowing.sky_key, "open sky"), visible.open_sky, places)
        sky_of[job.shadowing.sky_key] = visible, pool, places

    for pool in pools:
        pool.evaluate()
    for job in jobs:
        visible, pool, places = sky_of[job.shadowing.sky_key]
        in_open_sky = pool.results_of((job.shadowing.sky_key, "open sky"), places) if visible.lost else None
        yield visible, pool.results_of((job.shadowing.sky_key, "used"), places), in_open_sky


def _all_limits_m(jobs: "Sequence[SnapshotJob]") -> Arrays:
    """By level, each limit that any of the jobs has for any user, in rising order; inf stands for none."""

    def of_job(job: "SnapshotJob", level: str) -> np.ndarray:
        limit = job.limits.get(level, np.inf)
        return job.adapter.by_user[limit] if isinstance(limit, str) else np.array([limit])

    levels = jobs[0].adapter.levels
    return {level: np.unique(np.concatenate([of_job(job, level) for job in jobs])) for level in levels}


class _Pool:
    """The same cases under several skies, all made of one job's satellites. That job's adapter computes them all.

    A sky is words (case, word), with a bit for each satellite in use. Add each, evaluate, and then ask for results.
    """

    def __init__(
        self, job: "SnapshotJob", visible: VisibleSatellites, engine: Engine, limits_m: Arrays | None, chunk: Hashable
    ) -> None:
        self._job, self._visible, self._engine, self._limits_m, self._chunk = job, visible, engine, limits_m, chunk
        self._changed: dict[Hashable, np.ndarray] = {}
        """By sky, the cases in which it differs from the job's own."""
        self._changed_words: list[np.ndarray] = []
        self._results: Arrays = {}
        """Of the distinct geometries, the job's own first."""
        self._geometry_of_changed: dict[Hashable, np.ndarray] = {}

    def has_satellites_of(self, job: "SnapshotJob", visible: VisibleSatellites) -> bool:
        """Whether each of another job's satellites is here too, with the same id and at the same positions."""
        if job.inputs is self._job.inputs:
            return True
        if not set(job.inputs.orbits.ids) <= set(self._job.inputs.orbits.ids):
            return False
        places = self.places_of(job)
        columns = slice(None) if places is None else places
        return all(
            np.array_equal(theirs.index, ours.index)
            and np.array_equal(theirs.positions_m, ours.positions_m[:, columns], equal_nan=True)
            for theirs, ours in ((visible.now, self._visible.now), (visible.earlier, self._visible.earlier))
        )

    def places_of(self, job: "SnapshotJob") -> np.ndarray | None:
        """Where another job's satellites are among these; None if the two lists are the same."""
        ours, theirs = self._job.inputs.orbits.ids, job.inputs.orbits.ids
        return None if ours == theirs else np.array([ours.index(name) for name in theirs])

    def add(self, sky: Hashable, words: np.ndarray, places: np.ndarray | None) -> None:
        if places is not None:
            in_use = np.zeros((len(words), len(self._job.inputs.orbits.ids)), bool)
            in_use[:, places] = unpack(words, len(places))
            words = pack(in_use)
        self._changed[sky] = changed = np.flatnonzero(count_bits(words ^ self._visible.used))
        self._changed_words.append(words[changed])

    def results_of(self, sky: Hashable, places: np.ndarray | None) -> Arrays:
        """Arrays (case, ...). Those by satellite have the satellites of `places`."""
        cases, changed = len(self._visible.used), self._changed[sky]
        results = self._results
        if len(changed):
            geometry = np.arange(cases)
            geometry[changed] = self._geometry_of_changed[sky]
            results = {name: values.take(geometry, axis=0) for name, values in results.items()}
        return {
            name: values[:cases, places] if values.ndim > 1 and places is not None else values[:cases]
            for name, values in results.items()
        }

    def evaluate(self) -> None:
        """Computes each distinct geometry of the skies that were added."""
        cases = len(self._visible.used)
        case, words = np.concatenate([*self._changed.values()]), np.concatenate(self._changed_words)
        origin, used = np.arange(cases), self._visible.used
        if len(case):
            label, example = _distinct_rows(case, words)
            ends = np.cumsum([len(changed) for changed in self._changed.values()])
            self._geometry_of_changed = dict(zip(self._changed, np.split(cases + label, ends[:-1]), strict=True))
            origin, used = np.concatenate([origin, case[example]]), np.concatenate([used, words[example]])
        compute = partial(self._in_pieces, origin, used)
        kept = self._job.kept_levels
        self._results = kept.get((self._job.family, *self._changed, self._chunk), compute) if kept else compute()

    def _in_pieces(self, origin: np.ndarray, used: np.ndarray) -> Arrays:
        job, pieces = self._job, -(-len(origin) // self._job.adapter.geometries_at_once)
        parts = [
            job.evaluate(job.geometries(self._visible, *piece), self._engine, self._limits_m)
            for piece in zip(np.array_split(origin, pieces), np.array_split(used, pieces), strict=True)
        ]
        return parts[0] if pieces == 1 else {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _distinct_rows(case: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A label 0, 1, 2... for each distinct pair of a case and its words, and a row that has each label."""
    label = case
    for word in words.T:
        word_label, distinct_words = pd.factorize(word)
        label = pd.factorize(label * len(distinct_words) + word_label)[0]
    example = np.empty(label.max(initial=-1) + 1, int)
    example[label] = np.arange(len(label))
    return label, example
