"""Which satellites each case of a chunk can use, and what took the others away."""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from fastint.engine.job import Arrays, Engine
from fastint.inputs.gathering import StudyInputs
from fastint.study.model import Study
from fastint.visibility.antennas import Antennas, Masks
from fastint.visibility.epochs import Epochs
from fastint.visibility.horizons import load_horizons_at

CAUSES = ("terrain", "attitude", "station", "startup")
"""A satellite that is lost for several reasons counts under the first."""
_HISTORY_STEP_S = 25.0


@dataclass(frozen=True, eq=False)
class VisibleSatellites:
    """The cases of a chunk, row by row. Satellites are bits of words (case, word)."""

    antennas: Antennas
    point: np.ndarray
    now: Epochs
    earlier: Epochs
    open_sky: np.ndarray
    used: np.ndarray
    lost: Arrays


class Shadowing:
    """Everything that hides satellites in one study."""

    def __init__(self, study: Study, inputs: StudyInputs, station: Any, lookback_s: float, engine: Engine) -> None:
        self.inputs, self.lookback_s, settings = inputs, lookback_s, study.visibility
        self.masks = Masks(np.array(list(map(settings.mask_of, inputs.orbits.systems))), settings.body_mask_deg)
        users = inputs.users
        self._place = np.array([users.lat_deg, users.lon_deg, users.height_m])
        self._inside = np.ones(len(users.lat_deg), bool) if users.in_region is None else users.in_region
        self._moving = users.elapsed_s is not None
        self.horizons = load_horizons_at(study, self._place[:, self._inside], engine)
        self._station = None if station is None else np.array(station, float)[:, None]
        self._station_horizons = None if self._station is None else load_horizons_at(study, self._station, engine)
        self._outages = tuple(
            (
                inputs.satellite_index(period.satellite, "outages.periods"),
                inputs.to_gps_s(period.start) if period.start else -math.inf,
                inputs.to_gps_s(period.end) if period.end else math.inf,
            )
            for period in study.outages.periods
        )
        has = (self.horizons is not None, self._moving, station is not None, settings.startup_s > 0)
        self.causes = tuple(cause for cause, present in zip(CAUSES, has, strict=True) if present)
        # Carrier phase must be tracked through a look-back, as it must through the filter's start-up.
        self._history_s = settings.startup_s + lookback_s if self.causes else 0.0
        if self._history_s and "startup" not in self.causes:
            self.causes += ("startup",)
        if settings.startup_s + lookback_s:
            first_s, last_s = inputs.span_gps_s
            inputs.orbits.check_span(first_s - settings.startup_s - lookback_s, last_s)
        self._key = (settings.model_dump_json(), self._outages, station and tuple(station), lookback_s)

    def visible(self, rows: range, users: range, engine: Engine, shared: dict[Any, Any]) -> VisibleSatellites:
        """The users of the study's region among `users`, at each of `rows`."""
        key = ("sight", id(self.inputs), self._key, rows, users)
        if key not in shared:
            shared[key] = self._visible(self.inputs.gps_s[rows], self.counted(users), engine, shared)
        return shared[key]

    def counted(self, users: range) -> np.ndarray:
        """Those of some users who are in the study's region."""
        return np.flatnonzero(self._inside[users.start : users.stop]) + users.start

    def positions_m(self, gps_s: np.ndarray, shared: dict[Any, Any]) -> np.ndarray:
        """(epoch, satellite, 3), and NaN where a satellite is unhealthy, unknown or out."""
        key = ("positions", id(self.inputs.orbits), gps_s.tobytes())
        if key not in shared:
            shared[key] = self.inputs.orbits.usable_positions_m(gps_s)
        positions_m = shared[key].copy() if self._outages else shared[key]
        for satellite, start_s, end_s in self._outages:
            positions_m[(gps_s >= start_s) & (gps_s < end_s), satellite] = np.nan
        return positions_m

    def _visible(
        self, row_gps_s: np.ndarray, users: np.ndarray, engine: Engine, shared: dict[Any, Any]
    ) -> VisibleSatellites:
        track, elapsed_s = self._track(users)
        antennas, rows = self._antennas(track), len(row_gps_s)
        point = np.tile(np.arange(len(track), dtype=np.int32), rows)

        def look(ago_s: float) -> tuple[Epochs, Arrays]:
            gps_s, which = np.unique(row_gps_s[:, None] + elapsed_s - ago_s, return_inverse=True)
            index = np.broadcast_to(which.reshape(rows, -1), (rows, len(track))).astype(np.int32).ravel()
            epochs = Epochs(self.positions_m(gps_s, shared), index)
            clear = antennas.clear(epochs, point, self.masks, engine)
            if self._station is not None:
                clear["station"] = self._seen_by_station(epochs, engine)[index]
            return epochs, clear

        def tracked(clear: Arrays) -> np.ndarray:
            return reduce(np.bitwise_and, clear.values())

        now, clear = look(0.0)
        earlier, open_sky = now, clear["mask"]
        if self.lookback_s:
            earlier, clear_earlier = look(self.lookback_s)
            open_sky = open_sky & clear_earlier["mask"]
        if self._history_s and self._moving:
            first = np.maximum(np.searchsorted(elapsed_s, elapsed_s - self._history_s + 1e-6) - 1, 0)
            clear["startup"] = _throughout(tracked(clear).reshape(rows, len(track), -1), first).reshape(len(point), -1)
        elif self._history_s:
            clear["startup"] = reduce(np.bitwise_and, (tracked(look(ago_s)[1]) for ago_s in self._history_samples_s()))

        own = np.flatnonzero(point >= len(track) - len(users))
        now, earlier = (epochs.at(epochs.index[own]) for epochs in (now, earlier))
        used, lost = open_sky[own], {}
        for cause in self.causes:
            lost[cause], used = used & ~clear[cause][own], used & clear[cause][own]
        return VisibleSatellites(antennas, point[own], now, earlier, open_sky[own], used, lost)

    def _history_samples_s(self) -> np.ndarray:
        return np.linspace(self._history_s, 0, math.ceil(self._history_s / _HISTORY_STEP_S), endpoint=False)

    def _track(self, users: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The users, after those points of a flight that their history needs, and the time that each adds."""
        elapsed_s = self.inputs.users.elapsed_s
        if elapsed_s is None:
            return users, np.zeros(1)
        if not self._history_s:
            return users, elapsed_s[users]
        waiting_s = -self._history_samples_s()  # Before it starts, the aircraft waits at its first point.
        track = np.concatenate([np.zeros(len(waiting_s), int), np.arange(users[-1] + 1)])
        times_s = np.concatenate([waiting_s, elapsed_s[: users[-1] + 1]])
        first = max(int(np.searchsorted(times_s, elapsed_s[users[0]] - self._history_s)) - 1, 0)
        return track[first:], times_s[first:]

    def _antennas(self, track: np.ndarray) -> Antennas:
        users, attitude_deg, horizon_deg = self.inputs.users, None, None
        if self._moving:
            attitude_deg = np.array([users.roll_deg, users.pitch_deg, users.heading_deg])[:, track]
        if self.horizons is not None:
            horizon_deg = self.horizons.elevation_deg
            if len(horizon_deg) > 1:
                horizon_deg = horizon_deg[np.cumsum(self._inside)[track] - 1]
        return Antennas(track, self._place[:, track], attitude_deg, horizon_deg)

    def _seen_by_station(self, epochs: Epochs, engine: Engine) -> np.ndarray:
        horizon_deg = None if self._station_horizons is None else self._station_horizons.elevation_deg
        station = Antennas(np.zeros(1, int), np.asarray(self._station), None, horizon_deg)
        each = np.arange(len(epochs.positions_m), dtype=np.int32)
        return reduce(np.bitwise_and, station.clear(epochs.at(each), 0 * each, self.masks, engine).values())


def _throughout(words: np.ndarray, first: np.ndarray) -> np.ndarray:
    """For words (row, point, word), the bits that are set at every point from first[point] to that point."""
    last = np.arange(len(first))
    doublings = np.log2(last - first + 1).astype(int)
    result = np.empty_like(words)
    for doubling in range(doublings.max() + 1):  # `words` then covers 2**doubling points from each.
        length, chosen = 2**doubling, doublings == doubling
        result[:, chosen] = words[:, first[chosen]] & words[:, last[chosen] - length + 1]
        words = words[:, :-length] & words[:, length:]
    return result
