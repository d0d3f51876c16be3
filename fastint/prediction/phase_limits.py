"""Alert limits that follow the phase of flight, for any method that has a horizontal level."""

from dataclasses import replace

import numpy as np

from fastint.errors import InputError
from fastint.inputs.gathering import StudyInputs
from fastint.layout import Variable
from fastint.prediction.adapter import SnapshotAdapter
from fastint.study.limits import OPERATIONS
from fastint.study.model import BaseStudy
from fastint.study.trajectories import FlightPlan


def add_phase_limits(adapter: SnapshotAdapter, plan: FlightPlan, study: BaseStudy, inputs: StudyInputs) -> None:
    """Gives the adapter a variable for each limit. `[limits]` holds at the arrivals; the route has its phases' HAL."""
    keys = {name: (variable.limit or "").removeprefix("limits.") for name, variable in adapter.variables.items()}
    if "hal_m" not in keys.values():
        raise InputError(
            f"users.trajectory: a flight plan needs a horizontal protection level, which {study.in_words} "
            'lacks. Set kind = "raim" or "araim", or give the flight as waypoints.'
        )
    variables, limits_m = dict(adapter.variables), dict(adapter.by_user)
    for level, key in keys.items():
        by_phase = {
            "enroute": OPERATIONS[plan.enroute].get(key),
            "terminal": OPERATIONS[plan.terminal].get(key),
            "arrival": getattr(study.limits, key, None),
        }
        if any(by_phase.values()):
            name = key.removesuffix("_m") + "_limit" * (key == f"{level}_m")
            limits_m[name] = np.array([by_phase[phase] or np.inf for phase in np.asarray(inputs.users.phase)])
            variables[level] = replace(variables[level], limit=name)
            variables[name] = Variable(f"limit of the {variables[level].long_name} in this phase of flight", "m")
    adapter.variables, adapter.by_user = variables, limits_m
