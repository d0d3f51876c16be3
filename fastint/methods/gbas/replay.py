"""GBAS on the observations of a rover and of one reference receiver."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr

from fastint.analysis.results import has_values, read, study_of
from fastint.document import Document
from fastint.errors import InputError
from fastint.methods.gbas.settings import GbasSettings
from fastint.replay.inputs import ReplayInputs, settings_of
from fastint.replay.method import Replay
from fastint.replay.monitor import Monitor
from fastint.study.method import PlannedFigure
from fastint.study.model import BaseStudy
from fastint.study.no_effect import NoEffect
from fastint.study.observations import Signals

_ELEVATION_EDGES_DEG = (0, 15, 30, 45, 60, 90)


class GbasReplay(Replay):
    has_base_station = True
    limit_keys = ("val_m", "lal_m")

    def signals(self, study: BaseStudy) -> Signals:
        settings, gbas = settings_of(study), GbasSettings.of(study)
        if settings.base is None:
            raise InputError(
                "observations.base: a GBAS replay needs a reference receiver. "
                'Add base = { files = ["..."], ecef_m = [x, y, z] }.'
            )
        signals = settings.signals or gbas.signals
        if (signals == "l1") != (gbas.signals == "l1"):
            raise InputError(
                f'observations.signals is "{signals}", but GAST {gbas.gast} here has gbas.signals = "{gbas.signals}". '
                'Remove observations.signals. For two frequencies, set gbas.gast = "E".'
            )
        return signals

    def monitor(self, study: BaseStudy, inputs: ReplayInputs) -> Monitor:
        from fastint.methods.gbas.replay_monitor import GbasMonitor

        return GbasMonitor(study, inputs)

    def without_effect(self, study: BaseStudy) -> Iterator[NoEffect]:
        yield from super().without_effect(study)
        yield NoEffect("observations", "ura", because="GBAS does not use the URA")
        yield NoEffect("gbas", "station", "distance_m", "height_m", because="observations.base gives the station")
        yield NoEffect("gbas", "vdb", "siting", because="a replay has the corrections of observations.base")
        yield NoEffect("gbas", "k_md", "k_b", "b_model", because="one reference receiver has no H1 level")
        yield NoEffect("gbas", "alert_limits", "threshold", "gpip", because="a replay has fixed alert limits")
        keys = ("screening", "s_vert_limit", "s_vert_pair_limit", "d_v_limit_m", "critical", "mtbo_h", "exposure_s")
        yield NoEffect("gbas", *keys, because="a replay uses every satellite that both receivers track")
        if self.inputs(study).rover.is_fixed and "speed_m_s" not in GbasSettings.of(study).model_fields_set:
            yield NoEffect("gbas", "iono_tau_s", because="the rover stands still, unless gbas.speed_m_s is given")
        yield from study.method_settings.unused_keys(study)

    def assumptions(self, results: xr.Dataset, usual: dict[str, str]) -> dict[str, str]:
        service = f"The service is GBAS GAST {GbasSettings.of(study_of(results)).gast}, from one reference receiver"
        return super().assumptions(results, usual) | {
            "receiver": f"{service}: detection of gross faults alone, no exclusion."
        }

    def summary(self, results: xr.Dataset) -> Document:
        summary = super().summary(results)
        if has_values(results, "d_r"):
            summary["smoothing_difference"] = list(smoothing_difference(results))
        return summary

    def headline(self, results: xr.Dataset, summary: Document) -> list[str]:
        sentences = super().headline(results, summary)
        for row in summary.get("smoothing_difference", [])[:1]:
            if row["samples"]:
                sentences.append(
                    f"The two smoothing filters differ vertically by {row['measured_rms_m']:.2f} m rms, "
                    f"where the model has {row['model_rms_m']:.2f} m."
                )
        return sentences

    def figures(self, results: xr.Dataset) -> Iterator[PlannedFigure]:
        from fastint.methods.gbas.figures import smoothing_differences

        yield from super().figures(results)
        if has_values(results, "d_r"):
            caption = (
                "Each corrected range with the shorter smoothing less that with the longer, once both have settled. "
                "The model is Song and Milner's, for the aircraft alone; the measurement has both receivers in it."
            )
            yield PlannedFigure("smoothing-difference", caption, partial(smoothing_differences, results))


def smoothing_difference(results: xr.Dataset) -> Iterator[Document]:
    """The measured difference between the two filters beside its model: in position, then in range by elevation."""

    def row(name: str, measured_m: np.ndarray, sigma_m: np.ndarray) -> Document:
        known = np.isfinite(measured_m + sigma_m)
        measured_m, sigma_m = measured_m[known], sigma_m[known]
        rms_m = [np.sqrt(np.mean(values**2)) if known.any() else np.nan for values in (measured_m, sigma_m)]
        modelled = sigma_m > 0
        return {
            "difference": name,
            "samples": int(known.sum()),
            "measured_rms_m": rms_m[0],
            "model_rms_m": rms_m[1],
            "largest_in_sigmas": np.max(np.abs(measured_m[modelled]) / sigma_m[modelled]) if modelled.any() else np.nan,
        }

    for name, axis in (("D_V", "v"), ("D_L", "l")):
        yield row(name, *(np.atleast_1d(read(results[key])) for key in (f"d_{axis}_measured", f"sigma_d_{axis}")))
    d_r_m, sigma_m, elevation_deg = (np.atleast_1d(read(results[key])) for key in ("d_r", "sigma_d_r", "elevation"))
    for low, high in pairwise(_ELEVATION_EDGES_DEG):
        inside = (elevation_deg > low) & (elevation_deg <= high)
        yield row(f"D_R, {low}° to {high}°", d_r_m[inside], sigma_m[inside])
