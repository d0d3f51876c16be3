"""Ten-bit week numbers, which repeat every 19.6 years, placed in their era."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from fastint.inputs.orbits.almanac import Almanac
from fastint.inputs.orbits.source import Source
from fastint.inputs.orbits.timescales import WEEK_S, calendar_s, date_text, to_gps_s

_ERA_S = 1024 * WEEK_S
_NAME_AGREES_S = 8 * WEEK_S
_NAMED_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:([-_.]?)(\d\d?)\2(\d\d?))?(?!\d)")


def resolve_weeks(sources: list[Source], near_gps_s: float | None) -> list[Source]:
    """The sources, with every short week moved to its era and that choice noted."""
    dated = [s.column("epoch_gps_s") for s in sources if not (s.about.nominal or _has_short_weeks(s))]
    dates = [float(np.median(epochs)) for epochs in dated]
    dates += [date for s in sources if _has_short_weeks(s) and (date := _date_in_name(s)) is not None]
    return [_placed(s, *_reference(s, near_gps_s, dates)) if _has_short_weeks(s) else s for s in sources]


def _has_short_weeks(source: Source) -> bool:
    is_almanac_file = source.about.is_file and Almanac in source.tables
    return is_almanac_file and bool((source.column("epoch_gps_s") < _ERA_S).any())


def _nearest_era(epochs_gps_s: np.ndarray, reference_gps_s: float) -> np.ndarray:
    eras = np.maximum(np.rint((reference_gps_s - epochs_gps_s) / _ERA_S), 0)
    return np.where(epochs_gps_s < _ERA_S, epochs_gps_s + eras * _ERA_S, epochs_gps_s)


def _date_in_name(source: Source) -> float | None:
    """A date or year in the file's name, if the almanac's week falls there in some era."""
    for year, _, month, day in _NAMED_DATE.findall(Path(source.about.name).name):
        try:
            named_s = calendar_s(int(year), int(month or 7), int(day or 1), 0, 0, 0)
        except ValueError:
            continue
        miss_s = np.abs(_nearest_era(source.column("epoch_gps_s"), named_s) - named_s).min()
        if miss_s <= _NAME_AGREES_S + (0 if month else 26 * WEEK_S):
            return named_s
    return None


def _reference(source: Source, near_gps_s: float | None, dates: list[float]) -> tuple[float, str]:
    if near_gps_s is not None:
        return near_gps_s, f"the era nearest {date_text(near_gps_s)}"
    if (named_s := _date_in_name(source)) is not None:
        return named_s, "the era of the date in the file's name"
    if dates:
        return dates[0], "the era nearest the other sources"
    if source.about.nominal:
        return 0.0, "the first era, as for the built-in constellations"
    # A new almanac's reference time lies up to a week ahead.
    return float(to_gps_s(datetime.now(UTC))) + WEEK_S - _ERA_S / 2, "the latest era that is not in the future"


def _placed(source: Source, reference_gps_s: float, reason: str) -> Source:
    table = source.tables[Almanac].copy()
    written_gps_s = table["epoch_gps_s"].copy()
    table["epoch_gps_s"] = _nearest_era(written_gps_s, reference_gps_s)
    latest = np.argmax(np.where(written_gps_s < _ERA_S, table["epoch_gps_s"], -1))
    epoch_gps_s = table["epoch_gps_s"][latest]
    return replace(source, tables={Almanac: table}).noting(
        f"week {written_gps_s[latest] // WEEK_S:.0f} is taken as GPS week {epoch_gps_s // WEEK_S:.0f} "
        f"({date_text(epoch_gps_s)}), {reason}."
    )
