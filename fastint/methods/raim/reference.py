"""Classic RAIM, one geometry at a time.

`los` is (satellite, east/north/up), from the user to each satellite. `constellation` numbers each one's clock,
and `weight` is 1/σ² in 1/m².
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, chndtr

from fastint.methods.raim.settings import RaimSettings
from fastint.reference.least_squares import LARGEST_DILUTION, figure_of_merit_m
from fastint.reference.range_errors import airborne_m2, troposphere_m2
from fastint.reference.sky import elevation_deg

TIE = 1e-6
"""Two exclusions are equally good if what they remove from the test statistic differs by less than this share."""


class Level(NamedTuple):
    hpl_m: float
    status: str


class RaimDecision(NamedTuple):
    """What the monitor makes of one epoch. The fields are those of `raim.monitoring.monitor_ranges`."""

    outcome: str
    excluded: int
    hpl: float
    correction: np.ndarray
    statistic: float
    threshold: float
    status: str


def range_variance_m2(
    los: np.ndarray, is_galileo: np.ndarray, lat_deg: float, lon_deg: float, settings: RaimSettings
) -> np.ndarray:
    """The variance that the receiver assumes of each range."""
    if settings.errors == "constant":
        return np.full(len(los), settings.sigma_m**2)
    local_m2 = troposphere_m2(elevation_deg(los)) + airborne_m2("ed259a", "l1", los, is_galileo, lat_deg, lon_deg)
    return settings.ura_m**2 + local_m2


def predicted_level(los: np.ndarray, constellation: np.ndarray, weight: np.ndarray, settings: RaimSettings) -> Level:
    """The HPL of all in view or, with exclusion, the worst of that and of each satellite left out."""
    rows = _Rows.of(los, constellation, weight, np.zeros(len(los)), settings.baro_sigma_m, 0.0)
    level = rows.level(settings)
    if not settings.exclusion or level.status != "ok":
        return level
    worst_m = max(level.hpl_m, *(rows.without(place).level(settings).hpl_m for place in range(len(los))))
    return Level(worst_m, "ok" if np.isfinite(worst_m) else "no_redundancy")


def predicted_hfom_m(los: np.ndarray, constellation: np.ndarray, weight: np.ndarray, settings: RaimSettings) -> float:
    """The horizontal figure of merit of all in view."""
    rows = _Rows.of(los, constellation, weight, np.zeros(len(los)), settings.baro_sigma_m, 0.0)
    if rows.level(settings).status in ("too_few_satellites", "singular_geometry"):
        return np.inf
    return figure_of_merit_m(np.linalg.pinv(rows.weighted), np.ones(len(rows.weight)))


def monitor(
    los: np.ndarray,
    constellation: np.ndarray,
    weight: np.ndarray,
    residual_m: np.ndarray,
    settings: RaimSettings,
    height_residual_m: float | None = None,
) -> RaimDecision:
    """Tests measured less predicted ranges and, if given, the altimeter's height less the assumed one."""
    baro_sigma_m = None if height_residual_m is None else settings.baro_sigma_m
    rows = _Rows.of(los, constellation, weight, residual_m, baro_sigma_m, height_residual_m or 0.0)
    hpl_m, status = rows.level(settings)
    threshold = rows.threshold(settings)
    if status != "ok":
        correction_m = rows.solve()[0] if status == "no_redundancy" else np.full(3, np.nan)
        return RaimDecision("unavailable", -1, np.inf, correction_m, np.nan, threshold, status)
    correction_m, statistic = rows.solve()
    if statistic <= threshold:
        return RaimDecision("passed", -1, hpl_m, correction_m, statistic, threshold, status)
    if settings.exclusion:
        relief = np.array([statistic - rows.without(place).solve()[1] for place in range(len(rows.weight))])
        suspects = np.flatnonzero(relief >= relief.max() * (1 - TIE))
        if len(suspects) == 1 and suspects[0] < len(los):
            rest = rows.without(suspects[0])
            level, (mended_m, left) = rest.level(settings), rest.solve()
            if level.status == "ok" and left <= rest.threshold(settings):
                return RaimDecision("excluded", int(suspects[0]), level.hpl_m, mended_m, statistic, threshold, status)
    return RaimDecision("alert", -1, np.inf, correction_m, statistic, threshold, status)


@lru_cache(maxsize=1024)
def noncentrality(freedom: int, pfa: float, pmd: float) -> float:
    """The λ that leaves a non-central χ² under the threshold with probability `pmd`."""
    return brentq(lambda size: chndtr(chdtri(freedom, pfa), freedom, size) - pmd, 0, 2000, xtol=1e-12)


class _Rows(NamedTuple):
    """The measurements, with the altimeter last."""

    geometry: np.ndarray
    """(measurement, 3 + clocks): G, before weighting."""
    weight: np.ndarray
    residual_m: np.ndarray

    @classmethod
    def of(
        cls,
        los: np.ndarray,
        constellation: np.ndarray,
        weight: np.ndarray,
        residual_m: np.ndarray,
        baro_sigma_m: float | None,
        height_residual_m: float,
    ) -> "_Rows":
        geometry = np.hstack([-los, constellation[:, None] == np.unique(constellation)])
        if baro_sigma_m is None:
            return cls(geometry, weight, residual_m)
        geometry = np.vstack([geometry, np.arange(geometry.shape[1]) == 2])
        return cls(geometry, np.append(weight, baro_sigma_m**-2), np.append(residual_m, height_residual_m))

    @property
    def freedom(self) -> int:
        return self.geometry.shape[0] - self.geometry.shape[1]

    @property
    def weighted(self) -> np.ndarray:
        return self.geometry * np.sqrt(self.weight)[:, None]

    def without(self, place: int) -> "_Rows":
        geometry, weight, residual_m = (np.delete(part, place, axis=0) for part in self)
        return _Rows(geometry[:, np.append([True] * 3, geometry[:, 3:].any(axis=0))], weight, residual_m)

    def threshold(self, settings: RaimSettings) -> float:
        return float(chdtri(self.freedom, settings.pfa)) if self.freedom >= 1 else np.nan

    def solve(self) -> tuple[np.ndarray, float]:
        """The correction to the position, and the weighted sum of the squared residuals that are left."""
        residual = self.residual_m * np.sqrt(self.weight)
        state = np.linalg.lstsq(self.weighted, residual)[0]
        return state[:3], float(np.sum((residual - self.weighted @ state) ** 2))

    def level(self, settings: RaimSettings) -> Level:
        """√λ times the steepest slope of horizontal error against the test statistic."""
        if self.freedom < 0:
            return Level(np.inf, "too_few_satellites")
        geometry, clocks = self.weighted, self.geometry[:, 3:]
        if np.linalg.matrix_rank(geometry.T @ geometry) < geometry.shape[1]:
            return Level(np.inf, "singular_geometry")
        projection = np.linalg.pinv(geometry)
        position_m2 = np.sum(projection[:3] ** 2)
        if position_m2 * (self.weight @ clocks.sum(axis=1)) >= LARGEST_DILUTION**2:
            return Level(np.inf, "singular_geometry")
        has_company = clocks @ clocks.sum(axis=0) != 1  # A constellation's only satellite just sets its own clock.
        redundancy = 1 - np.diag(geometry @ projection)[has_company]
        if self.freedom < 1 or redundancy.min() <= 0:
            return Level(np.inf, "no_redundancy")
        slope_m2 = projection[:3, has_company] ** 2 / redundancy
        # A measurement without which the geometry is singular is checked by nothing.
        without_m2 = position_m2 + slope_m2.sum(axis=0)
        if np.any(without_m2 * (self.weight.sum() - self.weight[has_company]) >= LARGEST_DILUTION**2):
            return Level(np.inf, "no_redundancy")
        needed = noncentrality(self.freedom, settings.pfa, settings.pmd)
        return Level(float(np.sqrt(needed * slope_m2[:2].sum(axis=0).max())), "ok")
