"""How near each case is to its limits, and why one is not available."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from fastint.analysis.results import (
    BlockValues,
    blocks,
    flag_names,
    keeps_levels,
    limit_of,
    limited_levels,
    limits_in,
    study_of,
)

_STATUS_REASONS = {
    "too_few_satellites": "too few satellites for a position",
    "singular_geometry": "the geometry gives no position",
    "unmonitored_risk": "faults that cannot be checked use up the integrity budget (see p_const, p_thres)",
    "no_redundancy": "no spare satellite to check or exclude another with",
    "fallback_gast_c": "GAST D screening failed, so the service fell back to GAST C",
    "no_geo": "no SBAS GEO is in view",
    "no_broadcast": "the SBAS broadcast says not to use it (type 0), or is not in the recording",
    "vdb_hidden": "the ground hides the GBAS transmitter (VDB)",
}
UNKNOWN_CAUSE = "a limit is not met"
"""All that is known of an outage where no levels were kept."""
_NO_OUTAGE = ("ok", "outside_region", "not_computed")


def status_reason(results: xr.Dataset, status: str) -> str:
    """Why a case of this status is not available, in the method's words if it has any."""
    reasons = _STATUS_REASONS | dict(study_of(results).method.status_reasons)
    return reasons.get(status) or status.replace("_", " ")


def status_reasons(results: xr.Dataset) -> dict[int, str]:
    """The reason of each status that makes a case unavailable, by its number in the store."""
    names = flag_names(results["status"]) if keeps_levels(results) else {}
    return {code: status_reason(results, name) for code, name in names.items() if name not in _NO_OUTAGE}


def over_limit(level: str) -> str:
    """The cause of an outage in which a level passes its limit."""
    return f"{level} over its limit"


class LimitCheck(NamedTuple):
    """Arrays with one value a case."""

    available: np.ndarray
    """1, 0, or NaN where the case is not computed."""
    ratio: np.ndarray
    """The highest of level over limit; -inf where the case is not computed.

    With no levels it is 1 / (1 + satellites), so that the case with the fewest counts as the worst.
    """
    level: np.ndarray
    """The level that has that ratio, as an index into `Criteria.levels`."""
    level_m: np.ndarray
    limit_m: np.ndarray
    """Infinite if no limit applies."""
    cause: np.ndarray
    """An index into `Criteria.causes`. It has a meaning only where the case is not available."""
    shadow: np.ndarray
    """An index into `Criteria.shadows`: what hid most satellites, if the case is available in open sky; else 0."""

    @property
    def severity(self) -> np.ndarray:
        """A key that ranks every unavailable case above every available one, and each kind by its ratio."""
        bounded = np.where(np.isinf(self.ratio), np.sign(self.ratio), np.arctan(self.ratio) / 2)
        return np.where(self.available >= 0, bounded + 2 * (self.available == 0), -np.inf)

    def at(self, index: slice | np.ndarray) -> "LimitCheck":
        """Some of the cases."""
        return LimitCheck(*(part[index] for part in self))

    def worst_along(self, axis: int) -> "LimitCheck":
        """The most severe case of each line along an axis."""
        index = np.expand_dims(self.severity.argmax(axis), axis)
        return LimitCheck(*(np.take_along_axis(part, index, axis).squeeze(axis) for part in self))


class Criteria:
    """The levels and limits by which the cases of one variant are available."""

    def __init__(self, results: xr.Dataset) -> None:
        self.levels = limited_levels(results)
        self.limits = {name: limit_of(results, name) for name in self.levels}
        self._reasons = status_reasons(results)
        self.causes = [*map(over_limit, self.levels), *self._reasons.values()] or [UNKNOWN_CAUSE]
        lost = [str(name) for name in results.data_vars if str(name).startswith("n_lost_")]
        self._lost = lost if "available_open_sky" in results else []
        self.shadows = ["", *(name.removeprefix("n_lost_") for name in self._lost)]
        by_case = [limit for limit in self.limits.values() if isinstance(limit, str)]
        shadowing = ["available_open_sky", *self._lost] if self._lost else []
        self.variables = ["available", "status" if self.levels else "n_visible", *self.levels, *by_case, *shadowing]
        """What `assess` needs in a block."""

    def assess(self, block: BlockValues) -> LimitCheck:
        """Judges each case of a block. Where no limit applies, the ratio is the level in metres."""
        available = block["available"]
        if self.levels:
            ratio, level, level_m, limit_m = self._nearest_its_limit(block)
        else:
            ratio, level = 1 / (1 + block["n_visible"].astype(float)), np.zeros(available.shape, int)
            level_m, limit_m = np.full(available.shape, np.nan), np.full(available.shape, np.inf)
        cause, shadow = np.array(level), np.zeros(available.shape, int)
        for index, code in enumerate(self._reasons, len(self.levels)):
            cause[block["status"] == code] = index
        if self._lost:
            most_lost = np.nan_to_num([block[name] for name in self._lost]).argmax(axis=0)
            shadow = np.where((available == 0) & (block["available_open_sky"] == 1), most_lost + 1, 0)
        return LimitCheck(available, np.where(available >= 0, ratio, -np.inf), level, level_m, limit_m, cause, shadow)

    def _nearest_its_limit(self, block: BlockValues) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The `ratio`, `level`, `level_m` and `limit_m` of a `LimitCheck`."""
        levels_m = np.array([block[name] for name in self.levels])
        limits_m = np.array([np.broadcast_to(limits_in(block, x), levels_m.shape[1:]) for x in self.limits.values()])
        with np.errstate(invalid="ignore"):
            ratios = levels_m / (limits_m if any(self.limits.values()) else 1)
        ratios = np.where(np.isinf(levels_m), np.inf, np.fmax(ratios, -np.inf))
        level = ratios.argmax(axis=0)
        ratio, level_m, limit_m = (np.take_along_axis(part, level[None], 0)[0] for part in (ratios, levels_m, limits_m))
        return ratio, level, level_m, limit_m


def shares_lost(results: xr.Dataset, dim: str, bin_of_label: np.ndarray) -> dict[tuple[str, str], np.ndarray]:
    """By cause and shadow, the commonest first: the share of the computed cases of each bin that is lost to it."""
    criteria, bins = Criteria(results), int(bin_of_label.max()) + 1
    shape = (len(criteria.causes), len(criteria.shadows), bins)
    lost, computed = np.zeros(shape), np.zeros(bins)
    for place, block in blocks(results, criteria.variables):
        cases = criteria.assess(block)
        along = bin_of_label[place[dim]].reshape([-1 if name == dim else 1 for name in place])
        of_case, out = np.broadcast_to(along, cases.available.shape), cases.available == 0
        computed += np.bincount(of_case[cases.available >= 0], minlength=bins)
        index = np.ravel_multi_index((cases.cause[out], cases.shadow[out], of_case[out]), shape)
        lost += np.bincount(index, minlength=lost.size).reshape(shape)
    totals = lost.sum(axis=2)
    return {
        (criteria.causes[cause], criteria.shadows[shadow]): lost[cause, shadow] / np.maximum(computed, 1)
        for cause, shadow in sorted(np.argwhere(totals).tolist(), key=lambda pair: -totals[*pair])
    }
