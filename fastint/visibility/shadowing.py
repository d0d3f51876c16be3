"""Which satellites each case of a chunk can use, and what took the others away."""

import copy
import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import TYPE_CHECKING

import numpy as np

from fastint.engine.kept import Kept
from fastint.errors import joined
from fastint.inputs.cache import read_once
from fastint.inputs.gathering import StudyInputs
from fastint.inputs.notices.in_study import outage_periods
from fastint.study.job import Arrays, Engine, SharedWork
from fastint.study.model import BaseStudy
from fastint.visibility.antennas import Antennas, Masks
from fastint.visibility.epochs import Epochs
from fastint_kernels.core.bits import pack

CAUSES = ("terrain", "attitude", "station", "startup")
"""A satellite that is lost for several reasons counts under the first."""
_HISTORY_STEP_S = 25.0
_MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class VisibleSatellites:
    """The cases of a chunk, row by row. A set of satellites is (case, word), with a bit for each satellite."""

    antennas: Antennas
    point: np.ndarray
    """Each case's index into `antennas`."""
    now: Epochs
    earlier: Epochs
    """At the method's look-back time."""
    open_sky: np.ndarray
    """Those in service and over the mask."""
    used: np.ndarray
    lost: Arrays
    """Those of `open_sky` that are not used, by cause."""

    def without(self, out: np.ndarray) -> "VisibleSatellites":
        """The same cases with the satellites of `out` (word,) out of service."""
        lost = {cause: words & ~out for cause, words in self.lost.items()}
        return replace(self, open_sky=self.open_sky & ~out, used=self.used & ~out, lost=lost)


class Shadowing:
    """Everything that hides satellites in one study.

    Args:
        study, inputs: The study, and its orbits, users and epochs.
        station: The latitude, longitude and height of a ground station that must see a satellite too.
        lookback_s: For how long the method needs a satellite to have been tracked, on top of the start-up.
        engine: What traces the horizons.
    """

    def __init__(
        self,
        study: BaseStudy,
        inputs: StudyInputs,
        station: tuple[float, float, float] | None,
        lookback_s: float,
        engine: Engine,
    ) -> None:
        self.inputs, self.lookback_s, settings, users = inputs, lookback_s, study.visibility, inputs.users
        self.masks = Masks(np.array(list(map(settings.mask_of, inputs.orbits.systems))), settings.body_mask_deg)
        self._place = np.array([users.lat_deg, users.lon_deg, users.height_m])
        self._inside = users.is_counted
        self._moving = users.elapsed_s is not None
        self._loss_is_final = self._moving and not settings.reacquire
        self.horizons = load_horizons_at(study, self._place[:, self._inside], engine, users.names)
        self._station, self._station_horizons = None, None
        if station is not None:
            place = np.array(station, float)[:, None]
            self._station_horizons = load_horizons_at(study, place, engine, ["the station"])
            horizon_deg = self._station_horizons.elevation_deg if self._station_horizons else None
            self._station = station_antenna(place, horizon_deg)
        self._outages = outage_periods(study, inputs)
        obstacles = (self.horizons is not None, self._moving, station is not None)
        # Carrier phase must be tracked through a look-back, as it must through the filter's start-up.
        self._history_s = settings.startup_s + lookback_s if any(obstacles) or settings.startup_s else 0.0
        applies = (*obstacles, self._history_s > 0 or self._loss_is_final)
        self.causes = tuple(cause for cause, present in zip(CAUSES, applies, strict=True) if present)
        if settings.startup_s + lookback_s:
            first_s, last_s = inputs.span_gps_s
            inputs.orbits.check_span(first_s - settings.startup_s - lookback_s, last_s)
        self._key = (settings.model_dump_json(), self._outages, station, lookback_s)
        self._out_throughout: tuple[str, ...] = ()
        self.kept_epochs: Kept[Epochs] | None = None
        """For a study whose tasks all go through the same epochs, so that the satellites are placed once."""

    def without(self, satellites: tuple[str, ...]) -> "Shadowing":
        """The same with some satellites, by their ids, out throughout. Its visibility needs no work of its own."""
        other = copy.copy(self)
        other._out_throughout = satellites
        return other

    @property
    def sky_key(self) -> Hashable:
        """Equal for two variants that see the same satellites in every case."""
        return id(self.inputs), self._key, self._out_throughout

    def broken_premises(self) -> Iterator[str]:
        """A clause for the users, and one for the station, if they are well under the ground."""
        users = self.inputs.users
        depths_m = dict(self.horizons.underground_m) if self.horizons else {}
        if users.kind == "sites":  # One at 0 m was given no height, and is meant to stand on the ground.
            depths_m = {site: depth_m for site, depth_m in depths_m.items() if users.height_m[site]}
        if depths_m:
            who = joined((users.names[site] for site in sorted(depths_m)), _MOST_NAMED) if users.names else "the path"
            yield f"the terrain model puts {who} up to {max(depths_m.values()):,.0f} m underground (check the heights)"
        for depth_m in self._station_horizons.underground_m.values() if self._station_horizons else ():
            yield f"the terrain model puts the station {depth_m:,.0f} m underground (check its height)"

    def visible(self, rows: range, users: range, engine: Engine, shared: SharedWork) -> VisibleSatellites:
        """The cases of those `users` who are in the study's region, at each of `rows`. `shared` caches the answer."""
        key = ("visible", id(self.inputs), self._key, rows, users)
        if key not in shared:
            shared[key] = next(self.visible_with_each([self._station], rows, users, engine, shared))
        if not self._out_throughout:
            return shared[key]
        return shared[key].without(pack(np.isin(self.inputs.orbits.ids, self._out_throughout)))

    def counted(self, users: range) -> np.ndarray:
        """The indices of those of some users who are in the study's region."""
        return np.flatnonzero(self._inside[users.start : users.stop]) + users.start

    def out_of_service(self, gps_s: np.ndarray, within_s: float = 0.0) -> np.ndarray:
        """(epoch, satellite): in a period of outage at that time, or at any moment of the `within_s` before it."""
        out = np.zeros((len(gps_s), len(self.masks.elevation_deg)), bool)
        for satellite, start_s, end_s in self._outages:
            out[:, satellite] |= (gps_s >= start_s) & (gps_s - within_s < end_s)
        return out

    def _epochs(self, gps_s: np.ndarray, shared: SharedWork) -> Epochs:
        """The satellites' positions at some times, with one case for each time.

        One that is out of service keeps its position, so that variants with other outages can use the same table.
        """

        def located() -> Epochs:
            return Epochs(self.inputs.orbits.usable_positions_m(gps_s), np.arange(len(gps_s), dtype=np.int32), gps_s)

        key = ("positions", id(self.inputs.orbits), gps_s.tobytes())
        if key not in shared:
            shared[key] = self.kept_epochs.get(key, located) if self.kept_epochs else located()
        return shared[key]

    def visible_with_each(
        self, stations: Iterable[Antennas | None], rows: range, users: range, engine: Engine, shared: SharedWork
    ) -> Iterator[VisibleSatellites]:
        """As `visible`, with each of some ground stations in turn. What the users themselves see is found once."""
        counted = self.counted(users)
        track, elapsed_s = self._track(counted)
        antennas, point = self._antennas(track), np.tile(np.arange(len(track), dtype=np.int32), len(rows))
        gps_s, which = np.unique(self.inputs.gps_s[rows][:, None] + elapsed_s, return_inverse=True)
        epoch = np.broadcast_to(which.reshape(len(rows), -1), (len(rows), len(track))).astype(np.int32).ravel()
        # Any points before the users' own give only their history.
        cases = np.flatnonzero(point >= len(track) - len(counted)) if len(track) > len(counted) else slice(None)

        def in_service(words: np.ndarray, throughout_s: float = 0.0, ago_s: float = 0.0) -> np.ndarray:
            """An outage that falls between two samples of the past breaks the tracking too, hence `throughout_s`."""
            return words & ~pack(self.out_of_service(gps_s - ago_s, throughout_s))[epoch] if self._outages else words

        @lru_cache(maxsize=2)  # Now and at the look-back. The samples of a fixed user's past would fill the memory.
        def seen_by_users(ago_s: float) -> tuple[Epochs, Arrays]:
            epochs = self._epochs(gps_s - ago_s, shared).at(epoch)
            clear = antennas.clear(epochs, point, self.masks, engine)
            return epochs, clear | {"mask": in_service(clear["mask"], ago_s=ago_s)}

        def clear_with(station: Antennas | None, ago_s: float) -> Arrays:
            epochs, clear = seen_by_users(ago_s)
            return clear | ({"station": self._seen_by(station, epochs, engine)[epoch]} if station else {})

        (now, clear_now), (earlier, clear_earlier) = seen_by_users(0.0), seen_by_users(self.lookback_s)
        now, earlier, open_sky = now.at(epoch[cases]), earlier.at(epoch[cases]), clear_now["mask"]
        if self.lookback_s:
            open_sky = in_service(open_sky & clear_earlier["mask"], self.lookback_s)
        for station in stations:
            clear = clear_with(station, 0.0)
            if "startup" in self.causes:
                if self._moving:
                    ready = self._ready_in_flight(_clear_of_all(clear).reshape(len(rows), len(track), -1), elapsed_s)
                else:
                    past = (_clear_of_all(clear_with(station, ago_s)) for ago_s in self._history_samples_s())
                    ready = reduce(np.bitwise_and, past)
                clear["startup"] = in_service(ready.reshape(len(point), -1), self._history_s)
            used, lost = open_sky[cases], {}
            for cause in (name for name in CAUSES if name in clear):
                lost[cause], used = used & ~clear[cause][cases], used & clear[cause][cases]
            yield VisibleSatellites(antennas, point[cases], now, earlier, open_sky[cases], used, lost)

    def _ready_in_flight(self, tracked: np.ndarray, elapsed_s: np.ndarray) -> np.ndarray:
        """The satellites whose filters have started. Both sets are (departure, point, word)."""
        ready = tracked_for(tracked, elapsed_s, self._history_s)
        if self._loss_is_final:
            ready[:, elapsed_s >= 0] &= never_lost(tracked[:, elapsed_s >= 0])
        return ready

    def _history_samples_s(self) -> np.ndarray:
        return np.linspace(self._history_s, 0, math.ceil(self._history_s / _HISTORY_STEP_S), endpoint=False)

    def _track(self, users: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The users, after those points of a flight that their history needs, and the time that each adds."""
        elapsed_s = self.inputs.users.elapsed_s
        if elapsed_s is None:
            return users, np.zeros(1)
        if "startup" not in self.causes:
            return users, elapsed_s[users]
        waiting_s = -self._history_samples_s()  # Before it starts, the aircraft waits at its first point.
        track = np.concatenate([np.zeros(len(waiting_s), int), np.arange(users[-1] + 1)])
        times_s = np.concatenate([waiting_s, elapsed_s[: users[-1] + 1]])
        since_s = -math.inf if self._loss_is_final else elapsed_s[users[0]] - self._history_s
        first = max(int(np.searchsorted(times_s, since_s)) - 1, 0)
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

    def _seen_by(self, station: Antennas, epochs: Epochs, engine: Engine) -> np.ndarray:
        """The satellites that a ground station sees, as bits (epoch, word)."""
        each = np.arange(len(epochs.positions_m), dtype=np.int32)
        return _clear_of_all(station.clear(epochs.at(each), 0 * each, self.masks, engine))


def station_antenna(place: np.ndarray, horizon_deg: np.ndarray | None) -> Antennas:
    """A ground station, from its (latitude/longitude/height, 1) and its horizon (1, azimuth)."""
    return Antennas(np.zeros(1, int), place, None, horizon_deg)


def _clear_of_all(clear: Arrays) -> np.ndarray:
    return reduce(np.bitwise_and, clear.values())


def tracked_for(tracked: np.ndarray, elapsed_s: np.ndarray, duration_s: float) -> np.ndarray:
    """The satellites tracked at every point since the last one that is at least `duration_s` back.

    `tracked` and the result are (departure, point, word), with a bit for each satellite.
    """
    last = np.arange(len(elapsed_s))
    first = np.clip(np.searchsorted(elapsed_s, elapsed_s - duration_s + 1e-6) - 1, 0, last)
    doublings = np.log2(last - first + 1).astype(int)
    result = np.empty_like(tracked)
    # Any span is two overlapping spans of a power of two. In each pass, `tracked` covers 2**doubling points.
    for doubling in range(doublings.max() + 1):
        length, chosen = 2**doubling, doublings == doubling
        result[:, chosen] = tracked[:, first[chosen]] & tracked[:, last[chosen] - length + 1]
        tracked = tracked[:, :-length] & tracked[:, length:]
    return result


def never_lost(tracked: np.ndarray) -> np.ndarray:
    """The satellites that have not yet gone from tracked to untracked. One that is still to rise is among them."""
    seen = np.bitwise_or.accumulate(tracked, axis=1)
    return ~np.bitwise_or.accumulate(seen & ~tracked, axis=1)


if TYPE_CHECKING:
    from fastint.inputs.terrain import Horizons


def load_horizons_at(
    study: BaseStudy, places: np.ndarray, engine: Engine, names: Sequence[str] | None
) -> "Horizons | None":
    """The horizons of places (latitude/longitude/height, place), or None in open sky. `names` are for warnings."""
    if not study.visibility.terrain and not study.visibility.horizon:
        return None
    from fastint.inputs.terrain import load_horizons

    ground = study.visibility.model_dump_json(
        exclude={"mask_deg", "masks_deg", "body_mask_deg", "startup_s", "reacquire"}
    )
    return read_once(
        ("horizons", ground, places.tobytes(), tuple(names or ())),
        lambda: load_horizons(study.visibility, places[0], places[1], places[2], engine, names),
    )
