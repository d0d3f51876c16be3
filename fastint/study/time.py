"""The `[time]` table."""

from datetime import datetime, timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fastint.errors import InputError
from fastint.study.base import Moment, Seconds, Settings, setting
from fastint.study.moments import in_utc, is_relative, parse_moment

Scale = Literal["utc", "gps", "galileo", "beidou", "glonass"]
_CENTURY_S = 3.2e9
_GLONASS_AHEAD = timedelta(hours=3)


class Departures(Settings):
    """The start times at which one flight is flown again and again."""

    duration: Seconds = setting(86400.0, "Span of the start times; the end is not included.", gt=0, le=_CENTURY_S)
    step: Seconds = setting(60.0, "Time between starts.", ge=1e-3, le=_CENTURY_S)


class TimeSettings(Settings):
    """When. Lengths of time are written like "5min", "24h" or "10d", or as seconds."""

    start: Moment | None = setting(
        None,
        "The first epoch: a date and time, or `now`, `now+2h`, `today`, `tomorrow` or `tomorrow 09:30`, in UTC. "
        "Default: a flight's own start, or else midnight of the orbits' own day.",
    )
    end: Moment | None = setting(None, "In place of `duration`, and written like `start`. It is not included.")
    scale: Scale | None = setting(
        None, "The time scale of the study. Default: UTC, or the orbits' own where they give the start."
    )
    duration: Seconds = setting(
        86400.0, "The span; the end is not included. A flight is cut only if this is given.", gt=0, le=_CENTURY_S
    )
    step: Seconds = setting(
        300.0, "Time between epochs. A flight is resampled only if this is given.", ge=1e-3, le=_CENTURY_S
    )
    offsets_s: list[Annotated[float, Field(ge=-_CENTURY_S, le=_CENTURY_S)]] | None = setting(
        None, "Seconds from the start, in place of `duration` and `step`.", min_length=1
    )
    departures: Departures | None = setting(None, "Fly the trajectory from each of these start times.")
    as_typed: dict[Literal["start", "end"], str] | None = setting(
        None, "Filled in by fastint: words such as `now`, for which `start` and `end` hold the times that they meant."
    )

    def ending_after(self, start: datetime) -> "TimeSettings":
        """The same with `end` as a `duration`, once the start is known."""
        if self.end is None:
            return self
        if self.end <= start:
            raise InputError(f"time.end: {self.end} is not after the study's start, {start}. Set time.start too.")
        return self.model_copy(update={"duration": (self.end - start).total_seconds()})

    @model_validator(mode="before")
    @classmethod
    def _keep_words(cls, table: object) -> object:
        """A store keeps both the time and the word, so that the same command can resume it later."""
        if not isinstance(table, dict):
            return table
        keys = {str(key).strip().lower(): key for key in table}
        typed = {key: table[keys[key]] for key in ("start", "end") if is_relative(table.get(keys.get(key)))}
        if not typed:
            return table
        table = table | {"as_typed": {key: " ".join(word.lower().split()) for key, word in typed.items()}}
        if str(table.get(keys.get("scale"))).strip().lower() == "glonass":
            for key, word in table["as_typed"].items():
                table[keys[key]] = in_utc(parse_moment(word)) + _GLONASS_AHEAD
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        defaults = type(self).model_fields
        if self.offsets_s and any(getattr(self, key) != defaults[key].default for key in ("duration", "step")):
            raise ValueError("offsets_s takes the place of duration and step. Keep one or the other.")
        if self.end and (self.offsets_s or self.duration != defaults["duration"].default):
            raise ValueError("end takes the place of duration and offsets_s. Keep one of them.")
        if self.end and self.departures:
            raise ValueError("end does not apply to a flight plan or a scan, whose span is departures.duration.")
        for key, moment in (("start", self.start), ("end", self.end)):
            if moment and not 1980 <= moment.year <= 2150:
                raise ValueError(f"{key} is in {moment.year}. Give a date from 1980 to 2150.")
            if moment and moment.tzinfo:
                if self.scale not in (None, "utc"):
                    raise ValueError(f'{key} has a time zone, but scale is "{self.scale}". Remove one of them.')
                self.__dict__[key] = in_utc(moment)
        if self.start and self.end and self.end <= self.start:
            raise ValueError(f"end, {self.end}, is not after start, {self.start}. Swap or correct them.")
        return self
