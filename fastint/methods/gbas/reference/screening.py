"""GAST D geometry screening: the four steps of Figure 1 in Wang et al., GPS Solutions 18, 2014."""

from typing import NamedTuple

import numpy as np

from fastint.methods.gbas.reference.projection import approach_rows
from fastint.methods.gbas.settings import GbasSettings
from fastint.reference.differential_errors import RangeVariances
from fastint.reference.least_squares import spare_satellites


class ScreeningTest(NamedTuple):
    test: str
    value: float
    limit: float

    @property
    def met(self) -> bool:
        return bool(self.value <= self.limit)


class ScreenedGeometry(NamedTuple):
    """The last geometry that screening tried."""

    used: np.ndarray
    """(satellite,): those that it had not removed."""
    tests: tuple[ScreeningTest, ...]
    """Empty if that geometry gives no position."""

    @property
    def passed(self) -> bool:
        return bool(self.tests) and all(test.met for test in self.tests)


def screen(
    los: np.ndarray, constellation: np.ndarray, in_view: np.ndarray, errors: RangeVariances, settings: GbasSettings
) -> ScreenedGeometry:
    """Removes the satellite with the largest |s_vert| until both its limits are met or none is spare.

    Args:
        los: (satellite, east/north/up) unit vectors.
        constellation: (satellite,) labels of the clocks.
        in_view: (satellite,) which satellites to start from.
        errors: Their variances under GAST D.
        settings: The limits, and the multiplier of D_V.
    """
    used = in_view.copy()
    while (rows := approach_rows(los, constellation, used, errors, settings)) is not None:
        s_vert = np.abs(rows[0])
        one = ScreeningTest("largest |s_vert|", s_vert.max(), settings.s_vert_limit)
        pair = ScreeningTest("largest |s_vert| of a pair", np.sort(s_vert)[-2:].sum(), settings.s_vert_pair_limit)
        if (one.met and pair.met) or spare_satellites(constellation[used]) == 0:
            d_v_m = settings.k_d * np.sqrt(s_vert**2 @ errors.divergence)
            return ScreenedGeometry(used, (one, pair, ScreeningTest("D_V (m)", d_v_m, settings.d_v_limit_m)))
        used[s_vert.argmax()] = False
    return ScreenedGeometry(used, ())
