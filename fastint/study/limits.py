"""The `[limits]` table."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from fastint.study.base import Seconds, Settings, setting

NAUTICAL_MILE_M = 1852.0
Operation = Literal[
    "lpv200", "lpv250", "lpv", "lnav", "terminal", "enroute",
    "rnp0.1", "rnp0.3", "rnp1", "rnp2", "rnp4", "adsb", "cat1", "cat3", "none",
]  # fmt: skip
OPERATIONS: dict[str, dict[str, float]] = {
    "lpv200": {"val_m": 35.0, "hal_m": 40.0, "lal_m": 40.0, "emt_m": 15.0, "sigma_acc_m": 1.87},
    "lpv250": {"val_m": 50.0, "hal_m": 40.0, "lal_m": 40.0},
    "lpv": {"val_m": 50.0, "hal_m": 40.0, "lal_m": 40.0},
    "lnav": {"hal_m": 556.0},
    "terminal": {"hal_m": NAUTICAL_MILE_M},
    "enroute": {"hal_m": 2 * NAUTICAL_MILE_M},
    "rnp0.1": {"hal_m": 185.0},
    "rnp0.3": {"hal_m": 556.0},
    "rnp1": {"hal_m": NAUTICAL_MILE_M},
    "rnp2": {"hal_m": 2 * NAUTICAL_MILE_M},
    "rnp4": {"hal_m": 4 * NAUTICAL_MILE_M},
    "adsb": {"hal_m": 0.2 * NAUTICAL_MILE_M, "hfom_m": 92.6},  # 14 CFR 91.227(c)(1): 0.2 and 0.05 NM
    "cat1": {"val_m": 10.0, "hal_m": 40.0, "lal_m": 40.0},
    "cat3": {"val_m": 10.0, "hal_m": 17.0, "lal_m": 17.0},
    "none": {},
}
OPERATION_NAMES = {
    **{
        "lpv200": "LPV-200",
        "lpv250": "LPV-250",
        "lpv": "LPV",
        "lnav": "LNAV",
        "terminal": "terminal",
        "enroute": "en route",
    },
    **{name: f"RNP {name.removeprefix('rnp')}" for name in OPERATIONS if name.startswith("rnp")},
    **{"adsb": "ADS-B Out (NIC 7, NACp 8)", "cat1": "CAT I", "cat3": "CAT III", "none": "not named"},
}


def _as_printed(name: object) -> object:
    """Takes "LPV-200", "En route", "RNP 0.1", "RNP .3", "RNP 1.0", "rnp01" and "CAT I"."""
    if not isinstance(name, str):
        return name
    # A decimal point is the whole difference between RNP 1 and RNP .1, so the number is read as a number.
    if decimal := re.fullmatch(r"\s*rnp[\s_-]*(\d*)[.,](\d+)\s*", name.lower()):
        return f"rnp{float(f'{decimal[1]}.{decimal[2]}'):g}"
    plain = "".join(letter for letter in name.lower() if letter.isalnum())
    plain = {"cati": "cat1", "catiii": "cat3"}.get(plain, plain)
    return {known.replace(".", ""): known for known in OPERATIONS}.get(plain, name)


PrintedOperation = Annotated[Operation, BeforeValidator(_as_printed)]


class LimitSettings(Settings):
    """What a case must meet to be available. A limit applies where the method has that result."""

    operation: PrintedOperation | None = setting(
        None,
        "A preset for the limits below: `lpv200` (VAL 35, HAL 40, EMT 15, σ_acc 1.87 m), "
        "`lpv250` and `lpv` (VAL 50, HAL 40 m †), "
        "`lnav` (HAL 556 m), `terminal` (1,852 m), `enroute` (3,704 m), `rnp0.1` (185 m), `rnp0.3` (556 m), "
        "`rnp1`, `rnp2` and `rnp4` (that many nautical miles †), `adsb` (HAL 370.4, HFOM 92.6 m), "
        "`cat1` (VAL 10, HAL and LAL 40 m †), `cat3` (VAL 10, LAL 17 m) or `none`. "
        "Default: `cat3` for GBAS, `lnav` for RAIM, else `lpv200`.",
    )
    val_m: float | None = setting(None, "Vertical alert limit.", gt=0)
    hal_m: float | None = setting(None, "Horizontal alert limit.", gt=0)
    lal_m: float | None = setting(None, "Lateral alert limit.", gt=0)
    emt_m: float | None = setting(None, "Largest effective monitor threshold.", gt=0)
    sigma_acc_m: float | None = setting(None, "Largest vertical accuracy, 1 σ.", gt=0)
    hfom_m: float | None = setting(
        None, "Largest horizontal figure of merit: the 95 % accuracy, as twice the RMS error †. It adds `hfom`.", gt=0
    )
    longest_outage: Seconds | None = setting(
        None,
        'The longest outage allowed, such as "5min". It adds a verdict, `go`, to the summary of sites or a flight. '
        "Default: none, or 5 minutes for a flight plan; 0 for one of ADS-B ‡.",
        ge=0,
        le=86400,
    )
    availability: float = setting(0.995, "The availability at which a user counts as covered.", gt=0, le=1)

    @property
    def is_horizontal(self) -> bool:
        """Whether the operation has horizontal limits and no other."""
        return set(OPERATIONS[self.operation or "none"]) - {"hfom_m"} == {"hal_m"}

    @model_validator(mode="after")
    def _apply_preset(self) -> Self:
        self._fill(**OPERATIONS[self.operation or "none"])
        return self
