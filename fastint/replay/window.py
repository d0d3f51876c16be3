"""The epochs of a replay that `[time]` keeps."""

from datetime import datetime

import numpy as np

from fastint.errors import InputError
from fastint.inputs.orbits.timescales import time_text, to_gps_s
from fastint.replay.faults import TAG_DRIFT_S
from fastint.study.time import TimeSettings


def window_of(time: TimeSettings, gps_s: np.ndarray) -> tuple[slice, tuple[str, ...]]:
    """Which of some rising time tags lie from `start` until `end`, and a note if that leaves any out."""
    scale = time.scale or "utc"

    def in_gps_s(moment: datetime | None, otherwise_s: float) -> float:
        return otherwise_s if moment is None else float(to_gps_s(moment, scale))

    start_s = in_gps_s(time.start, gps_s[0])
    end_s = in_gps_s(time.end, start_s + time.duration if "duration" in time.model_fields_set else np.inf)
    first, stop = np.searchsorted(gps_s, np.array([start_s, end_s]) - TAG_DRIFT_S).tolist()
    if stop <= first:
        raise InputError(
            f"[time] keeps none of the observations, which run from {time_text(gps_s[0])} to {time_text(gps_s[-1])} "
            f"GPS time. Its own times are in {scale.upper()}. Move the window, or set time.scale."
        )
    note = (
        f"[time], in {scale.upper()}, keeps {stop - first:,} of the {len(gps_s):,} epochs: from "
        f"{time_text(gps_s[first])} to {time_text(gps_s[stop - 1])} GPS time."
    )
    return slice(first, stop), (note,) * (stop - first < len(gps_s))
