"""What the engine asks of any study: the layout of its results, and the results of one chunk."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from fastint.errors import InputError
from fastint.layout import Layout

if TYPE_CHECKING:
    import xarray as xr

Engine = Literal["jax", "reference"]
Region = Mapping[str, slice]
Arrays = dict[str, np.ndarray]
SharedWork = dict[Hashable, Any]
"""Intermediate results by key, which jobs leave for each other: within one task, or as a study is planned."""


def check_engine(engine: str) -> Engine:
    """Refuses an engine that does not exist."""
    if engine not in ("jax", "reference"):
        raise InputError(f'engine: {engine!r} is not known. Choose "jax" or "reference".')
    return "jax" if engine == "jax" else "reference"


class Job(ABC):
    """A study with its input files read. It is pickled to workers, which see none of those files."""

    layout: Layout
    cases: int
    core_seconds: float
    """A rough figure for the whole job on one CPU core."""
    compile_s: float = 5.0
    """The same for compiling its kernels, where the cache lacks them."""
    may_compile_quickly: bool = False
    """Whether a short run gains by compiling its kernels with less `Effort`."""
    notes: tuple[str, ...] = ()
    """Choices made while reading the input, for the user and the store."""
    files: tuple[str, ...] = ()
    """The input files, whose checksums go into the store."""
    basis: Mapping[str, Any] = {}
    """Entries of the store's `Basis` that only the job knows."""
    broken_premises: tuple[str, ...] = ()
    """Why its results can give no verdict, such as a path that runs underground. Each is a clause."""
    has_warnings_from_results: bool = False
    """Whether `warnings_from_results` is to be asked."""
    family: Hashable = None
    """Jobs of one family have geometries in common, so a task takes all of them. None for a job that has none."""

    @property
    def limit_names(self) -> set[str]:
        """The study keys and variables that its levels are held against, as `Variable.limit` names them."""
        return {variable.limit for variable in self.layout.variables.values() if variable.limit}

    @abstractmethod
    def compute(self, region: Region, engine: Engine, shared: SharedWork) -> Arrays:
        """Every variable over one chunk, with no dependence on where the chunk's edges lie.

        JAX is in 64-bit mode. `shared` outlives the call: the other values of a sweep get the same
        one for the same region, so work that they have in common can be left there.
        """

    @classmethod
    def prepare_together(cls, jobs: Sequence[Self]) -> None:
        """Lets all of a study's jobs of this class settle their families, chunks and kernels, before any runs."""
        return

    @classmethod
    def compute_together(
        cls, jobs: Sequence[Self], region: Region, engine: Engine, shared: SharedWork
    ) -> Iterator[Arrays]:
        """What `compute` gives for each job of one family, in their order."""
        return (job.compute(region, engine, shared) for job in jobs)

    def totals(self, results: "xr.Dataset") -> Arrays:
        """The variables of `Layout.totals`, from the lazy results once every chunk is done."""
        return {}

    def warnings_from_results(self, results: "xr.Dataset") -> list[str]:
        """Warnings about the input that only the finished results can show."""
        return []
