"""Which navigation record serves each satellite at each epoch, with the group delay of the codes in use.

The delays are those of IS-GPS-200, 20.3.3.3.3.2 and 30.3.3.3.1.1; IS-GPS-705, 20.3.3.3.1.2; and the Galileo OS SIS
ICD, 5.1.5.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastint.errors import InputWarning
from fastint.inputs.observations.navigation import Navigation
from fastint.inputs.observations.receiver import Codes
from fastint.inputs.observations.signals import squared_frequency_ratio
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
        records, system_codes = navigation.records[navigation.records["id"] == name], codes[name[0]]
        records = records[np.lexsort((records["sent_gps_s"], records["epoch_gps_s"]))]
        unhealthy[:, column] = KeplerEphemeris(records).flagged(gps_s)[:, 0]
        if name[0] == "G":
            cnav = records[(records["message"] == "CNAV") & np.isfinite(records["isc_l1ca_s"])]
            paired = cnav[_nearest(cnav["epoch_gps_s"], records["epoch_gps_s"])] if len(cnav) else None
            delay_s = gps_delay_s(records, paired, system_codes)
            if len(cnav):
                isc_age_s[name] = float(np.abs(cnav["epoch_gps_s"] - gps_s[len(gps_s) // 2]).min())
        else:
            delay_s = galileo_delay_s(records, system_codes)
        first = sum(map(len, tables))
        for message in reversed(_messages(name[0], system_codes)):  # The more fitting overwrite the less.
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
    if stale := [name for name, elapsed_s in age_s.items() if elapsed_s > _STALE_ISC_S]:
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


_ISC_OF_CODE = {
    "C1C": ("isc_l1ca_s",),
    **dict.fromkeys(("C2S", "C2L", "C2X"), ("isc_l2c_s",)),
    "C5I": ("isc_l5i_s",),
    "C5Q": ("isc_l5q_s",),
    "C5X": ("isc_l5i_s", "isc_l5q_s"),
}


def needs_isc(codes: Sequence[str]) -> bool:
    """Whether any of these GPS codes is a civil one, whose delay only CNAV gives."""
    return any(code in _ISC_OF_CODE for code in codes)


def gps_delay_s(records: np.ndarray, cnav: np.ndarray | None, codes: Sequence[str]) -> np.ndarray:
    """What to subtract from the clock of each record. `cnav` has a CNAV record for each, if there are any."""

    def delay_s(code: str) -> np.ndarray:
        # Without its inter-signal correction, L2C is taken to lag as L2 P(Y) does, and L1 C/A and L5 as L1 P(Y).
        legacy_s = np.nan_to_num(records["tgd_s"]) * (squared_frequency_ratio([code]) if code[1] == "2" else 1)
        if cnav is None or code not in _ISC_OF_CODE:
            return legacy_s
        civil_s = cnav["tgd_s"] - np.mean([cnav[name] for name in _ISC_OF_CODE[code]], axis=0)
        return np.where(np.isnan(civil_s), legacy_s, civil_s)

    return _combined([delay_s(code) for code in codes], codes)


def galileo_delay_s(records: np.ndarray, codes: Sequence[str]) -> np.ndarray:
    """Galileo's group delay on these codes. F/NAV's clock is for E1/E5a, and I/NAV's for E1/E5b.

    F/NAV has nothing on E5b, which gives NaN.
    """
    e1_s = np.where(records["message"] == "FNAV", records["bgd_e5a_s"], records["bgd_e5b_s"])
    others_s = [
        e1_s + (squared_frequency_ratio([code]) - 1) * records["bgd_e5a_s" if code[1] == "5" else "bgd_e5b_s"]
        for code in codes[1:]
    ]
    return _combined([e1_s, *others_s], codes)


def _combined(delays_s: list[np.ndarray], codes: Sequence[str]) -> np.ndarray:
    if len(codes) == 1:
        return delays_s[0]
    gamma = squared_frequency_ratio(codes)
    return (gamma * delays_s[0] - delays_s[1]) / (gamma - 1)
