"""How far each code lags the signal pair for which a satellite's clock is broadcast.

IS-GPS-200, 20.3.3.3.3.2 and 30.3.3.3.1.1; IS-GPS-705, 20.3.3.3.1.2; Galileo OS SIS ICD, 5.1.5.
"""

from collections.abc import Sequence

import numpy as np

from fastint.inputs.observations.signals import squared_frequency_ratio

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
    """The same. F/NAV's clock is for E1/E5a and I/NAV's for E1/E5b. F/NAV has nothing on E5b, which gives NaN."""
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
