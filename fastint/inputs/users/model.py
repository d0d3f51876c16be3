"""Where the users are, as plain arrays, and the text of the table that they come from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np

from fastint.errors import InputError
from fastint.files.delimited import TableFormat, table_text
from fastint.study.places import Place, TableSource

MAX_USERS = 10_000_000

KeyEffects = Mapping[str, Literal["path", "start"]]
"""The keys of a flight's table that changed how its file was read: its path, or only the moment at which it starts."""


class Landing(NamedTuple):
    """Where a final approach ends."""

    threshold: Place
    heading_deg: float
    """The direction of landing, from true north."""
    pavement_ends: tuple[tuple[float, float], ...] = ()
    """Of a runway that was given by name: the latitude and longitude of the near end, and of the far one."""
    displaced_m: float = 0.0
    """How far the threshold lies past the near end."""


@dataclass(frozen=True, eq=False)
class Users:
    """One value a user in each flat array. Fields that do not apply to the kind are None."""

    kind: Literal["grid", "sites", "trajectory"]
    lat_deg: np.ndarray
    lon_deg: np.ndarray
    height_m: np.ndarray
    """Above mean sea level."""
    is_above_ground: np.ndarray | None = None
    """Whose `height_m` is still above the ground. `on_the_ground` adds the terrain's height, and makes this None."""

    lat_axis_deg: np.ndarray | None = None
    """A grid's rows; the flat arrays run along longitude first."""
    lon_axis_deg: np.ndarray | None = None
    """A grid's columns. They always rise, so they pass 180 across the date line."""
    in_region: np.ndarray | None = None

    names: tuple[str, ...] | None = None

    elapsed_s: np.ndarray | None = None
    start_utc: datetime | None = None
    roll_deg: np.ndarray | None = None
    """Right wing down is positive."""
    pitch_deg: np.ndarray | None = None
    """Nose up is positive."""
    heading_deg: np.ndarray | None = None
    """True, from 0 to 360."""
    speed_m_s: np.ndarray | None = None
    """Over the ground."""
    phase: np.ndarray | None = None
    """Of each point of a flight plan: "terminal", "enroute" or "arrival"."""
    airport: np.ndarray | None = None
    """The name of each arrival of a flight plan, and of the alternate that a leg leads to; "" on its route."""
    landing: Landing | None = None
    """Of a generated final approach."""

    notes: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    key_effects: KeyEffects = field(default_factory=dict)
    tables: Mapping[str, str] = field(default_factory=dict)
    """By key of `[users]`, the tables of fixes, beacons and runways that were looked in."""
    broken_premises: tuple[str, ...] = ()

    @property
    def is_counted(self) -> np.ndarray:
        """For each user: False outside a grid's region, and True everywhere else."""
        return np.ones(len(self.lat_deg), bool) if self.in_region is None else self.in_region


def check_count(count: float, subject: str, cure: str) -> None:
    """Refuses too many users before any array is made for them."""
    if count > MAX_USERS:
        raise InputError(f"{subject} has {count:,.0f} points, and the limit is {MAX_USERS:,}. {cure}")


def time_steps(duration_s: float, step_s: float) -> np.ndarray:
    """The whole steps that fit in a flight, from 0."""
    if not step_s > 0:
        raise InputError(f'time.step is {step_s:g} s. Give a positive step, such as "1s".')
    steps = duration_s / step_s + 1e-9
    check_count(steps + 1, f"A flight of {duration_s:,.0f} s at {step_s:g} s", "Raise time.step.")
    if steps < 1:
        raise InputError(f"time.step is {step_s:g} s, and the flight lasts {duration_s:.4g} s. Shorten the step.")
    return step_s * np.arange(int(steps) + 1, dtype=float)


def source_text(source: TableSource, form: TableFormat) -> tuple[str, str]:
    """The text, and its name for messages."""
    if source.file is None:
        return (source.table or "").replace("\r\n", "\n").replace("\r", "\n"), source.name
    return table_text(source.file, form, source.sheet)


def source_files(source: TableSource) -> tuple[str, ...]:
    """The files that a store must find unchanged."""
    return () if source.file is None else (source.file,)
