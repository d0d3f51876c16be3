"""How long a record must be to show its time constant. A shorter one gives a value that tends to be low."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

TIME_CONSTANTS_A_RECORD = 20
"""‡. The estimate's bias is then still several per cent."""


def short_arcs_text(tau_s: "xr.DataArray") -> str | None:
    """Words on the arcs that are too short for these time constants of theirs, if any are."""
    is_short = (tau_s["arc_duration"] < TIME_CONSTANTS_A_RECORD * tau_s).any([d for d in tau_s.dims if d != "arc"])
    if not (count := int(is_short.sum())):
        return None
    return (
        f"{count:,} of the {is_short.size:,} arcs are under {TIME_CONSTANTS_A_RECORD} of their time constants long, "
        f"so those tend to be low. The longest measured is {np.nanmax(tau_s.values):,.0f} s, and the true one may be "
        "far longer."
    )
