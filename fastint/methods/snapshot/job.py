"""Runs a case-by-case method over a study's users and epochs."""

import warnings
from dataclasses import replace
from math import prod

import numpy as np

from fastint.analysis.resolution import unresolved_goal_warning
from fastint.engine.batching import usual_slots
from fastint.engine.job import Arrays, Engine, Job, Region, SharedWork
from fastint.errors import InputWarning
from fastint.inputs.gathering import load_inputs
from fastint.layout import Coordinate, Layout, Variable
from fastint.methods.snapshot.adapter import SnapshotAdapter
from fastint.methods.snapshot.geometries import Case, Geometries
from fastint.methods.snapshot.phase_limits import with_phase_limits
from fastint.study.model import Study
from fastint.visibility.epochs import padded_satellites
from fastint.visibility.shadowing import CAUSES, Shadowing, VisibleSatellites
from fastint_kernels.core.bits import unpack
from fastint_kernels.core.status import Status

STATUS = Variable("why a level is infinite, if it is", dtype="uint8", flags={s.value: s.name.lower() for s in Status})
N_VISIBLE = Variable("number of satellites in view and usable", dtype="int16")
AVAILABLE = Variable("1 where every limit is met, else 0", dtype="int8")
_LOST_TO = {0: "not_lost", **dict(enumerate(CAUSES, 1)), 255: "not_computed"}
_CASES_A_SECOND = 400_000
_LEAST_CHUNKS, _CHUNK_EPOCHS = 8, 18000
_CHUNK_CASES, _CHUNK_FLOORS = (4096, 131072), (1024, 16384)


class SnapshotJob(Job):
    def __init__(self, study: Study, method: type[SnapshotAdapter], engine: Engine) -> None:
        self.inputs = inputs = load_inputs(study)
        self.method = with_phase_limits(method(study, inputs), study, inputs)
        self.shadowing = Shadowing(study, inputs, self.method.station, self.method.lookback_s, engine)
        self.limits = _limits(study, self.method)
        horizons = self.shadowing.horizons
        self.notes = (*inputs.notes, *(horizons.notes if horizons else ()), *self.method.notes)
        self.files = (*inputs.files, *(horizons.files if horizons else ()), *self.method.files)
        self.broken_premises = (*self.shadowing.broken_premises(), *self.method.broken_premises)

        if inputs.users.kind == "grid":
            epochs, span_s = len(inputs.gps_s), float(np.ptp(inputs.gps_s))
            if message := unresolved_goal_warning(study.limits.availability, epochs, span_s):
                warnings.warn(message, InputWarning, stacklevel=2)

        self.user_shape = tuple(len(inputs.coords[dim].values) for dim in inputs.user_dims)
        self.cases = len(inputs.gps_s) * len(self.shadowing.counted(range(prod(self.user_shape))))
        self.core_seconds = self.cases * self.method.cost / _CASES_A_SECOND
        self.compile_s, self.may_compile_quickly = self.method.compile_s, self.method.may_compile_quickly
        satellites, large = padded_satellites(len(inputs.orbits.ids)), self.method.is_large(self.cases)
        self._slots = usual_slots(satellites, large, shadowed=horizons is not None)
        self.dims = (*filter(None, [inputs.row_dim]), *inputs.user_dims)
        variables = {name: replace(own, dims=(*self.dims, *own.dims)) for name, own in self._variables().items()}
        coords = dict(inputs.coords)
        if any("satellite" in variable.dims for variable in variables.values()):
            coords["satellite"] = Coordinate(("satellite",), np.array(inputs.orbits.ids, object), "satellite")
        self.layout = Layout(coords, self._chunks(study.output.chunk_cases), variables)

    def compute(self, region: Region, engine: Engine, shared: SharedWork) -> Arrays:
        rows, users = self.ranges(region)
        counted = self.shadowing.counted(users) - users.start
        flat = self._evaluate(self.shadowing.visible(rows, users, engine, shared), engine) if len(counted) else {}
        shape = [region[dim].stop - region[dim].start if dim in region else -1 for dim in self.dims]
        results = {}
        for name, variable in self.layout.variables.items():
            per_case = (len(self.inputs.orbits.ids),) * ("satellite" in variable.dims)
            if len(counted) == len(users):
                values = flat[name].astype(variable.dtype, copy=False)
            else:
                outside = Status.OUTSIDE_REGION if name == "status" else variable.fill
                values = np.full((len(rows), len(users), *per_case), outside, variable.dtype)
                values[:, counted] = flat[name].reshape(len(rows), len(counted), *per_case) if flat else 0
            results[name] = values.reshape(*shape, *per_case)
        return results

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
            self.method.constellation,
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

    def _variables(self) -> dict[str, Variable]:
        variables = {**self.method.variables, "n_visible": N_VISIBLE}
        if self.shadowing.causes:
            for name, variable in (variables | {"available": AVAILABLE}).items():
                if variable.limit or name in ("n_visible", "available"):
                    variables[f"{name}_open_sky"] = replace(variable, long_name=f"{variable.long_name}, in open sky")
            for cause in self.shadowing.causes:
                variables[f"n_lost_{cause}"] = Variable(f"number of satellites lost to {cause}", dtype="int16")
            variables["lost_to"] = Variable("what hid each satellite", "1", ("satellite",), "uint8", _LOST_TO)
        # `available` is written last, so that a case that has it has everything.
        return variables | {"status": STATUS, "available": AVAILABLE}

    def _chunks(self, chunk_cases: int | None) -> dict[str, int]:
        inputs, across = self.inputs, prod(self.user_shape[1:])
        # A costly study gets smaller chunks, but never so small that its tiles would be part empty.
        scale = 1 / max(self.method.cost, 1)
        least, most = (max(cases * scale, floor) for cases, floor in zip(_CHUNK_CASES, _CHUNK_FLOORS, strict=True))
        cases = chunk_cases or int(np.clip(-(-self.cases // _LEAST_CHUNKS), least, most))
        first_dim = int(np.clip(cases // across, 1, self.user_shape[0]))
        rows = int(np.clip(cases // (first_dim * across), 1, min(len(inputs.gps_s), _CHUNK_EPOCHS)))
        if inputs.users.elapsed_s is not None:  # Every point of a flight may be an epoch of its own.
            first_dim = min(first_dim, _CHUNK_EPOCHS)
            while len(np.unique(inputs.gps_s[:rows, None] + inputs.users.elapsed_s[:first_dim])) > _CHUNK_EPOCHS:
                rows //= 2
        return ({inputs.row_dim: rows} if inputs.row_dim else {}) | {inputs.user_dims[0]: first_dim}

    def _evaluate(self, visible: VisibleSatellites, engine: Engine) -> Arrays:
        """Open sky is worked out separately only for the cases that have lost a satellite."""
        cases = len(visible.used)
        hidden = np.flatnonzero((visible.open_sky != visible.used).any(axis=1))
        origin, used = (
            np.concatenate([np.arange(cases), hidden]),
            np.concatenate([visible.used, visible.open_sky[hidden]]),
        )
        geometries = self.geometries(visible, origin, used)
        both = self.method.evaluate(geometries) if engine == "jax" else self._by_reference(geometries)
        both["n_visible"], both["available"] = geometries.count, both["status"] == Status.OK
        for name, limit in self.limits.items():
            both["available"] &= both[name] <= (both[limit] if isinstance(limit, str) else limit)

        results = {name: values[:cases] for name, values in both.items()}
        for name, values in both.items():
            if f"{name}_open_sky" in self.layout.variables:
                results[f"{name}_open_sky"] = values[:cases].copy()
                results[f"{name}_open_sky"][hidden] = values[cases:]
        if visible.lost:
            results["lost_to"] = np.zeros((cases, len(geometries.constellation)), np.uint8)
        for cause, words in visible.lost.items():
            results[f"n_lost_{cause}"] = np.bitwise_count(words).sum(axis=1)
            results["lost_to"] += unpack(words, len(geometries.constellation)) * np.uint8(CAUSES.index(cause) + 1)
        return results

    def _by_reference(self, geometries: Geometries) -> Arrays:
        shapes = {name: (len(geometries.constellation),) * len(v.dims) for name, v in self.method.variables.items()}
        results = {name: np.zeros((len(geometries.used), *shape)) for name, shape in (shapes | {"status": ()}).items()}
        for index, case in enumerate(geometries.cases()):
            result = self.method.evaluate_case(case)
            results["status"][index] = Status[result["status"].upper()]
            for name, shape in shapes.items():
                results[name][(index, case.satellite) if shape else index] = result[name]
        return results


def _limits(study: Study, method: SnapshotAdapter) -> dict[str, float | str]:
    """By variable: a number, or the variable that holds its limit."""
    named = {name: variable.limit for name, variable in method.variables.items() if variable.limit}
    limits = {
        name: getattr(study.limits, key.removeprefix("limits.")) if key.startswith("limits.") else key
        for name, key in named.items()
    }
    if not any(limits.values()):
        message = f"limits: none applies to {' or '.join(named)}, so every case that has a level is available."
        warnings.warn(message, InputWarning, stacklevel=2)
    return {name: limit for name, limit in limits.items() if limit is not None}
