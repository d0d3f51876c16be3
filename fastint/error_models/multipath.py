"""Multipath as a Gauss-Markov process: its time constant after smoothing, and the record that it takes to show it."""

from typing import TYPE_CHECKING, Annotated, Protocol

import numpy as np
from pydantic import Field

from fastint.study.base import Seconds

if TYPE_CHECKING:
    import xarray as xr

TimeConstant = Annotated[Seconds, Field(ge=1e-3, le=1e6)]
TIME_CONSTANTS_A_RECORD = 20
"""‡. A shorter record gives a time constant that tends to be low. At this length the bias is still several per cent."""


class TimeConstantDistribution(Protocol):
    """The settings of a study that draws raw time constants."""

    def tau_quantile_s(self, probability: np.ndarray) -> np.ndarray:
        """The raw time constant that a draw stays under with this probability."""


def exact_tau_s(tau_s: float, smoothing_s: float) -> float:
    """The lag at which (τ e^(-t/τ) - τ_s e^(-t/τ_s)) / (τ - τ_s) falls to 1/e. A τ_s of 0 is no smoothing."""
    from scipy.optimize import brentq
    from scipy.special import exprel

    if not smoothing_s:
        return tau_s
    quick_s, slow_s = sorted((tau_s, smoothing_s))

    def excess(lag_s: float) -> float:  # In a form that holds where the two are equal.
        ratio = lag_s / slow_s
        return np.exp(-ratio) * (1 + ratio * exprel(ratio - lag_s / quick_s)) - np.exp(-1)

    return brentq(excess, slow_s / 2, 3 * slow_s)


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
