"""The skies of a chunk's cases, as a method sees them: in blocks for a kernel, or one by one."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fastint.engine.batching import Batch, Block, batches_by_count, collect, slots_for
from fastint.study.job import Arrays
from fastint.visibility.antennas import Antennas
from fastint.visibility.epochs import Epochs
from fastint_kernels.core.bits import count_bits, unpack
from fastint_kernels.core.sky import CaseIndices, Positions
from fastint_kernels.core.tiles import LIGHT, Blocking


@dataclass(frozen=True)
class Case:
    """One case for the reference path, with a row for each satellite in use."""

    user: int
    lat_deg: float
    lon_deg: float
    satellite: np.ndarray
    constellation: np.ndarray
    los: np.ndarray
    earlier_los: np.ndarray
    """At the method's look-back time."""
    gps_s: float
    all_positions_m: np.ndarray
    """(satellite of the orbits, ECEF axis), in view or not; NaN where one cannot be used."""

    def without(self, place: int) -> "Case":
        """The same with one satellite fewer."""
        names = ("satellite", "constellation", "los", "earlier_los")
        rows: dict[str, Any] = {name: np.delete(getattr(self, name), place, axis=0) for name in names}
        return replace(self, **rows)


@dataclass(frozen=True, eq=False)
class Geometries:
    """Cases, each a place among `antennas` at a time, with the satellites that it uses."""

    antennas: Antennas
    constellation: np.ndarray
    """Of each satellite, in rising order, counting only the systems that the study has."""
    now: Epochs
    earlier: Epochs
    origin: np.ndarray
    """Each case's index into `point` and into the two `Epochs.index`."""
    point: np.ndarray
    used: np.ndarray
    """(case, word): a bit for each satellite."""
    usual_slots: tuple[int, ...]

    @cached_property
    def count(self) -> np.ndarray:
        """How many satellites each case uses."""
        return count_bits(self.used)

    @cached_property
    def user(self) -> np.ndarray:
        """Each case's index among the study's users."""
        return self.antennas.user[self.point[self.origin]]

    @cached_property
    def _first_of(self) -> np.ndarray:
        return np.unique(self.constellation, return_index=True)[1].astype(np.int32)

    def sky(self, batch: Batch, with_earlier: bool = False) -> tuple[Positions, CaseIndices]:
        """What a kernel needs to work out a batch's lines of sight."""
        times, origin = [self.now, self.earlier][: 1 + with_earlier], batch.among(self.origin)
        slots = np.arange(batch.slots, dtype=np.int16)
        positions = Positions([epochs.on_device for epochs in times], self.antennas.on_device, self._first_of, slots)
        return positions, CaseIndices(
            [origin.spread(epochs.index) for epochs in times], origin.spread(self.point), batch.spread(self.used)
        )

    def map(self, compute: Callable[[Batch], Block], blocking: Blocking = LIGHT) -> Arrays:
        """Runs a kernel over every case."""
        batches = batches_by_count(self.count, self.usual_slots, blocking)
        return self.collect((batch, compute(batch)) for batch in batches)

    def collect(self, blocks: Iterable[tuple[Batch, Block]]) -> Arrays:
        """Results by case. One that was by slot comes back by satellite, with 0 for those not used."""
        widest = int(slots_for(self.count.max(), self.usual_slots))
        results = collect(len(self.used), blocks, widest)
        for name, values in results.items():
            if values.ndim == 2:
                results[name] = np.zeros((len(values), len(self.constellation)), values.dtype)
                results[name][unpack(self.used, len(self.constellation))] = values[
                    np.arange(widest) < self.count[:, None]
                ]
        return results

    def cases(self) -> Iterator[Case]:
        """The cases one at a time, with lines of sight from the reference path."""
        for origin, used in zip(self.origin, unpack(self.used, len(self.constellation)), strict=True):
            point, satellite = self.point[origin], np.flatnonzero(used)
            los, earlier_los = (
                self.antennas.lines_of_sight(point, epochs.positions_m[epochs.index[origin], satellite])
                for epochs in (self.now, self.earlier)
            )
            lat_deg, lon_deg, _ = self.antennas.place[:, point]
            user = int(self.antennas.user[point])
            rows, epoch = (satellite, self.constellation[satellite], los, earlier_los), self.now.index[origin]
            yield Case(user, lat_deg, lon_deg, *rows, float(self.now.gps_s[epoch]), self.now.positions_m[epoch])
