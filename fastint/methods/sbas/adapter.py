"""Joins an SBAS study to its kernels and to its reference."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastint.document import Document
from fastint.errors import InputError, joined, warn
from fastint.inputs.gathering import StudyInputs
from fastint.inputs.orbits.source_summary import span_text
from fastint.layout import Variable
from fastint.methods.sbas.by_kernels import KernelPath
from fastint.methods.sbas.reference.grid import EpochGrid
from fastint.methods.sbas.reference.levels import Range, User, predicted_hfom_m, protection_levels, range_of
from fastint.methods.sbas.service import FILLING_S, RECEIVED_AFTER_S, Recorded, service_of
from fastint.methods.sbas.settings import SbasSettings
from fastint.methods.sbas.state import GIVE_M, State
from fastint.prediction.adapter import HFOM, HPL, VPL, SnapshotAdapter
from fastint.prediction.geometries import Case, Geometries
from fastint.study.job import Arrays
from fastint.study.model import BaseStudy
from fastint.study.systems import GEO_SYSTEM

_COST_OF_AN_EPOCH = {"constant": 30, "network": 600, "broadcast": 60}
"""In the unit of `SnapshotAdapter.cost`. These are rough."""
_LONGEST_QUIET_GAP_S = 60
"""A gap in a recording up to this long is taken as messages that the receiver lost, and gets no warning."""


class SbasAdapter(SnapshotAdapter):
    def __init__(self, study: BaseStudy, inputs: StudyInputs) -> None:
        super().__init__(study, inputs)
        self.settings = settings = SbasSettings.of(study)
        self.variables = {
            "vpl": VPL,
            "hpl": HPL,
            **({"hfom": HFOM} if self.with_hfom else {}),
            "n_ranges": Variable("number of ranges in the solution", dtype="int16"),
        }
        self.service = service_of(settings, inputs.orbits)
        self.files = (*settings.messages, *filter(None, (settings.stations, settings.igps, settings.geos)))
        modes, users = settings.modes(study), inputs.users
        self.mode_of_user = np.where(np.asarray(users.phase) == "arrival", modes[-1], modes[0]) if modes[1:] else None
        self.mode = modes[0]
        # The network takes every satellite's pierce points, so no variant with other satellites can stand in.
        self.levels_key = (
            self.levels_key,
            modes,
            tuple(self.ids),
            id(inputs.orbits) if settings.model != "constant" else None,
        )
        self.cost = 0.4 + _COST_OF_AN_EPOCH[settings.model] / (1 if users.kind == "trajectory" else len(users.lat_deg))

        navigation = [system for system in self.systems if system != GEO_SYSTEM]
        self.clock = np.array(
            [navigation.index(system) if system in navigation else 0 for system in self.systems], np.int32
        )
        self.kernels = KernelPath(self.service, self.clock, np.array(self.systems) == GEO_SYSTEM, self.with_hfom)
        self._latest_state: tuple[object, State] | None = None
        self.broken_premises = tuple(self._check(study, inputs))

    def is_large(self, geometries: int) -> bool:
        return geometries > 1_000_000

    def evaluate(self, geometries: Geometries) -> Arrays:
        if self.mode_of_user is None:
            return self.kernels.levels(geometries, {self.mode: np.arange(len(geometries.used))})
        mode = self.mode_of_user[geometries.user]
        return self.kernels.levels(geometries, {str(name): np.flatnonzero(mode == name) for name in np.unique(mode)})

    def evaluate_case(self, case: Case) -> dict[str, Any]:
        mode = self.mode if self.mode_of_user is None else str(self.mode_of_user[case.user])
        state, is_geo = self._state_of(case, mode), self.service.is_geo[case.satellite]
        user = User(case.lat_deg, case.lon_deg, case.gps_s, mode)
        ranges = [
            range_of(state, *row, user, self.settings) for row in zip(case.satellite, case.los, is_geo, strict=True)
        ]
        variance_m2 = (
            np.array([one.variance_m2 for one in ranges]) if state.is_on_air[0] else np.full(len(ranges), np.inf)
        )
        vpl_m, hpl_m, status = protection_levels(case.los, self.clock[case.constellation], variance_m2, mode)
        if not state.is_on_air[0] or (self.service.is_geo.any() and not is_geo.any()):
            vpl_m, hpl_m, status = np.inf, np.inf, "no_geo" if state.is_on_air[0] else "no_broadcast"
        names = dict.fromkeys(
            name for one in ranges for name, value in one.terms.items() if value or not name.startswith("eps")
        )
        accuracy = {}
        if self.with_hfom:
            hfom_m = predicted_hfom_m(case.los, self.clock[case.constellation], variance_m2)
            accuracy["hfom"] = hfom_m if status == "ok" else np.inf
        return accuracy | {
            **{"vpl": vpl_m, "hpl": hpl_m, "n_ranges": np.isfinite(variance_m2).sum(), "status": status},
            "by_satellite": {name: [one.terms.get(name) for one in ranges] for name in names},
            "why_not_used": [one.why_not_used for one in ranges],
            "tables": {"grid_points": list(self._grid_points(case, state, ranges))},
        }

    def _state_of(self, case: Case, mode: str) -> State:
        """Cases come epoch by epoch, so the latest state is kept."""
        key, latest = (case.gps_s, mode), self._latest_state
        if latest is None or latest[0] != key:
            latest = self._latest_state = (
                key,
                self.service.state(np.array([case.gps_s]), case.all_positions_m[None], mode),
            )
        return latest[1]

    def _grid_points(self, case: Case, state: State, ranges: list[Range]) -> Iterator[Document]:
        for satellite, one in zip(case.satellite, ranges, strict=True):
            for (lat_deg, lon_deg), weight in (one.weights or {}).items():
                assert state.grid is not None
                place = {"lat_deg": lat_deg, "lon_deg": (lon_deg + 180) % 360 - 180}
                give_m = GIVE_M[EpochGrid(state.grid, 0).givei((lat_deg, lon_deg))]
                yield {"satellite": self.ids[satellite], **place, "give_m": give_m, "weight": round(weight, 3)}

    def _check(self, study: BaseStudy, inputs: StudyInputs) -> Iterator[str]:
        """Gives the warnings, and the premises that are broken."""
        settings = self.settings
        if settings.model == "network" and (settings.system != "waas" or settings.stations or settings.igps):
            warn(
                "The network model was fitted to WAAS, and does not carry over: at one epoch of real MSAS, its VPL was "
                "about 40 % too low. Take this as a guide to geometry, and use sbas.messages for the real service."
            )
        if settings.modes(study) == ("npa",) and study.limits.val_m:
            warn('sbas.mode = "npa" gives no vertical guidance, but the study has a vertical limit. Use "pa" for that.')
            yield "a non-precision approach is held against a vertical limit (set sbas.mode to pa)"
        if isinstance(self.service, Recorded):
            self.notes = self.service.notes
            yield from _check_recording(self.service, inputs)


def _check_recording(recorded: Recorded, inputs: StudyInputs) -> Iterator[str]:
    sent_s, (first_s, last_s) = recorded.decoded.sent_s, inputs.span_gps_s
    covered = f"the recording covers {span_text([(sent_s[0], sent_s[-1])])}"
    if last_s < sent_s[0] or first_s > sent_s[-1] + FILLING_S:
        asked = span_text([(first_s, last_s)])
        raise InputError(f"sbas.messages: {covered}, and the study {asked}. Change time.start, or remove it.")
    during_s = sent_s[np.searchsorted(sent_s, first_s - FILLING_S) : np.searchsorted(sent_s, last_s) + 1]
    has_gap = np.diff(during_s).max(initial=0) > _LONGEST_QUIET_GAP_S
    if first_s < sent_s[0] + FILLING_S or last_s > sent_s[-1] + RECEIVED_AFTER_S or has_gap:
        warn(
            f"sbas.messages: {covered}. Some epochs lie outside that, in a gap, or in its first {FILLING_S} s, while a "
            "receiver is still filling up. They may lack a service that there really was."
        )
        yield "the SBAS recording does not cover every epoch and the minutes before it (give more of it)"
    if idealised := [source.label for source in inputs.orbits.summaries if source.about.nominal]:
        warn(
            f"sbas.messages are for the real satellites, and those of {joined(idealised)} are elsewhere, so the levels "
            "mean nothing. Give that day's navigation file or almanac as orbits.sources."
        )
        yield "the SBAS recording is applied to idealised orbits (give those of its day)"
    if type_0 := len(recorded.decoded.type_0.sent_s) - 1:
        warn(
            f"sbas.messages has type 0, “do not use”, {type_0:,} times, and each bars the service for a minute. "
            "If the system is under test and sends its type 2 so, set sbas.type_0_as_type_2 = true."
        )
