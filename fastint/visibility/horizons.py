"""The horizons of a study's users, traced once for all the values of a sweep."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fastint.inputs.cache import read_once
from fastint.study.job import Engine
from fastint.study.model import BaseStudy

if TYPE_CHECKING:
    from fastint.inputs.terrain import Horizons


def load_horizons_at(
    study: BaseStudy, places: np.ndarray, engine: Engine, names: Sequence[str] | None
) -> "Horizons | None":
    """The horizons of places (latitude/longitude/height, place), or None in open sky. `names` are for warnings."""
    if not study.visibility.terrain and not study.visibility.horizon:
        return None
    from fastint.inputs.terrain import load_horizons

    ground = study.visibility.model_dump_json(
        exclude={"mask_deg", "masks_deg", "body_mask_deg", "startup_s", "reacquire"}
    )
    return read_once(
        ("horizons", ground, places.tobytes(), tuple(names or ())),
        lambda: load_horizons(study.visibility, places[0], places[1], places[2], engine, names),
    )
