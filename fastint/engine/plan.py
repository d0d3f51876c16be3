"""A study as a list of tasks, each of which fills its own chunks of the store."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from math import prod
from typing import NamedTuple, cast

import numpy as np

from fastint.engine.dimensions import merged_layout, sweep_coordinates
from fastint.engine.families import VariantGroups, families_among, grouped_by, variant_groups
from fastint.engine.grouping import grouped_warnings
from fastint.engine.no_effect import without_effect
from fastint.engine.outage_states import outage_states
from fastint.engine.provenance import checksums
from fastint.errors import InputError, InputWarning, held_back_warnings, printable
from fastint.inputs.basis import Basis, OutageGroup, basis_of
from fastint.inputs.cache import reading_once
from fastint.inputs.fetched import warn_of_fetched_files
from fastint.layout import Layout
from fastint.study.job import Arrays, Engine, Job, SharedWork, check_engine
from fastint.study.model import BaseStudy
from fastint.study.no_effect import NoEffect, no_effect_warnings, unused_method_tables
from fastint.study.variants import sweep_labels, sweep_variants
from fastint_kernels.core.effort import Effort, compiling_with, effort_for

MOST_CASES, MOST_TASKS = 10**11, 10**6

Place = dict[str, slice]
"""Where some results go, along the dimensions that are cut."""


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that a worker needs; it holds the contents of the input files, not their names alone."""

    study: BaseStudy
    engine: Engine
    jobs: tuple[Job, ...]
    """One for each combination of the outer dimensions, the last changing fastest."""
    variant_groups: VariantGroups
    outer: dict[str, int]
    """The dimensions of the sweep and of outages, with their lengths."""
    layout: Layout
    """Of the whole store. Its `chunks` leave out the outer dimensions, along which a chunk has length 1."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    inputs: dict[str, str]
    bases: tuple[Basis, ...] = ()
    """One for each combination of the sweep."""

    @property
    def cases(self) -> int:
        return sum(job.cases for job in self.jobs)

    @property
    def core_seconds(self) -> float:
        """A rough figure for the whole study on one CPU core."""
        return sum(job.core_seconds for job in self.jobs)

    @cached_property
    def effort(self) -> Effort:
        """How hard to compile. It depends on the study alone, so that no result depends on the chunks or the cache."""
        quick = all(job.may_compile_quickly for job in self.jobs)
        return effort_for(self.core_seconds) if quick else Effort.FULL

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {name: len(coord.values) for name, coord in self.layout.coords.items() if coord.dims == (name,)}

    @cached_property
    def task_grid(self) -> tuple[int, ...]:
        """Tasks along the groups of variants, then along each dimension that is cut."""
        cuts = (-(-self.sizes[dim] // length) for dim, length in self.layout.chunks.items())
        return (len(self.variant_groups), *cuts)

    @property
    def tasks(self) -> int:
        return prod(self.task_grid)

    def work_of(self, task: int) -> tuple[tuple[int, ...], Place]:
        """The variants that a task computes, and its region."""
        group, *cuts = map(int, np.unravel_index(task, self.task_grid))
        region = {
            dim: slice(cut * length, min((cut + 1) * length, self.sizes[dim]))
            for (dim, length), cut in zip(self.layout.chunks.items(), cuts, strict=True)
        }
        return self.variant_groups[group], region

    def places(self, task: int) -> list[Place]:
        """Where each variant's results of a task go."""
        variants, region = self.work_of(task)
        return [self.outer_place(variant) | region for variant in variants]

    def outer_place(self, variant: int) -> Place:
        """A variant's position along the dimensions of the sweep and of outages."""
        index = map(int, np.unravel_index(variant, tuple(self.outer.values())))
        return {dim: slice(at, at + 1) for dim, at in zip(self.outer, index, strict=True)}

    def compute(self, task: int) -> Iterator[tuple[Place, Arrays]]:
        """The results of a task, each in the shape of its place in the store."""
        variants, region = self.work_of(task)
        shared: SharedWork = {}
        for family in families_among(variants, self.jobs):
            jobs = [self.jobs[variant] for variant in family]
            each_jobs_results = jobs[0].compute_together(jobs, region, self.engine, shared)
            for variant, job in zip(family, jobs, strict=True):
                with compiling_with(self.effort):  # Not round the yield, where it would reach the caller.
                    results = next(each_jobs_results)
                place = self.outer_place(variant) | region
                yield place, self.fitted(job, place, results)

    def fitted(self, job: Job, place: Place, results: Arrays, totals: bool = False) -> Arrays:
        """One variant's results in the store's shapes. Variables and satellites that only others have are filled."""
        fitted = {}
        for name, variable in (self.layout.totals if totals else self.layout.variables).items():
            shape = [place[dim].stop - place[dim].start if dim in place else self.sizes[dim] for dim in variable.dims]
            if name in results and results[name].size == prod(shape):
                fitted[name] = results[name].reshape(shape)
                continue
            is_flag = name in results and not np.isnan(variable.fill)  # For a satellite that this variant lacks.
            fitted[name] = np.full(shape, 0 if is_flag else variable.fill, variable.dtype)
            if name in results:
                stored, computed = (list(layout.coords["satellite"].values) for layout in (self.layout, job.layout))
                fitted[name][..., [stored.index(satellite) for satellite in computed]] = results[name]
        return fitted


def plan_study(study: BaseStudy, engine: Engine = "jax") -> Plan:
    """Reads a study's input and cuts its work into tasks. Bad input is refused here, before any is done."""
    check_engine(engine)
    with reading_once():
        swept = sweep_variants(study)
        with held_back_warnings():  # Each variant gives them again below.
            states, groups, outage_coords = outage_states(study, swept)
        prepared = [
            _prepare_variant(study, *of_variant, engine) for of_variant in zip(swept, states, groups, strict=True)
        ]
    messages = grouped_warnings(sweep_labels(study), [variant.warnings for variant in prepared])
    messages += no_effect_warnings(study, [(variant.study, variant.unused) for variant in prepared])
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=3)

    jobs = tuple(job for variant in prepared for job in variant.jobs)
    for of_one_class in grouped_by(jobs, type):
        of_one_class[0].prepare_together(of_one_class)
    warned = {message for variant in prepared for message in variant.warnings}
    outer_coords = sweep_coordinates(study) | outage_coords
    outer = {name: len(coord.values) for name, coord in outer_coords.items() if coord.dims == (name,)}
    plan = Plan(
        study=study,
        engine=engine,
        jobs=jobs,
        variant_groups=variant_groups(jobs),
        outer=outer,
        layout=merged_layout([job.layout for job in jobs], outer_coords),
        notes=tuple(dict.fromkeys(note for job in jobs for note in job.notes if printable(note) not in warned)),
        warnings=(*unused_method_tables(study).values(), *messages),  # Loading the study has raised the first.
        inputs=checksums(chain(*(job.files for job in jobs), *(variant.notice_files for variant in prepared))),
        bases=tuple(variant.basis for variant in prepared),
    )
    if plan.cases > MOST_CASES:
        raise InputError(
            f"The study has {plan.cases:,} cases, and the limit is {MOST_CASES:,}. "
            "Lengthen time.step, shorten time.duration, use fewer users, or sweep fewer values."
        )
    if plan.tasks > MOST_TASKS:
        raise InputError(
            f"The study needs {plan.tasks:,} chunks, and the limit is {MOST_TASKS:,}. "
            "Raise output.chunk_cases, set output.statistics_only = true, or make the study smaller."
        )
    return plan


class _PreparedVariant(NamedTuple):
    """One combination of a sweep, with its input read."""

    study: BaseStudy
    jobs: list[Job]
    """One for each set of satellites out, the first with none."""
    basis: Basis
    notice_files: tuple[str, ...]
    unused: list[NoEffect]
    warnings: list[str]


def _prepare_variant(
    study: BaseStudy, variant: BaseStudy, states: list[tuple[str, ...]], groups: list[OutageGroup], engine: Engine
) -> _PreparedVariant:
    with held_back_warnings() as messages:
        jobs = variant.method.jobs_by_outage(variant, states, engine)
        basis, notice_files = basis_of(variant)
        unused = list(without_effect(study, variant, jobs[0]))
        warn_of_fetched_files(variant, (*jobs[0].files, *notice_files), basis.get("systems", []))
    basis = cast(Basis, {**basis, **jobs[0].basis} | ({"outage_groups": groups} if groups else {}))
    if variant.has_verdict:
        basis["broken_premises"] += jobs[0].broken_premises
    return _PreparedVariant(variant, jobs, basis, notice_files, unused, messages)
