"""Turns an SBAS's states into the arguments of the kernels, and sends cases through them a few epochs at a time."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import jax
import numpy as np

from fastint.engine.batching import Batch, Block, batches_by_count
from fastint.engine.families import grouped_by
from fastint.inputs.orbits.timescales import DAY_S
from fastint.methods.sbas.service import Service, Simulated
from fastint.methods.sbas.state import (
    DFRE_M2,
    GIVE_M2,
    HIGHEST_UDREI,
    K_H,
    LATTICE_LAT_DEG,
    LATTICE_LON_DEG,
    NO_INDEX,
    UDRE_M2,
    Grid,
    Satellites,
    State,
)
from fastint.prediction.geometries import Geometries
from fastint.study.job import Arrays
from fastint.visibility.epochs import padded_satellites
from fastint_kernels.core.range_errors import NOISE
from fastint_kernels.core.sky import antenna_frames
from fastint_kernels.core.status import Status
from fastint_kernels.core.tiles import LIGHT
from fastint_kernels.sbas.cells import Cells, cell_surfaces, cells_of
from fastint_kernels.sbas.levels import UPPER_TRIANGLE, Broadcast, CaseValues, Ionosphere, Receiver, sbas_levels
from fastint_kernels.sbas.network import IONOSPHERE_HEIGHT_M, Network, network_errors

EPOCHS_AT_ONCE = 64
"""It bounds the memory, and fixes the shape of the kernels' tables."""


class KernelPath:
    """Computes a service's levels with the kernels.

    `clock` is each constellation's clock column, and `is_geo` marks the constellation of the GEOs.
    """

    def __init__(self, service: Service, clock: np.ndarray, is_geo: np.ndarray, with_hfom: bool) -> None:
        self._with_hfom = with_hfom
        self._service, self._settings, self._clock, self._is_geo = service, service.settings, clock, is_geo

    def levels(self, geometries: Geometries, modes: dict[str, np.ndarray]) -> Arrays:
        """`modes` has the indices of each mode's cases."""
        is_on_air = np.ones(len(geometries.used), bool)
        blocks = (block for mode, cases in modes.items() for block in self._blocks(geometries, mode, cases, is_on_air))
        results = geometries.collect(blocks)
        for name, off_air in (("vpl", np.inf), ("hpl", np.inf), ("n_ranges", 0), ("status", Status.NO_BROADCAST)):
            results[name][~is_on_air] = off_air
        return results

    def _blocks(
        self, geometries: Geometries, mode: str, cases: np.ndarray, is_on_air: np.ndarray
    ) -> Iterator[tuple[Batch, Block]]:
        now = geometries.now
        epoch_of_case = now.index[geometries.origin[cases]]
        epochs = np.flatnonzero(np.bincount(epoch_of_case))
        for first in range(0, len(epochs), EPOCHS_AT_ONCE):
            some = epochs[first : first + EPOCHS_AT_ONCE]
            state = self._service.state(now.gps_s[some], now.positions_m[some], mode, self.network_errors)
            satellites = jax.device_put(self._satellite_table(state.satellites, mode))
            place = np.zeros(len(now.gps_s), np.int32)
            place[some] = np.arange(len(some))
            is_on_air[cases[np.isin(epoch_of_case, some[~state.is_on_air])]] = False
            for alike in _with_one_mask_and_regions(state):
                chosen = cases[np.isin(epoch_of_case, some[alike], kind="table")]
                broadcast = Broadcast(satellites, *grid_tables(state.grid, alike[0]))
                delta = state.regions[alike[0]].delta(*geometries.antennas.place[:2])
                for batch in batches_by_count(geometries.count[chosen], geometries.usual_slots, LIGHT):
                    yield self._block(geometries, batch.among(chosen), place, delta, broadcast, mode)

    def _block(
        self,
        geometries: Geometries,
        batch: Batch,
        place: np.ndarray,
        delta: np.ndarray,
        broadcast: Broadcast,
        mode: str,
    ) -> tuple[Batch, Block]:
        """`place` is each epoch's among those of `broadcast`, and `delta` each antenna's δUDRE."""
        settings, now, origin = self._settings, geometries.now, batch.among(geometries.origin)
        epoch, has_klobuchar = origin.among(now.index), settings.klobuchar and mode == "npa"
        second_of_day = epoch.spread(now.gps_s % DAY_S) if has_klobuchar else None
        values = CaseValues(epoch.spread(place), origin.among(geometries.point).spread(delta), second_of_day)
        of_geo_m = settings.noise_m if settings.geo_noise_m is None else settings.geo_noise_m
        _, _, decay_deg = NOISE["b"]
        noise = np.array([NOISE["b"] if x is None else (x, 0, decay_deg) for x in (settings.noise_m, of_geo_m)])
        klobuchar = np.array(settings.klobuchar) if has_klobuchar else None
        receiver = Receiver(noise, K_H[mode], self._clock, self._is_geo, klobuchar)
        static = {
            "ionosphere": self._ionosphere(mode),
            "clocks": int(self._clock.max()) + 1,
            "needs_geo": bool(self._is_geo.any()),
            "with_hfom": self._with_hfom,
        }
        return batch, sbas_levels(batch.tiles, *geometries.sky(batch), values, broadcast, receiver, **static)

    def _ionosphere(self, mode: str) -> Ionosphere:
        if self._settings.signals == "l1l5":
            return "two frequencies"
        return "grid" if mode == "pa" else "model"

    def _satellite_table(self, satellites: Satellites, mode: str) -> np.ndarray:
        """As `Broadcast.satellites`."""
        table_m2 = DFRE_M2 if self._settings.signals == "l1l5" else UDRE_M2[: HIGHEST_UDREI[mode] + 1]
        variance_m2, is_rss = table_m2.take(satellites.udrei, mode="clip"), satellites.is_rss[:, None]
        rows = [variance_m2 * satellites.covariance[..., row, column] for row, column in UPPER_TRIANGLE]
        rows.append(np.sqrt(variance_m2) * satellites.delta_added + ~is_rss * satellites.epsilon_m.sum(axis=-1))
        is_usable = (satellites.udrei < len(table_m2)) & (satellites.lack == 0)
        rows.append(np.where(is_usable, is_rss * (satellites.epsilon_m**2).sum(axis=-1), np.inf))
        epochs, count = is_usable.shape
        table = np.zeros((len(rows), EPOCHS_AT_ONCE, padded_satellites(count)))
        table[:, :epochs, :count] = rows
        return table.reshape(len(rows), -1)

    @cached_property
    def _network(self) -> Network:
        assert isinstance(self._service, Simulated)
        ground = self._service.ground
        lat_deg, lon_deg = LATTICE_LAT_DEG[ground.points], LATTICE_LON_DEG[ground.points]
        return Network(
            antenna_frames(*ground.stations), antenna_frames(lat_deg, lon_deg, np.array(IONOSPHERE_HEIGHT_M))
        )

    def network_errors(self, positions_m: np.ndarray, with_grid: bool) -> Arrays:
        """As `NetworkErrors`, for up to `EPOCHS_AT_ONCE`."""
        epochs, count, _ = positions_m.shape
        table_m = np.full((EPOCHS_AT_ONCE, 3, padded_satellites(count)), np.nan)
        table_m[:epochs, :, :count] = positions_m.swapaxes(1, 2)
        pairs = self._network.stations.position_m.shape[1] * table_m.shape[2]
        # A station sees about a third of the satellites. If they see more, room is made for every pair.
        for room in (max(pairs * 3 // 8, 32), max(pairs, 32)) if with_grid else (0,):
            found = {
                name: np.asarray(x)[:epochs]
                for name, x in network_errors(epochs, table_m, self._network, room=room).items()
            }
            if np.max(found.pop("pierce_points", 0)) <= room:
                break
        return {name: values if name == "grid_m2" else values[:, :count] for name, values in found.items()}


def _with_one_mask_and_regions(state: State) -> list[list[int]]:
    """The epochs, in groups. There is one, unless a recording starts or changes its mask among them."""
    grid, epochs = state.grid, range(len(state.regions))
    return grouped_by(epochs, lambda at: (state.regions[at], grid and grid.in_mask[at].tobytes()))


def grid_tables(grid: Grid | None, epoch: int) -> tuple[Cells | None, jax.Array | None]:
    """The cells of one epoch's mask, and their surfaces at every epoch."""
    if grid is None:
        return None, None
    cells, epochs = _cells_of(grid.in_mask[epoch].tobytes()), len(grid.givei)
    give_m2 = np.append(GIVE_M2, np.nan)[grid.givei]
    degraded_m2 = np.where(grid.is_rss[:, None], give_m2 + grid.epsilon_m**2, (np.sqrt(give_m2) + grid.epsilon_m) ** 2)
    variance_m2 = np.zeros((EPOCHS_AT_ONCE, grid.givei.shape[1]))
    variance_m2[:epochs] = np.where(grid.do_not_use & (grid.givei != NO_INDEX), np.inf, degraded_m2)
    return cells, cell_surfaces(epochs, variance_m2, cells)


@lru_cache(maxsize=16)
def _cells_of(mask: bytes) -> Cells:
    return cells_of(np.frombuffer(mask, bool))
