"""What every table of a study file shares: strict keys, forgiving case, and the common value types."""

import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator
from pydantic.fields import FieldInfo

from fastint.errors import did_you_mean
from fastint.study.moments import parse_moment
from fastint.study.systems import REAL_SYSTEMS, declared_systems, how_to_declare

Airborne = Literal["ed259a", "aad-a", "aad-b"]
MODEL_SMOOTHING_S = 100.0
"""The smoothing time for which the models of receiver noise and multipath hold."""


def setting(default: Any, description: str, **bounds: Any) -> Any:
    """A key of a study file; `...` as the default makes it required.

    In a description, † marks general knowledge of a standard and ‡ an assumption.
    """
    return Field(default, description=description, **bounds)


class UnknownKeyError(ValueError):
    """A key that its table does not have."""

    def __init__(self, key: str, known: list[str], remark: str = "") -> None:
        super().__init__(f"no such key. {did_you_mean(key, known)}{remark}")
        self.key = key


class Settings(BaseModel):
    """One table of a study file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, table: object) -> object:
        if not isinstance(table, dict):
            return table
        matched, fields = {}, cls._keys()
        for written, value in table.items():
            key = str(written).strip().lower()
            if key not in fields:
                raise UnknownKeyError(str(written), list(fields), cls._remark_on_unknown(key, value))
            if key in matched:
                raise ValueError(f"'{key}' is given twice, in different letter case. Remove one.")
            annotation = fields[key].annotation
            if isinstance(value, bool) and {annotation, *get_args(annotation)} & {int, float}:
                value = str(value).lower()  # Refused as text, where it would pass as 0 or 1.
            matched[key] = _match_choice(value, annotation)
        return matched

    @classmethod
    def _keys(cls) -> dict[str, FieldInfo]:
        return cls.model_fields

    @classmethod
    def _remark_on_unknown(cls, key: str, value: object) -> str:
        return ""

    def _fill(self, **defaults: Any) -> None:
        """For validators: sets the keys that were not written, which still count as not written.

        A preset must not look like the user's own choice, or changing the preset later would do nothing.
        """
        self.__dict__.update({key: value for key, value in defaults.items() if key not in self.model_fields_set})


class BySystem(Settings):
    """A table with a key for each real system, and the like of `gps` for each of `orbits.extra_systems`.

    A subclass gives the type of those values as that of `__pydantic_extra__`.
    """

    model_config = ConfigDict(extra="allow")

    @classmethod
    def _keys(cls) -> dict[str, FieldInfo]:
        if taken := cls.model_fields.keys() & set(declared_systems()) - set(REAL_SYSTEMS):
            raise ValueError(f"'{taken.pop()}' is a key here, so orbits.extra_systems cannot have it. Choose another.")
        return cls.model_fields | dict.fromkeys(declared_systems(), cls.model_fields["gps"])

    @classmethod
    def _remark_on_unknown(cls, key: str, value: object) -> str:
        has_other_keys = cls.model_fields.keys() != set(REAL_SYSTEMS)
        return how_to_declare(key) if isinstance(value, dict) or not has_other_keys else ""

    def of_system(self, system: str) -> Any:
        """The value for a system. An extra one that is not written has the default of the real ones."""
        if system in REAL_SYSTEMS:
            return getattr(self, system)
        return (self.model_extra or {}).get(system, type(self).model_fields["gps"].default)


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


def path_as_text(value: object) -> object:
    """Lets a program give a `Path` where a study file has text."""
    return str(value) if isinstance(value, Path) else value


FilePath = Annotated[str, BeforeValidator(path_as_text), AfterValidator(resolve_path)]
Seconds = Annotated[float, BeforeValidator(_seconds)]
"""Written as "5min", or as a number of seconds."""
Moment = Annotated[datetime, BeforeValidator(parse_moment)]
