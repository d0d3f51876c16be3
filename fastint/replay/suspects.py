"""Which one satellite best explains ranges that disagree, by Baarda's w-test. Both engines use this.

Leaving a satellite out lowers the χ² of the residuals by the square of its normalised residual, w. So w² is also twice
the log of how much likelier a fault on that satellite makes the measurements.
"""

import numpy as np
from scipy.special import chdtri

from fastint.replay.steps import Fitted

GROSS_FALSE_ALERT = 1e-7
"""Of the χ² test that stands in where a method's own tests cannot be made."""
LEAST_ODDS = 100.0
"""‡. A suspect must explain the ranges this many times better than any other satellite."""
_LEAST_REDUNDANCY = 1e-9
"""A range that keeps a smaller share of its own error in its residual is checked by no other."""


def chi_square(fit: Fitted, weight: np.ndarray) -> np.ndarray:
    """The weighted sum of each epoch's squared residuals."""
    return np.nansum(weight * fit.residual_m**2, axis=1)


def gross_threshold(spare: np.ndarray) -> np.ndarray:
    """The χ² over which ranges are grossly inconsistent; NaN with no spare satellite."""
    return chdtri(np.where(spare > 0, spare, np.nan), GROSS_FALSE_ALERT)


def normalised_residuals(fit: Fitted, los: np.ndarray, weight: np.ndarray, is_galileo: np.ndarray) -> np.ndarray:
    """(epoch, satellite): each residual of a least-squares fit over its own σ; NaN where nothing checks the range."""
    los = np.where(weight[..., None] > 0, los, 0)
    leverage = np.zeros(weight.shape)  # How much of its own error a range passes to its fitted value.
    with np.errstate(invalid="ignore", divide="ignore"):
        for members in (is_galileo, ~is_galileo):
            clock_share = weight[:, members] / weight[:, members].sum(axis=1, keepdims=True)
            mean_los = np.einsum("es,esa->ea", clock_share, los[:, members])
            by_position = np.einsum("esa,eas->es", mean_los[:, None] - los[:, members], fit.rows[..., members])
            leverage[:, members] = clock_share + by_position
        is_checked = (weight > 0) & (1 - leverage > _LEAST_REDUNDANCY)
        return np.where(is_checked, fit.residual_m * np.sqrt(weight / (1 - leverage)), np.nan)


def likeliest(normalised: np.ndarray) -> np.ndarray:
    """(epoch, satellite): the satellite that explains the ranges best, and any that does nearly as well."""
    drop_in_chi_square = normalised**2
    return drop_in_chi_square > np.fmax.reduce(drop_in_chi_square, axis=1, keepdims=True) - 2 * np.log(LEAST_ODDS)


def one_fault_suffices(fit: Fitted, weight: np.ndarray, normalised: np.ndarray) -> np.ndarray:
    """By epoch: whether the other ranges agree, or cannot disagree, once the likeliest satellite is left out."""
    left = chi_square(fit, weight) - np.fmax.reduce(normalised**2, axis=1)
    return ~(left > gross_threshold(fit.spare - 1))
