"""Flies each approach with the station at each place.

The aircraft's horizons are traced once, and what it sees at each departure is found once for all the places.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fastint.errors import InputError, held_back_warnings, warn
from fastint.inputs.above_ground import antenna_place, on_the_ground
from fastint.inputs.gathering import StudyInputs, fixed_user_coordinates
from fastint.inputs.users import Users, geodesy, load_sites
from fastint.inputs.users.grid import grid_users
from fastint.layout import Coordinate, Layout, Variable
from fastint.methods.gbas.adapter import GbasAdapter
from fastint.methods.gbas.reach import beyond_service, positions_of, trace_radio_paths
from fastint.methods.gbas.settings import GbasSettings, SitingSettings
from fastint.prediction.job import SnapshotJob
from fastint.study.job import Arrays, Engine, Job, Region, SharedWork
from fastint.study.model import BaseStudy
from fastint.study.places import AntennaPlace
from fastint.study.trajectories import FinalApproach
from fastint.visibility.antennas import Antennas
from fastint.visibility.shadowing import load_horizons_at, station_antenna
from fastint_kernels.core.status import Status

MOST_PLACES, MOST_PATHS = 2500, 3_000_000
"""A path joins a place to a point of an approach. Each takes about 50 bytes, in every worker."""
_CHUNK_CASES = 16_384
"""Of one place and approach. With fewer, the kernels would wait for Python."""
_KEY = "gbas.siting"
VARIABLES = {
    "share_available": Variable("share of the approach's points that are available"),
    "margin": Variable("least margin of a level to its limit, as a share of it, over the available points"),
    "share_in_sight": Variable("share of the approach's points that see the transmitter"),
}


class _PlaceAdapter(GbasAdapter):
    """The station at one place. The search finds the places' horizons and radio paths itself, all at once."""

    def __init__(self, study: BaseStudy, inputs: StudyInputs) -> None:
        super().__init__(study, inputs)
        self.station, self.basis = None, {}

    def check_surroundings(self, study: BaseStudy, inputs: StudyInputs, engine: Engine) -> None:
        return


@dataclass(frozen=True, eq=False)
class _Approach:
    flight: SnapshotJob
    """With no station in its sky."""
    adapters: list[_PlaceAdapter]
    """For each place."""


class SitingJob(Job):
    """Its results are by departure, approach and place."""

    def __init__(self, study: BaseStudy, siting: SitingSettings, engine: Engine) -> None:
        _check(study, siting)
        places = _places(study, siting)
        self._counted = places.is_counted
        self._positions = positions_of(places)[:, self._counted]
        horizons = load_horizons_at(study, self._positions, engine, places.names or None)
        assert horizons is not None
        self._horizon_deg = horizons.elevation_deg
        self.notes, self.files = (*places.notes, *horizons.notes), (*places.files, *horizons.files)
        variants = _variants_by_approach(study, siting)
        self._approaches = [self._approach(variant, siting, places, engine) for variant in variants]

        flights = [approach.flight for approach in self._approaches]
        self.cases = sum(flight.cases for flight in flights) * len(self._horizon_deg)
        self.core_seconds = sum(flight.core_seconds for flight in flights) * len(self._horizon_deg)
        self.compile_s = flights[0].compile_s
        self.layout = _layout(places, flights, variants)
        self.basis = {**self.basis, "approaches": [_outline(flight.inputs.users) for flight in flights]}

    @property
    def limit_names(self) -> set[str]:
        return self._approaches[0].flight.limit_names

    def _approach(self, study: BaseStudy, siting: SitingSettings, places: Users, engine: Engine) -> _Approach:
        at_each_place = [_with_station(study, position) for position in self._positions.T]
        flight = SnapshotJob(at_each_place[0], _PlaceAdapter, engine)
        users = flight.inputs.users
        if (paths := len(at_each_place) * len(users.lat_deg) * (1 + len(siting.other_approaches))) > MOST_PATHS:
            raise InputError(
                f"{_KEY}: the places times the points of the approaches are {paths:,}, and the limit is "
                f"{MOST_PATHS:,}. Try fewer places, or lengthen time.step."
            )
        with held_back_warnings():  # The flight has given them.
            adapters = [_PlaceAdapter(variant, flight.inputs) for variant in at_each_place]
        for reason in beyond_service(users, np.max([adapter.approach.distance_m for adapter in adapters], axis=0)):
            warn(f"{_KEY}: at some places, {reason}. The levels take it that the corrections arrive all the same.")

        if fixed := GbasSettings.of(study).vdb:
            transmitters = positions_of(antenna_place(fixed, study.visibility, "gbas.vdb"))
            self.basis = {"antennas": {"vdb": transmitters.ravel().tolist()}}
        else:
            masts = _above_ground(places, np.ones(len(self._counted), bool), siting.vdb_above_ground_m)
            transmitters = positions_of(on_the_ground(masts, study.visibility, _KEY))[:, self._counted]
        radio_paths = trace_radio_paths(study, transmitters, users, engine, "gbas.vdb" if fixed else _KEY)
        hidden = np.broadcast_to(radio_paths.clearance_m < 0, (len(adapters), len(users.lat_deg)))
        for adapter, of_place in zip(adapters, hidden, strict=True):
            adapter.sees_no_transmitter = of_place
        self.notes += (*flight.notes, *radio_paths.notes)
        self.files += (*flight.files, *radio_paths.files)
        return _Approach(flight, adapters)

    def compute(self, region: Region, engine: Engine, shared: SharedWork) -> Arrays:
        rows = range(region["departure"].start, region["departure"].stop)
        found = np.full((len(VARIABLES), len(rows), len(self._approaches), len(self._counted)), np.nan)
        stations = [
            station_antenna(position[:, None], horizon_deg[None])
            for position, horizon_deg in zip(self._positions.T, self._horizon_deg, strict=True)
        ]
        for index, approach in enumerate(self._approaches):
            by_place = list(_at_each_place(approach, stations, rows, engine, shared))
            found[:, :, index, self._counted] = np.stack(by_place, axis=-1)
        return dict(zip(VARIABLES, found, strict=True))


def _at_each_place(
    approach: _Approach, stations: Sequence[Antennas], rows: range, engine: Engine, shared: SharedWork
) -> Iterator[np.ndarray]:
    """For each place, (variable, departure) in the order of `VARIABLES`."""
    points = range(len(approach.flight.inputs.users.lat_deg))
    skies = approach.flight.shadowing.visible_with_each(stations, rows, points, engine, shared)
    for adapter, visible in zip(approach.adapters, skies, strict=True):
        job, geometry = approach.flight.with_adapter(adapter), adapter.approach
        levels = job.evaluate(job.geometries(visible, np.arange(len(visible.used)), visible.used), engine, {})
        status, vpl_m, lpl_m = (levels[name].reshape(len(rows), -1) for name in ("status", "vpl", "lpl"))
        available = (status == Status.OK) & (vpl_m <= geometry.val_m) & (lpl_m <= geometry.lal_m)
        with np.errstate(invalid="ignore"):  # No level, and no limit.
            margin = np.where(available, 1 - np.maximum(vpl_m / geometry.val_m, lpl_m / geometry.lal_m), np.nan)
        in_sight = np.full(len(rows), 1 - adapter.sees_no_transmitter.mean())
        yield np.array([available.mean(axis=1), np.fmin.reduce(margin, axis=1), in_sight])


def _check(study: BaseStudy, siting: SitingSettings) -> None:
    settings, is_generated = GbasSettings.of(study), isinstance(study.users.trajectory, FinalApproach)
    of_one_runway = [key for key in ("threshold", "gpip", "heading_deg") if key in settings.model_fields_set]
    if not study.visibility.terrain:
        raise InputError(f"{_KEY} needs visibility.terrain, which is what tells the places apart. Add it.")
    if not study.users.trajectory or not (is_generated or settings.threshold):
        raise InputError(f"{_KEY} needs an approach. Set users.trajectory.runway, or a flight and gbas.threshold.")
    if not study.time.departures:
        raise InputError(
            f'{_KEY} flies the approach again and again. Set time.departures, such as {{ step = "5min" }}.'
        )
    if study.outages.each or study.outages.probabilities:
        raise InputError(f"{_KEY} takes no satellites out in turn. Remove those keys of [outages].")
    if siting.other_approaches and of_one_runway:
        raise InputError(f"gbas.{of_one_runway[0]} is of one runway, and {_KEY} has several. Remove it.")


def _places(study: BaseStudy, siting: SitingSettings) -> Users:
    """The reference antennas. One at 0 m was given no height."""
    key = f"{_KEY}.{'grid' if siting.grid else 'sites'}"
    places = grid_users(siting.grid, key) if siting.grid else load_sites(siting.sites or [], key)
    if (count := places.is_counted.sum()) > MOST_PLACES:
        raise InputError(f"{key} has {count:,} places, and the limit is {MOST_PLACES:,}. Try fewer.")
    places = _above_ground(places, places.height_m == 0, siting.antenna_above_ground_m)
    return on_the_ground(places, study.visibility, key)


def _above_ground(places: Users, chosen: np.ndarray, height_m: float) -> Users:
    """The places, with the chosen ones at that height above the ground."""
    is_above_ground = chosen if places.is_above_ground is None else chosen | places.is_above_ground
    return replace(places, height_m=np.where(chosen, height_m, places.height_m), is_above_ground=is_above_ground)


def _variants_by_approach(study: BaseStudy, siting: SitingSettings) -> list[BaseStudy]:
    first = study.users.trajectory
    shared_keys = {}
    if isinstance(first, FinalApproach):
        shared_keys = first.model_dump(exclude_unset=True, exclude={"runway", "threshold", "heading_deg"})
    others = (
        FinalApproach.model_validate(shared_keys | other.model_dump(exclude_unset=True))
        for other in siting.other_approaches
    )
    return [
        study.model_copy(update={"users": study.users.model_copy(update={"trajectory": x})}) for x in (first, *others)
    ]


def _with_station(study: BaseStudy, position: np.ndarray) -> BaseStudy:
    """The plain GBAS study that has its station there."""
    lat_deg, lon_deg, height_m = position.tolist()
    station = AntennaPlace(lat_deg=lat_deg, lon_deg=geodesy.signed(lon_deg), height_m=height_m)
    settings = GbasSettings.of(study).model_copy(update={"station": station, "siting": None, "critical": False})
    return study.model_copy(update={"gbas": settings})


def _layout(places: Users, flights: Sequence[SnapshotJob], variants: Sequence[BaseStudy]) -> Layout:
    place_dims, coords = fixed_user_coordinates(places)
    if places.kind == "grid":
        heights_m = np.where(places.is_counted, places.height_m, np.nan)
        shape = (len(coords["lat"].values), -1)
        coords["height"] = Coordinate(place_dims, heights_m.reshape(shape), "height above mean sea level", "m")
    names = [
        getattr(variant.users.trajectory, "runway", None) or f"approach {number}"
        for number, variant in enumerate(variants, 1)
    ]
    if len(set(names)) < len(names):
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    coords["approach"] = Coordinate(("approach",), np.array(names, object), "approach")
    coords["departure"] = flights[0].inputs.coords["departure"]

    departures, points = len(flights[0].inputs.gps_s), max(len(flight.inputs.users.lat_deg) for flight in flights)
    rows = math.ceil(departures / math.ceil(departures * points / _CHUNK_CASES))
    dims = ("departure", "approach", *place_dims)
    return Layout(coords, {"departure": rows}, {name: replace(one, dims=dims) for name, one in VARIABLES.items()})


def _outline(flight: Users) -> dict[str, list[list[float]]]:
    """What a map shows of an approach: about 50 points of its `track`, and the `ends` of its runway."""
    kept = np.unique(np.linspace(0, len(flight.lat_deg) - 1, 50).astype(int))
    ends = flight.landing.pavement_ends if flight.landing else ()
    return {"track": positions_of(flight)[:2, kept].T.round(6).tolist(), "ends": list(map(list, ends))}
