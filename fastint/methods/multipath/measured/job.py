"""Measured multipath as a job: arcs in place of users and time."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr

from fastint.engine.batching import round_size
from fastint.error_models.multipath import short_arcs_text
from fastint.errors import InputError, InputWarning
from fastint.inputs.orbits.timescales import from_gps_s
from fastint.layout import Coordinate, Layout, Variable
from fastint.methods.multipath.measured.arcs import Arc, arcs_of
from fastint.methods.multipath.settings import MIN_SAMPLES, MultipathSettings
from fastint.replay.engines import steps_of
from fastint.replay.inputs import ReplayInputs
from fastint.study.job import Arrays, Engine, Job, Region
from fastint.study.model import BaseStudy

BAND_DEG, BANDS = 10, 9
FIRST_LAG_S = 5.0
"""A receiver's noise is taken to be uncorrelated over this time, so that what remains is multipath."""
LEAST_CORRELATION = 0.05
"""With less at that lag, an arc has too little multipath for a time constant."""
_LEAST_TIME_CONSTANTS = 3
_ARCS_A_BLOCK, _ARCS_A_TASK, _LEAST_LENGTH, _SAMPLES_A_SECOND = 8, 256, 1024, 2e6
_BY_BAND, _SMOOTHED = ("arc", "elevation"), ("arc", "smoothing_s", "elevation")
_VARIABLES = {
    "tau_raw": Variable("time constant of raw code minus carrier", "s", ("arc",)),
    "tau_correlated": Variable("the same without its white noise; NaN if little is correlated", "s", ("arc",)),
    "tau_smoothed": Variable("time constant of smoothed code minus carrier", "s", ("arc", "smoothing_s")),
    "sigma_raw": Variable("rms of raw code minus carrier", "m", _BY_BAND),
    "samples_raw": Variable("number of raw samples", "1", _BY_BAND, "int32"),
    "sigma_smoothed": Variable("rms of smoothed code minus carrier", "m", _SMOOTHED),
    "samples_smoothed": Variable("number of smoothed samples", "1", _SMOOTHED, "int32"),
}


class ArcJob(Job):
    """Each arc is at most `multipath.duration_s` long, as a simulated history is."""

    has_warnings_from_results = True

    def __init__(self, study: BaseStudy, inputs: ReplayInputs, engine: Engine) -> None:
        settings, observations = MultipathSettings.of(study), inputs.rover.observations
        self.step_s = step_s = observations.interval_s
        self.smoothing_steps = np.array(settings.smoothing_s) / step_s
        self.first_lag = max(round(FIRST_LAG_S / step_s), 1)
        least = max(math.ceil(_LEAST_TIME_CONSTANTS * self.smoothing_steps.max()), MIN_SAMPLES, 2 * self.first_lag)
        most = max(round(settings.duration_s / step_s), 2 * least)
        mask_deg = np.array([study.visibility.mask_of(system) for system in inputs.systems])
        self.arcs = [arc for arc in arcs_of(inputs, mask_deg, (least, most), steps_of(engine)) if np.ptp(arc.series_m)]
        if not self.arcs:
            raise InputError(
                f"observations.files: no satellite keeps both carriers for {least * step_s:g} s without a slip. "
                "Use a longer file, or shorten multipath.smoothing_s."
            )
        if step_s > FIRST_LAG_S:
            warnings.warn(
                f"Epochs {step_s:g} s apart cannot show time constants under about {2 * step_s:g} s, and are smoothed "
                "less than an aircraft's are. Use observations at 1 Hz.",
                InputWarning,
                stacklevel=2,
            )
        self.cases, self.files = len(self.arcs), inputs.files
        self.basis = {"systems": list(dict.fromkeys(inputs.systems))}
        self.core_seconds = sum(len(arc.series_m) for arc in self.arcs) / _SAMPLES_A_SECOND
        self.notes = (*observations.notes, "Each arc's mean is unknown and is removed, which hides a constant bias.")
        chunks = {"arc": min(study.output.chunk_cases or _ARCS_A_TASK, self.cases)}
        self.layout = Layout(self._coordinates(settings.smoothing_s), chunks, _VARIABLES)

    def _coordinates(self, smoothing_s: Sequence[float]) -> dict[str, Coordinate]:
        def of_arc(values: Sequence[object] | np.ndarray, long_name: str, units: str = "1") -> Coordinate:
            return Coordinate(
                ("arc",), np.array(values, object if isinstance(values[0], str) else None), long_name, units
            )

        starts = from_gps_s([arc.start_gps_s for arc in self.arcs], "gps")
        return {
            "arc": of_arc(range(self.cases), "number of the arc"),
            "arc_satellite": of_arc([arc.satellite for arc in self.arcs], "satellite"),
            "signal": of_arc([arc.signal for arc in self.arcs], "system and code"),
            "arc_start": Coordinate(("arc",), starts, "first epoch (GPS)", attrs={"scale": "gps"}),
            "arc_duration": of_arc([len(arc.series_m) * self.step_s for arc in self.arcs], "length of the arc", "s"),
            "smoothing_s": Coordinate(("smoothing_s",), np.array(smoothing_s), "time constant of the smoothing", "s"),
            "elevation": Coordinate(("elevation",), BAND_DEG * (np.arange(BANDS) + 0.5), "middle of a band", "degree"),
        }

    def compute(self, region: Region, engine: Engine, shared: dict[object, object]) -> Arrays:
        arcs = self.arcs[region["arc"]]
        rows = self._by_kernel(arcs) if engine == "jax" else list(map(self._by_reference, arcs))
        found = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        samples, tau_s = found["samples"].astype(np.int32), found["tau_steps"] * self.step_s
        sigma_m = np.sqrt(found["sum_m2"] / np.where(samples > 0, samples, np.nan))
        return {
            "tau_raw": tau_s[:, 0],
            "tau_correlated": found["tau_correlated_steps"] * self.step_s,
            "tau_smoothed": tau_s[:, 1:],
            "sigma_raw": sigma_m[:, 0],
            "samples_raw": samples[:, 0],
            "sigma_smoothed": sigma_m[:, 1:],
            "samples_smoothed": samples[:, 1:],
        }

    def warnings_from_results(self, results: xr.Dataset) -> list[str]:
        text = short_arcs_text(results["tau_smoothed"].fillna(0).clip(min=results["tau_correlated"].fillna(0)))
        return [f"observations: {text} Use longer files, or raise multipath.duration_s."] if text else []

    def _by_kernel(self, arcs: list[Arc]) -> list[Arrays]:
        from fastint_kernels.replay.arcs import arc_statistics

        lengths = np.array([round_size(len(arc.series_m), _LEAST_LENGTH) for arc in arcs])
        rows: list[Arrays] = [{}] * len(arcs)
        for length in np.unique(lengths):
            alike = np.flatnonzero(lengths == length)
            for block in np.split(alike, range(_ARCS_A_BLOCK, len(alike), _ARCS_A_BLOCK)):
                series_m, band = np.full((length, _ARCS_A_BLOCK), np.nan), np.zeros((length, _ARCS_A_BLOCK), np.int8)
                for place, arc in enumerate(arcs[index] for index in block):
                    series_m[: len(arc.series_m), place] = arc.series_m - arc.series_m[0]
                    band[: len(arc.series_m), place] = _band(arc)
                numbers = (self.smoothing_steps, self.first_lag, LEAST_CORRELATION)
                found = {
                    key: np.asarray(array)
                    for key, array in arc_statistics(series_m, band, *numbers, bands=BANDS).items()
                }
                for place, index in enumerate(block):
                    rows[index] = {name: values[..., place] for name, values in found.items()}
        return rows

    def _by_reference(self, arc: Arc) -> Arrays:
        from fastint.methods.multipath.measured.reference import arc_statistics

        return arc_statistics(arc.series_m, _band(arc), self.smoothing_steps, self.first_lag, LEAST_CORRELATION, BANDS)


def _band(arc: Arc) -> np.ndarray:
    return np.minimum(arc.elevation_deg // BAND_DEG, BANDS - 1).astype(int)
