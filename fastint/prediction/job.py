"""Runs a case-by-case method over a study's users and epochs."""

import copy
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import prod, sqrt
from typing import Any, Self

import numpy as np

from fastint.analysis.resolution import unresolved_goal_warning
from fastint.engine.batching import usual_slots
from fastint.engine.families import grouped_by
from fastint.errors import InputWarning
from fastint.inputs.gathering import load_inputs
from fastint.layout import Coordinate, Layout, Variable
from fastint.prediction.adapter import SnapshotAdapter
from fastint.prediction.geometries import Case, Geometries
from fastint.prediction.kept_levels import kept_levels
from fastint.prediction.phase_limits import add_phase_limits
from fastint.prediction.sharing import FAMILY_CASES, family_results, geometries_of_family
from fastint.study.job import Arrays, Engine, Job, Region, SharedWork
from fastint.study.model import BaseStudy
from fastint.study.trajectories import FlightPlan
from fastint.visibility.epochs import padded_satellites
from fastint.visibility.shadowing import CAUSES, Shadowing, VisibleSatellites
from fastint_kernels.core.bits import count_bits, unpack
from fastint_kernels.core.status import Status

STATUS = Variable("why a level is infinite, if it is", dtype="uint8", flags={s.value: s.name.lower() for s in Status})
N_VISIBLE = Variable("number of satellites in view and usable", dtype="int16")
AVAILABLE = Variable("1 where every limit is met, else 0", dtype="int8")
_LOST_TO = {0: "not_lost", **dict(enumerate(CAUSES, 1)), 255: "not_computed"}
CASES_A_SECOND = 400_000
"""On one core, at a `SnapshotAdapter.cost` of 1. That is about the rate of the C yardstick."""
_COST_OF_WRITING = 0.05
"""Of a case whose levels another variant has computed, in the unit of `SnapshotAdapter.cost`. A rough figure."""
_LEAST_TASKS, _CHUNK_EPOCHS = 8, 18000
_TASKS_OF_ONE_SECOND = 16
"""The study that is cut into tasks of one core-second has so many. Others scale from it by the square root."""
_LONGEST_TASK_S = 16
"""On one core. It is the most that a thread loses when a run is stopped."""
_SKIES_A_FAMILY = (16, 256)
"""The least and the most at which a family is split. With more, its chunks would be too small to write quickly."""
_LEAST_CHUNK_CASES, _MOST_CHUNK_CASES = 4096, 131072
"""For a method whose `SnapshotAdapter.cost` is 1 or less."""
_FLOOR_OF_LEAST_CASES, _FLOOR_OF_MOST_CASES = 1024, 16384
"""How far a costly method lowers those two. In smaller chunks, its tiles would be part empty."""


def task_count(core_seconds: float) -> float:
    """Tasks grow in both number and length with a study: 16 of a second each, 64 of four, up to `_LONGEST_TASK_S`.

    More tasks serve more cores. Longer ones spend less of their time in Python, which limits many cores and a GPU.
    """
    return max(sqrt(_TASKS_OF_ONE_SECOND * core_seconds), core_seconds / _LONGEST_TASK_S, _LEAST_TASKS)


class SnapshotJob(Job):
    """One variant. Its family is those that differ only in their limits and in which satellites are in service."""

    _slots: tuple[int, ...]

    def __init__(self, study: BaseStudy, adapter: type[SnapshotAdapter], engine: Engine) -> None:
        self.inputs = inputs = load_inputs(study)
        self.adapter = adapter(study, inputs)
        if isinstance(study.users.trajectory, FlightPlan):
            add_phase_limits(self.adapter, study.users.trajectory, study, inputs)
        self.shadowing = Shadowing(study, inputs, self.adapter.station, self.adapter.lookback_s, engine)
        self.adapter.check_surroundings(study, inputs, engine)
        self.limits = _limits(study, self.adapter)
        self.output, self.kept_levels = study.output, kept_levels()
        limits_of_levels = {name: self.limits.get(name) for name in self.adapter.levels}
        self.basis = {"limits_of_levels": limits_of_levels, **self.adapter.basis}
        horizons = self.shadowing.horizons
        self.notes = (*inputs.notes, *(horizons.notes if horizons else ()), *self.adapter.notes)
        self.files = (*inputs.files, *(horizons.files if horizons else ()), *self.adapter.files)
        self.broken_premises = (*self.shadowing.broken_premises(), *self.adapter.broken_premises)

        if inputs.users.kind == "grid":
            epochs, span_s = len(inputs.gps_s), float(np.ptp(inputs.gps_s))
            if message := unresolved_goal_warning(study.limits.availability, epochs, span_s):
                warnings.warn(message, InputWarning, stacklevel=2)

        self.user_shape = tuple(len(inputs.coords[dim].values) for dim in inputs.user_dims)
        self.cases = len(inputs.gps_s) * len(self.shadowing.counted(range(prod(self.user_shape))))
        # Another mask or terrain changes most geometries, and may call for other kernels, so it is another family.
        hiding = study.visibility.model_dump_json()
        computed = (self.adapter.levels_key, self.adapter.with_hfom)
        self.family = (study.kind, computed, self.adapter.systems, id(inputs.users), hiding)
        options = tuple(value for _, value in study.method_settings if isinstance(value, bool | str))
        self._kernels_key = (study.kind, self.adapter.systems, padded_satellites(len(inputs.orbits.ids)), options)
        self.dims = (*filter(None, [inputs.row_dim]), *inputs.user_dims)
        variables = {name: replace(one, dims=(*self.dims, *one.dims)) for name, one in self._variables().items()}
        coords = dict(inputs.coords)
        if any("satellite" in variable.dims for variable in variables.values()):
            coords["satellite"] = Coordinate(("satellite",), np.array(inputs.orbits.ids, object), "satellite")
        self.layout = Layout(coords, {}, variables)
        self._prepare([self], self.cases, self.cases, {})

    @property
    def limit_names(self) -> set[str]:
        return {variable.limit for variable in self.adapter.variables.values() if variable.limit}

    def without(self, satellites: tuple[str, ...]) -> Self:
        """The same job with some satellites out throughout. The two share their adapter."""
        other = copy.copy(self)
        other.shadowing = self.shadowing.without(satellites)
        return other

    def with_adapter(self, adapter: SnapshotAdapter) -> Self:
        """The same job with another adapter of the same variables."""
        other = copy.copy(self)
        other.adapter = adapter
        return other

    @classmethod
    def prepare_together(cls, jobs: Sequence[Self]) -> None:
        for family in grouped_by(jobs, lambda job: job.family):
            chunk_cases = family[0].output.chunk_cases or 1
            most_skies = int(np.clip(FAMILY_CASES // chunk_cases, *_SKIES_A_FAMILY))
            for sky, of_one_sky in enumerate(grouped_by(family, lambda job: job.shadowing.sky_key)):
                for job in of_one_sky:
                    job.family = (job.family, sky // most_skies)
        # A kernel is compiled once for the whole study, so all that goes through it helps to repay that.
        for alike in grouped_by(jobs, lambda job: job._kernels_key):
            families = grouped_by(alike, lambda job: job.family)
            geometries = list(map(geometries_of_family, families))
            shared: SharedWork = {}
            for family, of_family in zip(families, geometries, strict=True):
                cls._prepare(family, of_family, sum(geometries), shared)

    @staticmethod
    def _prepare(family: "Sequence[SnapshotJob]", geometries: int, kernels_geometries: int, shared: SharedWork) -> None:
        """Settles kernels, chunks and costs, given the geometries of the family and of all that use its kernels."""
        for adapter in {id(job.adapter): job.adapter for job in family}.values():
            adapter.prepare_for(kernels_geometries, shared)
        first, skies = family[0], len({job.shadowing.sky_key for job in family})
        cost = geometries * first.adapter.cost + (len(family) - 1) * first.cases * _COST_OF_WRITING
        chunks = first._chunks(skies)
        for job in family:
            satellites, large = padded_satellites(len(job.inputs.orbits.ids)), job.adapter.is_large(kernels_geometries)
            job._slots = usual_slots(satellites, large, shadowed=job.shadowing.horizons is not None)
            job.core_seconds = cost / len(family) / CASES_A_SECOND
            job.compile_s, job.may_compile_quickly = job.adapter.compile_s, job.adapter.may_compile_quickly
            job.layout = replace(job.layout, chunks=chunks)

    def compute(self, region: Region, engine: Engine, shared: SharedWork) -> Arrays:
        return next(self.compute_together([self], region, engine, shared))

    @classmethod
    def compute_together(
        cls, jobs: Sequence[Self], region: Region, engine: Engine, shared: SharedWork
    ) -> Iterator[Arrays]:
        rows, users = jobs[0].ranges(region)
        shape = [region[dim].stop - region[dim].start if dim in region else -1 for dim in jobs[0].dims]
        for results in cls.by_row_and_user(jobs, rows, users, engine, shared):
            yield {name: values.reshape(*shape, *values.shape[2:]) for name, values in results.items()}

    @staticmethod
    def by_row_and_user(
        jobs: "Sequence[SnapshotJob]", rows: range, users: range, engine: Engine, shared: SharedWork
    ) -> Iterator[Arrays]:
        """For each job of one family, its variables (row, user, ...). Users outside the study's region are filled."""
        counted = jobs[0].shadowing.counted(users) - users.start
        each_jobs_cases = family_results(jobs, rows, users, engine, shared)
        for job in jobs:
            flat, results = job._judged(*next(each_jobs_cases)) if len(counted) else {}, {}
            for name, variable in job.layout.variables.items():
                per_case = (len(job.inputs.orbits.ids),) * ("satellite" in variable.dims)
                if len(counted) == len(users):
                    values = flat[name].astype(variable.dtype, copy=False)
                else:
                    outside = Status.OUTSIDE_REGION if name == "status" else variable.fill
                    values = np.full((len(rows), len(users), *per_case), outside, variable.dtype)
                    values[:, counted] = flat[name].reshape(len(rows), len(counted), *per_case) if flat else 0
                results[name] = values.reshape(len(rows), len(users), *per_case)
            yield results

    def ranges(self, region: Region) -> tuple[range, range]:
        """The rows and users of a region. A grid is cut only between latitudes."""
        row_dim, first_dim = self.inputs.row_dim, self.inputs.user_dims[0]
        rows = range(region[row_dim].start, region[row_dim].stop) if row_dim else range(1)
        across = prod(self.user_shape[1:])
        return rows, range(region[first_dim].start * across, region[first_dim].stop * across)

    def geometries(self, visible: VisibleSatellites, origin: np.ndarray, used: np.ndarray) -> Geometries:
        """The cases of `visible` that `origin` indexes, each with the satellites of its word in `used`."""
        return Geometries(
            visible.antennas,
            self.adapter.constellation,
            visible.now,
            visible.earlier,
            origin,
            visible.point,
            used,
            self._slots,
        )

    def case_at(self, row: int, user: int) -> tuple[VisibleSatellites, Case]:
        """One case, by the reference path."""
        visible = self.shadowing.visible(range(row, row + 1), range(user, user + 1), "reference", {})
        return visible, next(self.geometries(visible, np.zeros(1, int), visible.used).cases())

    def evaluate_case(self, case: Case) -> dict[str, Any]:
        """One case's variables and the name of its status, by the reference path."""
        by_user = {name: values[case.user] for name, values in self.adapter.by_user.items()}
        return self.adapter.evaluate_case(case) | by_user

    def evaluate(self, geometries: Geometries, engine: Engine, limits_m: Arrays | None) -> Arrays:
        """The method's results and `n_visible`. With `limits_m`, as `SnapshotAdapter.evaluate_against` has them."""
        if engine == "reference":
            results = self._by_reference(geometries)
        elif limits_m is None:
            results = self.adapter.evaluate(geometries)
        else:
            results = self.adapter.evaluate_against(geometries, limits_m)
        return results | {"n_visible": geometries.count}

    def _variables(self) -> dict[str, Variable]:
        variables = {**self.adapter.variables, "n_visible": N_VISIBLE}
        if self.shadowing.causes:
            for name, variable in (variables | {"available": AVAILABLE}).items():
                if variable.limit or name in ("n_visible", "available"):
                    variables[f"{name}_open_sky"] = replace(variable, long_name=f"{variable.long_name}, in open sky")
            for cause in self.shadowing.causes:
                variables[f"n_lost_{cause}"] = Variable(f"number of satellites lost to {cause}", dtype="int16")
            variables["lost_to"] = Variable("what hid each satellite", "1", ("satellite",), "uint8", _LOST_TO)
        # `available` is written last, so that a case that has it has everything.
        variables |= {"status": STATUS, "available": AVAILABLE}
        if self.output.levels:
            return variables
        kept_prefixes = ("n_visible", "n_lost_", "available")
        return {name: variable for name, variable in variables.items() if name.startswith(kept_prefixes)}

    def _chunks(self, skies: int) -> dict[str, int]:
        """The chunks of a family whose variants have so many different sets of satellites."""
        inputs, across = self.inputs, prod(self.user_shape[1:])
        # A costly method gets smaller chunks, but in a long study they grow again with its tasks.
        scale = 1 / max(self.adapter.cost, 1)
        cases_a_task = self.cases / task_count(self.cases * self.adapter.cost / CASES_A_SECOND)
        least = max(_LEAST_CHUNK_CASES * scale, _FLOOR_OF_LEAST_CASES)
        most = max(_MOST_CHUNK_CASES * scale, _FLOOR_OF_MOST_CASES, cases_a_task)
        most = min(most, _MOST_CHUNK_CASES, FAMILY_CASES // skies)
        cases = self.output.chunk_cases or int(np.clip(-(-self.cases // _LEAST_TASKS), least, most))
        first_dim = int(np.clip(cases // across, 1, self.user_shape[0]))
        rows = int(np.clip(cases // (first_dim * across), 1, min(len(inputs.gps_s), _CHUNK_EPOCHS)))
        if inputs.users.elapsed_s is not None:  # Every point of a flight may be an epoch of its own.
            first_dim = min(first_dim, _CHUNK_EPOCHS)
            while len(np.unique(inputs.gps_s[:rows, None] + inputs.users.elapsed_s[:first_dim])) > _CHUNK_EPOCHS:
                rows //= 2
        return ({inputs.row_dim: rows} if inputs.row_dim else {}) | {inputs.user_dims[0]: first_dim}

    def _judged(self, visible: VisibleSatellites, results: Arrays, in_open_sky: Arrays | None) -> Arrays:
        """Every variable (case, ...), from the method's results with the satellites used and with those of open sky."""
        by_user = {name: values[visible.antennas.user[visible.point]] for name, values in self.adapter.by_user.items()}

        def with_availability(levels: Arrays) -> Arrays:
            available = levels["status"] == Status.OK
            for name, limit in self.limits.items():
                available &= levels[name] <= (by_user[limit] if isinstance(limit, str) else limit)
            return levels | {"available": available}

        results = with_availability(results) | by_user
        if in_open_sky is not None:
            results |= {f"{name}_open_sky": values for name, values in with_availability(in_open_sky).items()}
        results |= {f"n_lost_{cause}": count_bits(words) for cause, words in visible.lost.items()}
        if "lost_to" in self.layout.variables:
            satellites = len(self.inputs.orbits.ids)
            results["lost_to"] = np.zeros((len(visible.used), satellites), np.uint8)
            for cause, words in visible.lost.items():
                results["lost_to"] += unpack(words, satellites) * np.uint8(CAUSES.index(cause) + 1)
        return results

    def _by_reference(self, geometries: Geometries) -> Arrays:
        shapes = {name: (len(geometries.constellation),) * len(v.dims) for name, v in self.adapter.variables.items()}
        results = {name: np.zeros((len(geometries.used), *shape)) for name, shape in (shapes | {"status": ()}).items()}
        for index, case in enumerate(geometries.cases()):
            result = self.evaluate_case(case)
            results["status"][index] = Status[result["status"].upper()]
            for name, shape in shapes.items():
                results[name][(index, case.satellite) if shape else index] = result[name]
        return results


def _limits(study: BaseStudy, adapter: SnapshotAdapter) -> dict[str, float | str]:
    """By variable: a number, or the variable that holds its limit."""
    named = {name: variable.limit for name, variable in adapter.variables.items() if variable.limit}
    limits = {
        name: getattr(study.limits, key.removeprefix("limits.")) if key.startswith("limits.") else key
        for name, key in named.items()
    }
    if not any(limits.values()):
        message = f"limits: none applies to {' or '.join(named)}, so every case that has a level is available."
        warnings.warn(message, InputWarning, stacklevel=2)
    return {name: limit for name, limit in limits.items() if limit is not None}
