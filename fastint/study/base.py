"""What every table of a study file shares: strict keys, forgiving case, and the common value types."""

import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

from fastint.errors import did_you_mean
from fastint.study.moments import parse_moment

System = Literal["gps", "galileo", "glonass", "beidou", "qzss"]
Airborne = Literal["ed259a", "aad-a", "aad-b"]
MODEL_SMOOTHING_S = 100.0
"""The smoothing time for which the models of receiver noise and multipath hold."""
SYSTEMS: tuple[System, ...] = get_args(System)
SYSTEM_OF_LETTER: dict[str, System] = dict(zip("GERCJ", SYSTEMS, strict=True))
SYSTEM_NAMES = dict(zip(SYSTEMS, ("GPS", "Galileo", "GLONASS", "BeiDou", "QZSS"), strict=True))


def setting(default: Any, description: str, **bounds: Any) -> Any:
    """A key of a study file; `...` as the default makes it required.

    In a description, † marks general knowledge of a standard and ‡ an assumption.
    """
    return Field(default, description=description, **bounds)


class UnknownKeyError(ValueError):
    """A key that its table does not have."""

    def __init__(self, key: str, known: list[str]) -> None:
        super().__init__(f"no such key. {did_you_mean(key, known)}")
        self.key = key


class Settings(BaseModel):
    """One table of a study file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, table: object) -> object:
        if not isinstance(table, dict):
            return table
        matched = {}
        for written, value in table.items():
            key = str(written).strip().lower()
            if key not in cls.model_fields:
                raise UnknownKeyError(str(written), list(cls.model_fields))
            if key in matched:
                raise ValueError(f"'{key}' is given twice, in different letter case. Remove one.")
            annotation = cls.model_fields[key].annotation
            if isinstance(value, bool) and {annotation, *get_args(annotation)} & {int, float}:
                value = str(value).lower()  # Refused as text, where it would pass as 0 or 1.
            matched[key] = _match_choice(value, annotation)
        return matched

    def _fill(self, **defaults: Any) -> None:
        """For validators: sets the keys that were not written, which still count as not written.

        A preset must not look like the user's own choice, or changing the preset later would do nothing.
        """
        self.__dict__.update({key: value for key, value in defaults.items() if key not in self.model_fields_set})


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _match_choice(value: Any, annotation: Any) -> Any:
    if isinstance(value, list):
        return [_match_choice(item, annotation) for item in value]
    if not isinstance(value, str):
        return value
    return {str(choice).lower(): choice for choice in _choices(annotation)}.get(value.strip().lower(), value)


def resolve_path(path: str, info: ValidationInfo) -> str:
    """The absolute form of a path that is relative to the study file, or else to the current folder."""
    folder = Path((info.context or {}).get("folder", "."))
    found = folder / Path(path.strip()).expanduser()
    if "\\" in path and not found.exists():
        found = folder / path.strip().replace("\\", "/")
    return str(found.resolve())


_SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
    **dict.fromkeys(("w", "week", "weeks"), 604800.0),
}
_DURATION_PART = r"(\d+(?:\.\d*)?|\.\d+)\s*([a-z]+)\s*"


def _seconds(value: object) -> object:
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    text = str(value).strip().lower()
    parts = re.findall(_DURATION_PART, text)
    if not re.fullmatch(f"(?:{_DURATION_PART})+", text) or any(unit not in _SECONDS_IN for _, unit in parts):
        raise ValueError(f'{value!r} is not a length of time. Write it like "30s", "5min", "1.5h" or "10d".')
    return sum(float(number) * _SECONDS_IN[unit] for number, unit in parts)


def _satellite_id(value: str) -> str:
    """Takes "g5", "GPS 05", "Galileo 12" and, for GPS, "PRN05"."""
    match = re.fullmatch(r"([a-z]*?)[ _-]*(prn)?[ _#-]*0*(\d{1,9})", value.strip().lower())
    letters = {name: letter for letter, system in SYSTEM_OF_LETTER.items() for name in (letter.lower(), system)}
    letter = match and letters.get(match[1] or ("gps" if match[2] else ""))
    return f"{letter}{int(match[3]):02d}" if match and letter else value.strip()


FilePath = Annotated[str, BeforeValidator(lambda v: str(v) if isinstance(v, Path) else v), AfterValidator(resolve_path)]
Seconds = Annotated[float, BeforeValidator(_seconds)]
"""Written as "5min", or as a number of seconds."""
Moment = Annotated[datetime, BeforeValidator(parse_moment)]
SatelliteId = Annotated[str, AfterValidator(_satellite_id)]
