"""Alert limits that follow the phase of flight, for any method that has a horizontal level."""

from dataclasses import replace

import numpy as np

from fastint.analysis.document import Document
from fastint.engine.job import Arrays
from fastint.errors import InputError
from fastint.inputs.gathering import StudyInputs
from fastint.layout import Variable
from fastint.methods.snapshot.adapter import SnapshotAdapter
from fastint.methods.snapshot.geometries import Case, Geometries
from fastint.study.limits import OPERATIONS
from fastint.study.model import Study
from fastint.study.trajectories import FlightPlan


def with_phase_limits(adapter: SnapshotAdapter, study: Study, inputs: StudyInputs) -> SnapshotAdapter:
    """The adapter itself, unless the users are a flight plan."""
    plan = study.users.trajectory
    return _PhaseLimits(adapter, plan, study, inputs) if isinstance(plan, FlightPlan) else adapter


class _PhaseLimits(SnapshotAdapter):
    """Adds a variable for each limit. `[limits]` holds at the arrivals; the route has only its phases' HAL."""

    def __init__(self, adapter: SnapshotAdapter, plan: FlightPlan, study: Study, inputs: StudyInputs) -> None:
        super().__init__(study, inputs)
        self.adapter = adapter
        for name in SnapshotAdapter.__annotations__:
            setattr(self, name, getattr(adapter, name))
        keys = {name: (own.limit or "").removeprefix("limits.") for name, own in adapter.variables.items()}
        if "hal_m" not in keys.values():
            raise InputError(
                f"users.trajectory: a flight plan needs a horizontal protection level, which a {study.kind} study "
                'lacks. Set kind = "raim" or "araim", or give the flight as waypoints.'
            )
        variables, self.limits_m = dict(adapter.variables), dict[str, np.ndarray]()
        for level, key in keys.items():
            by_phase = {
                "enroute": OPERATIONS[plan.enroute].get(key),
                "terminal": OPERATIONS[plan.terminal].get(key),
                "arrival": getattr(study.limits, key, None),
            }
            if any(by_phase.values()):
                name = key.removesuffix("_m") + "_limit" * (key == f"{level}_m")
                self.limits_m[name] = np.array([by_phase[phase] or np.inf for phase in np.asarray(inputs.users.phase)])
                variables[level] = replace(variables[level], limit=name)
                variables[name] = Variable(f"limit of the {variables[level].long_name} in this phase of flight", "m")
        self.variables = variables

    def is_large(self, cases: int) -> bool:
        return self.adapter.is_large(cases)

    def evaluate(self, geometries: Geometries) -> Arrays:
        limits_m = {name: by_user[geometries.user] for name, by_user in self.limits_m.items()}
        return self.adapter.evaluate(geometries) | limits_m

    def evaluate_case(self, case: Case) -> Document:
        return self.adapter.evaluate_case(case) | {name: by_user[case.user] for name, by_user in self.limits_m.items()}

    def drivers(self, case: Case) -> list[Document]:
        return self.adapter.drivers(case)
