"""A step or a ramp on one satellite's ranges, and how the monitor met it."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from fastint.analysis.basis import stored_basis
from fastint.analysis.results import has_values, read
from fastint.document import Document
from fastint.inputs.observations.receiver import Observations
from fastint.inputs.orbits.timescales import to_gps_s
from fastint.replay.variables import ERROR_OF_LEVEL
from fastint.study.observations import SatelliteFault

TAG_DRIFT_S = 5e-3
"""Time tags drift by milliseconds, so one this near a moment counts as at it. It is half a step at 100 Hz."""
SWEEP_MEASURES = {
    "time_to_detect_s": "Time to detect (s)",
    "time_to_exclude_s": "Time to exclude (s)",
    **{
        f"{error}_before_exclusion_m": f"Largest {error.removeprefix('error_')} error before exclusion"
        for error in ERROR_OF_LEVEL.values()
    },
}


@dataclass(frozen=True)
class TimedFault:
    settings: SatelliteFault
    start_gps_s: float

    def error_m(self, gps_s: np.ndarray) -> np.ndarray:
        """What it adds at some time tags; NaN while it is off."""
        since_s = gps_s - self.start_gps_s
        is_on = (since_s >= -TAG_DRIFT_S) & (since_s < (self.settings.duration or np.inf) - TAG_DRIFT_S)
        return np.where(is_on, self.settings.step_m + self.settings.rate_m_s * since_s, np.nan)

    def added_to(self, observations: Observations) -> Observations:
        """On every frequency's code and carrier alike, as a fault of the satellite's clock is."""
        is_faulty = np.array(observations.satellites) == self.settings.satellite
        error_m = np.nan_to_num(self.error_m(observations.gps_s))[:, None] * is_faulty
        return replace(observations, code_m=observations.code_m + error_m, carrier_m=observations.carrier_m + error_m)


def fault_summary(results: xr.Dataset) -> Document:
    """The times from the fault's start to its detection and its exclusion, and the errors until then.

    A time is NaN if that never happened while the fault was on. Empty unless some of these epochs have the fault.
    """
    fault = stored_basis(results).get("fault")
    if not fault or "satellite" not in results.dims or fault["satellite"] not in results["satellite"].values:
        return {}
    results = results.sortby("time") if not results.indexes["time"].is_monotonic_increasing else results
    if not (is_on := np.isfinite(read(results["fault"]))).any():
        return {}
    since_s = np.round(to_gps_s(results["time"].values, "gps") - fault["start_gps_s"], 2).clip(0, None)
    alert, excluded = read(results["alert"]) > 0, read(results["excluded"].transpose("time", "satellite")) > 0
    is_out = excluded[:, results.indexes["satellite"].get_loc(fault["satellite"])]
    found: Document = {"faulty_satellite": fault["satellite"]}

    # What the monitor was doing anyway, about a real fault, is no detection of this one.
    before = int(is_on.argmax()) - 1
    if before >= 0 and (alert[before] or is_out[before]):
        return found | {"fault_was": "masked", "time_to_detect_s": np.nan, "time_to_exclude_s": np.nan}
    newly_excluded = excluded & ~excluded[before] if before >= 0 else excluded
    is_detected = alert | newly_excluded.any(axis=1)
    fate = "excluded" if is_out[is_on].any() else "detected" if is_detected[is_on].any() else "not detected"
    found["fault_was"] = fate
    for key, happened in (("time_to_detect_s", is_on & is_detected), ("time_to_exclude_s", is_on & is_out)):
        found[key] = since_s[happened.argmax()] if happened.any() else np.nan
    is_trusted = is_on & ~np.logical_or.accumulate(is_on & is_out) & ~alert
    for error in ERROR_OF_LEVEL.values():
        if has_values(results, error):
            found[f"{error}_before_exclusion_m"] = np.fmax.reduce(read(results[error])[is_trusted], initial=np.nan)
    return found


def fault_sentence(summary: Document) -> list[str]:
    """What a headline says of it."""
    if "faulty_satellite" not in summary:
        return []
    fate = {
        "masked": "began during an alert or an exclusion, so its times are not known",
        "not detected": "was not detected",
        "detected": "was detected after {time_to_detect_s:,.10g} s, and not excluded",
        "excluded": "was detected after {time_to_detect_s:,.10g} s, and excluded after {time_to_exclude_s:,.10g} s",
    }[summary["fault_was"]].format_map(summary)
    errors = [
        f"{error_m:.2f} m {error.removeprefix('error_')}ly"
        for error in ERROR_OF_LEVEL.values()
        if (error_m := summary.get(f"{error}_before_exclusion_m")) is not None
    ]
    until_then = f" Before any exclusion, and with no alert, the error reached {' and '.join(errors)}." * bool(errors)
    return [f"The fault added to {summary['faulty_satellite']} {fate}.{until_then}"]
