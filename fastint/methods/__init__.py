"""One folder for each method, and the public `Study`, which has a table for each.

A method is registered here and nowhere else: by its table in `Study`, and its class in `_METHOD_CLASSES`.
"""

import pkgutil
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, cast

from fastint.methods.araim.settings import AraimSettings
from fastint.methods.gbas.settings import GbasSettings
from fastint.methods.gic_rraim_mhss.settings import GicSettings, MhssSettings, RraimSettings
from fastint.methods.multipath.settings import MultipathSettings
from fastint.methods.raim.settings import RaimSettings
from fastint.methods.surface.settings import SurfaceSettings
from fastint.study.loading import StudyLike, read_study
from fastint.study.method import Method
from fastint.study.model import BaseStudy, register_study, study_table

_METHOD_CLASSES = {
    "araim": "araim.method:Araim",
    "raim": "raim.method:Raim",
    "gbas": "gbas.method:Gbas",
    "gic": "gic_rraim_mhss.method:Gic",
    "rraim": "gic_rraim_mhss.method:Rraim",
    "mhss": "gic_rraim_mhss.method:Mhss",
    "surface": "surface.method:Surface",
    "multipath": "multipath.method:Multipath",
}
"""By `kind`. Each is imported on first use, so that reading a study file loads no method's code."""


class Study(BaseStudy):
    """A study: its method, and the tables that set it up."""

    kinds: ClassVar[tuple[str, ...]] = tuple(_METHOD_CLASSES)

    araim: AraimSettings = study_table("Advanced RAIM.")
    raim: RaimSettings = study_table("Classic RAIM.")
    gbas: GbasSettings = study_table("Ground-based augmentation.")
    gic: GicSettings = study_table("Integrity channel.")
    rraim: RraimSettings = study_table("Relative RAIM.")
    mhss: MhssSettings = study_table("Single-fault solution separation.")
    surface: SurfaceSettings = study_table("Airport surface movement.")
    multipath: MultipathSettings = study_table("Multipath time constants.")

    @classmethod
    def method_of(cls, kind: str) -> Method:
        return pkgutil.resolve_name(f"{__name__}.{_METHOD_CLASSES[kind]}")()


# pydantic builds the model on its first use, so the choices of `kind` can still be narrowed here.
Study.model_fields["kind"].annotation = Literal[Study.kinds]  # type: ignore[assignment]
register_study(Study)


def load_study(study: StudyLike, changes: Mapping[str, Any] | None = None) -> Study:
    """Reads and checks a study. No orbit, terrain or flight file is read yet.

    Args:
        study: A path, the name of a shipped study, a dict shaped like a study file, or a `Study`.
        changes: New values by dotted key, such as `{"araim.gps.ura_m": 1.5}`.

    Paths in a file are relative to that file. Those in a dict or in `changes` are relative to the current folder.

    Raises:
        InputError: A key is unknown, or its value is not allowed.
    """
    return cast(Study, read_study(study, changes))
