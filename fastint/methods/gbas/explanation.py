"""What `explain` shows of a GBAS case: the screening tests, and each satellite's share of the position error."""

import numpy as np

from fastint.document import Document
from fastint.methods.gbas.reference.levels import ApproachService, ScreenedGeometry, approach_rows
from fastint.methods.gbas.settings import GbasSettings
from fastint.prediction.geometries import Case
from fastint.reference.differential_errors import Aircraft, variances
from fastint.reference.sky import elevation_deg


def explanation(case: Case, service: ApproachService, aircraft: Aircraft, settings: GbasSettings) -> Document:
    """`by_satellite` and, where they apply, `checks` and `why`.

    `s_vert` and `s_lat` are for all in view under the service type asked for, which is what screening starts from.
    """
    errors = variances(elevation_deg(case.los), aircraft, settings.error_model())
    rows = approach_rows(case.los, case.constellation, np.ones(len(case.los), bool), errors, settings)
    if rows is None:
        return {}
    columns = {"sigma_m": np.sqrt(errors.ground + errors.other), "s_vert": rows[0], "s_lat": rows[1]}
    found: Document = {"by_satellite": columns}
    if screening := service.screening:
        found["checks"] = [test._asdict() | {"met": test.met} for test in screening.tests]
        if not screening.passed:
            found["why"] = f"{_failure(screening)}, so GAST {settings.gast} screening failed and fell back to GAST C"
    return found


def _failure(screening: ScreenedGeometry) -> str:
    failed = (
        f"{test.test} is {test.value:.3f}, over its limit of {test.limit:g}" for test in screening.tests if not test.met
    )
    words, removed = " and ".join(failed) or "there is no position", int(np.sum(~screening.used))
    return f"{words}, with {removed} of {len(screening.used)} satellites removed for |s_vert|" if removed else words
