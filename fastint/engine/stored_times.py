"""A study that starts "now" or "tomorrow" goes on with the time that this meant when its store was begun."""

import json
import warnings
from contextlib import suppress
from datetime import timedelta

from fastint.engine.location import Location
from fastint.engine.reading import done_tasks, root_of
from fastint.errors import InputWarning
from fastint.study.loading import changed
from fastint.study.model import BaseStudy
from fastint.study.time import TimeSettings

_STILL_CURRENT = timedelta(hours=1)
"""A finished store answers the same words for this long. After that it is an answer to another question."""


def with_stored_times(study: BaseStudy, location: Location, overwrite: bool) -> BaseStudy:
    """The study as the store has its times, if they were typed in the same words; else the study as it is."""
    typed = study.time.as_typed
    if overwrite or not typed:
        return study
    stored, is_finished = None, False
    with suppress(Exception):  # A store that cannot be reached or read is reported when it is claimed.
        attrs = (root_of(location) or {})["attributes"]
        is_finished = attrs["complete"] and len(done_tasks(location.files())) == attrs["tasks"]
        stored = TimeSettings.model_validate(json.loads(attrs["study_as_written"])["time"])
    if stored is None or stored.as_typed != typed:
        return study
    meant = {key: getattr(stored, key) for key in typed}
    drift = max(abs(getattr(study.time, key) - moment) for key, moment in meant.items())
    if not drift or (is_finished and drift > _STILL_CURRENT):
        return study
    for key, moment in meant.items():
        message = (
            f'time.{key}: {location.name} was begun when "{typed[key]}" meant {moment:%Y-%m-%d %H:%M}, and keeps '
            "that time. To start afresh, use --overwrite."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    changes = {f"time.{key}": moment for key, moment in meant.items()}
    return changed(study, changes | {"time.as_typed": typed}, "the store's study")
