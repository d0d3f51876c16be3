"""Which navigation record serves each satellite at each epoch, with the group delay of the codes in use."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastint.errors import InputWarning
from fastint.inputs.observations.group_delays import galileo_delay_s, gps_delay_s, needs_isc
from fastint.inputs.observations.navigation import Navigation
from fastint.inputs.observations.receiver import Codes
from fastint.inputs.orbits.broadcast import KeplerEphemeris
from fastint.inputs.orbits.satellites import listing
from fastint.inputs.orbits.timescales import DAY_S

_COLUMNS = {
    "toe_gps_s": "epoch_gps_s",
    "toe_of_week_s": "Toe",
    "sqrt_a": "sqrt(A)",
    "a_rate_m_s": "A DOT",
    "eccentricity": "e",
    "mean_anomaly_rad": "M0",
    "motion_offset_rad_s": "Delta n",
    "motion_rate_rad_s2": "Delta n DOT",
    "perigee_rad": "omega",
    "inclination_rad": "i0",
    "inclination_rate_rad_s": "IDOT",
    "node_rad": "OMEGA0",
    "node_rate_rad_s": "OMEGA DOT",
    **{name.lower(): name for name in ("Cuc", "Cus", "Crc", "Crs", "Cic", "Cis")},
    **{name: name for name in ("toc_gps_s", "af0", "af1", "af2", "ura_m")},
}
EPHEMERIS = np.dtype([(name, float) for name in (*_COLUMNS, "group_delay_s")])
_STALE_ISC_S = 30 * DAY_S


@dataclass(frozen=True, eq=False)
class Broadcasts:
    """What the satellites broadcast during a replay."""

    ephemerides: np.ndarray
    """Of `EPHEMERIS`. The last is all NaN."""
    chosen: np.ndarray
    """(epoch, satellite): an index into those, and -1 where none is current."""
    unhealthy: np.ndarray
    """(epoch, satellite)"""
    klobuchar: np.ndarray
    """(epoch, 8): α0 to α3 and β0 to β3; zeros where the files have none."""
    notes: tuple[str, ...]


def choose_broadcasts(
    navigation: Navigation, satellites: Sequence[str], codes: Codes, gps_s: np.ndarray, last_transmitted: bool
) -> Broadcasts:
    """Each satellite's record at each epoch: the last transmitted, or else the one with the nearest reference time."""
    chosen = np.full((len(gps_s), len(satellites)), -1, np.int32)
    unhealthy = np.zeros(chosen.shape, bool)
    tables: list[np.ndarray] = []
    isc_age_s: dict[str, float] = {}
    for column, name in enumerate(satellites):
        records, own_codes = navigation.records[navigation.records["id"] == name], codes[name[0]]
        records = records[np.lexsort((records["sent_gps_s"], records["epoch_gps_s"]))]
        unhealthy[:, column] = KeplerEphemeris(records).flagged(gps_s)[:, 0]
        if name[0] == "G":
            cnav = records[(records["message"] == "CNAV") & np.isfinite(records["isc_l1ca_s"])]
            paired = cnav[_nearest(cnav["epoch_gps_s"], records["epoch_gps_s"])] if len(cnav) else None
            delay_s = gps_delay_s(records, paired, own_codes)
            if len(cnav):
                isc_age_s[name] = float(np.abs(cnav["epoch_gps_s"] - gps_s[len(gps_s) // 2]).min())
        else:
            delay_s = galileo_delay_s(records, own_codes)
        first = sum(map(len, tables))
        for message in reversed(_messages(name[0], own_codes)):  # The more fitting overwrite the less.
            rows = np.flatnonzero((records["message"] == message) & np.isfinite(delay_s + records["sqrt(A)"]))
            if len(rows):
                index = _current(records[rows], gps_s, last_transmitted, only_past=name[0] == "E")
                chosen[index >= 0, column] = first + rows[index[index >= 0]]
        tables.append(_ephemerides(records, delay_s))
    sets = navigation.klobuchar if len(navigation.klobuchar) else np.zeros((1, 9))
    return Broadcasts(
        ephemerides=np.concatenate([*tables, np.full(1, np.nan, EPHEMERIS)]),
        chosen=chosen,
        unhealthy=unhealthy,
        klobuchar=sets[_nearest(sets[:, 0], gps_s), 1:],
        notes=_isc_notes(codes.get("G", ()), isc_age_s),
    )


def _messages(letter: str, codes: Sequence[str]) -> tuple[str, ...]:
    """The messages whose clocks can serve these codes, the most fitting first."""
    if letter == "G":
        return "LNAV", "CNAV"
    return ("FNAV", "INAV") if codes[-1][1] == "5" else ("INAV", "FNAV")


def _nearest(sorted_s: np.ndarray, gps_s: np.ndarray) -> np.ndarray:
    """The later of two that are equally near."""
    return np.searchsorted((sorted_s[:-1] + sorted_s[1:]) / 2, gps_s, "right")


def _current(records: np.ndarray, gps_s: np.ndarray, last_transmitted: bool, only_past: bool) -> np.ndarray:
    """An index into records that are sorted by reference time, or -1. Galileo's are fitted from that time onward."""
    if last_transmitted:
        order = np.argsort(records["sent_gps_s"], kind="stable")
        index = np.append(order, -1)[np.searchsorted(records["sent_gps_s"][order], gps_s, "right") - 1]
    elif only_past:
        index = np.searchsorted(records["epoch_gps_s"], gps_s, "left") - 1
    else:
        index = _nearest(records["epoch_gps_s"], gps_s)
    slack_s = 1.0  # A time tag may be milliseconds early, at the very edge of a record's span.
    current = (records["first_gps_s"][index] - slack_s <= gps_s) & (gps_s <= records["last_gps_s"][index] + slack_s)
    return np.where(current, index, -1)


def _ephemerides(records: np.ndarray, delay_s: np.ndarray) -> np.ndarray:
    table = np.zeros(len(records), EPHEMERIS)
    for name, source in _COLUMNS.items():
        table[name] = records[source]
    table["group_delay_s"] = delay_s
    table["ura_m"][~(table["ura_m"] > 0)] = np.nan
    return table


def _isc_notes(gps_codes: Sequence[str], age_s: dict[str, float]) -> tuple[str, ...]:
    if not needs_isc(gps_codes):
        return ()
    if stale := [name for name, own_s in age_s.items() if own_s > _STALE_ISC_S]:
        warnings.warn(
            f"The CNAV inter-signal corrections of {listing(stale)} are up to {max(age_s.values()) / DAY_S:,.0f} days "
            "from the observations. They are wrong for a PRN that has since passed to another satellite.",
            InputWarning,
            stacklevel=3,
        )
    if age_s:
        return (f"CNAV's inter-signal corrections are applied to {len(age_s)} GPS satellites.",)
    if len(gps_codes) == 1:
        return ()
    return (
        "The navigation files have no CNAV inter-signal corrections, so GPS ranges keep biases of a metre or more. "
        "A RINEX 4 navigation file may have them.",
    )
