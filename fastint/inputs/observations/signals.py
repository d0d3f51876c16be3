"""The GPS and Galileo signals that a replay can use, by their RINEX 3 names, and the choice among them."""

from collections.abc import Mapping, Sequence

SPEED_OF_LIGHT_M_S = 299_792_458.0
LETTERS = ("G", "E")
FREQUENCY_HZ = {"1": 1575.42e6, "2": 1227.60e6, "5": 1176.45e6, "7": 1207.14e6}
"""By the band's digit, which is the second character of a name such as C1C."""

# For each frequency, the codes from the most to the least wanted. The GPS clock is that of the P(Y) pair, so
# L1/L2 prefers C1W to C1C. Galileo has no L2: E5a stands in, or else E5b, which is what L2 receivers often track.
_GPS_L1, _GALILEO_E1, _GALILEO_E5A = "C1C C1W C1P C1Y", "C1C C1X C1B", "C5Q C5X C5I"
PREFERRED_CODES: dict[str, dict[str, tuple[str, ...]]] = {
    "l1": {"G": (_GPS_L1,), "E": (_GALILEO_E1,)},
    "l1l5": {"G": (_GPS_L1, "C5Q C5X C5I"), "E": (_GALILEO_E1, _GALILEO_E5A)},
    "l1l2": {
        "G": ("C1W C1P C1Y C1C", "C2W C2P C2Y C2D C2L C2X C2S"),
        "E": (_GALILEO_E1, f"{_GALILEO_E5A} C7Q C7X C7I"),
    },
}
_VERSION_2_NAMES = {
    "G": {"C1": "C1C", "P1": "C1W", "L1": "L1C", "P2": "C2W", "C2": "C2X", "L2": "L2W", "C5": "C5X", "L5": "L5X"},
    "E": {f"{kind}{band}": f"{kind}{band}X" for kind in "CL" for band in "157"},
}
_VERSION_2_12_GPS_NAMES = {
    **{kind + letter: kind + band for kind in "CL" for letter, band in (("A", "1C"), ("B", "1X"), ("C", "2X"))},
    **{"C1": "C1W", "L1": "L1W", "C2": "C2W"},
}
"""RINEX 2.12 has a letter for each civil signal, and keeps the digits 1 and 2 for P(Y)."""
_NEARLY_ALL = 0.9


def version_3_names(letter: str, names: Sequence[str]) -> tuple[str, ...]:
    """The RINEX 3 names of a header's types. RINEX 2 does not say how a signal was tracked, so the usual is taken."""
    known = _VERSION_2_NAMES[letter]
    if letter == "G" and not {"CA", "LA"}.isdisjoint(names):
        taken = {"C1": "P1", "C2": "P2"}  # Of two names for one signal, the older is the one that is read.
        known = known | _VERSION_2_12_GPS_NAMES | {name: name for name, older in taken.items() if older in names}
    return tuple(known.get(name, name) for name in names)


def squared_frequency_ratio(codes: Sequence[str]) -> float:
    """γ: the ionospheric delay of the last code over that of L1."""
    return (FREQUENCY_HZ["1"] / FREQUENCY_HZ[codes[-1][1]]) ** 2


def wavelength_m(name: str) -> float:
    """The wavelength of the band that a code or a carrier is on."""
    return SPEED_OF_LIGHT_M_S / FREQUENCY_HZ[name[1]]


def most_wanted(candidates: Sequence[str], counts: Mapping[str, int]) -> str | None:
    """The first candidate that is measured nearly as often as any; None if none is measured.

    One name serves a whole system, since a receiver delays each kind of code differently.
    """
    most = max((counts.get(name, 0) for name in candidates), default=0)
    return next((name for name in candidates if most and counts.get(name, 0) >= _NEARLY_ALL * most), None)


def carrier_for(code: str, counts: Mapping[str, int]) -> str | None:
    """The code's own carrier, or else another of its band, as for C1W, which often comes with no L1W."""
    return most_wanted([f"L{code[1:]}", *sorted(name for name in counts if name[:2] == f"L{code[1]}")], counts)
