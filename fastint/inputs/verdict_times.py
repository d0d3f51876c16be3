"""The epochs that a verdict needs: a step fine enough for its longest outage, and departures round the planned one."""

import math
import warnings

import numpy as np

from fastint.errors import InputError, InputWarning
from fastint.study.model import BaseStudy
from fastint.study.time import Departures
from fastint.study.trajectories import FlightFile, FlightPlan

USUAL_STEP_S = 30.0
_DEPARTURE_STEP_S = 60.0


def coarsest_step_s(longest_outage_s: float) -> float:
    """A window is up to two steps longer than its outage, so the step must be well under the longest allowed."""
    return max(longest_outage_s / 5, 1.0) if longest_outage_s else 60.0


def epoch_step_s(study: BaseStudy, flight_step_s: float = 0.0) -> float | None:
    """The step to use; None for a flight that keeps its own times, which are up to `own_step_s` apart."""
    time, path, is_written = study.time, study.users.trajectory, "step" in study.time.model_fields_set
    if not study.has_verdict:
        return time.step if is_written or not path else None
    coarsest_s = coarsest_step_s(study.limits.longest_outage or 0)
    fine_s = min(USUAL_STEP_S, coarsest_s)
    if time.offsets_s and (gap_s := np.diff(sorted(time.offsets_s)).max(initial=0)) > coarsest_s:
        raise InputError(
            f"time.offsets_s: epochs are {gap_s:g} s apart, and limits.longest_outage needs them within "
            f"{coarsest_s:g} s. Use time.duration, or remove that limit."
        )
    if is_written and time.step > coarsest_s:
        _too_coarse("time.step", coarsest_s, fine_s)
        return fine_s
    if is_written:
        return time.step
    keeps_step = (
        path and not isinstance(path, FlightPlan) and not (isinstance(path, FlightFile) and flight_step_s > coarsest_s)
    )
    return None if keeps_step else fine_s


def plan_departures_s(plan: FlightPlan, scan: Departures) -> np.ndarray:
    """Seconds from the planned departure. Each one searched needs the margin and the arrival window on both sides."""
    step_s = scan.step
    if step_s > _DEPARTURE_STEP_S:
        _too_coarse("time.departures.step", _DEPARTURE_STEP_S, step_s := _DEPARTURE_STEP_S)
    steps = sum(math.ceil(span_s / step_s - 1e-9) for span_s in (plan.search, plan.margin, plan.arrival_window))
    if steps > 1_000_000:
        raise InputError(f"time.departures.step: this is {2 * steps:,} departures. Lengthen it.")
    return np.arange(-steps, steps + 1) * step_s


def _too_coarse(key: str, coarsest_s: float, used_s: float) -> None:
    message = f"{key} has no effect, because a verdict needs at most {coarsest_s:g} s. The study uses {used_s:g} s."
    warnings.warn(message, InputWarning, stacklevel=3)
