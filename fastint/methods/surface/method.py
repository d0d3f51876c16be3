"""Surface movement as a kind of study."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fastint.methods.base import Method, refuse_reduced_output
from fastint.methods.surface.settings import SCENARIOS

if TYPE_CHECKING:
    import xarray as xr

    from fastint.analysis.document import Document
    from fastint.engine.job import Engine, Job
    from fastint.figures.gallery import PlannedFigure
    from fastint.study.model import Study
    from fastint.study.no_effect import NoEffect


class Surface(Method):
    summary_dims = ("time", "sub_phase", "coasting_s", "bias_m", "requirement")

    def job(self, study: "Study", engine: "Engine") -> "Job":
        from fastint.methods.surface.job import SurfaceJob

        refuse_reduced_output(study)
        return SurfaceJob(study)

    def signals(self, study: "Study") -> str:
        return "l1l5" if any(SCENARIOS[name].dual_frequency for name in study.surface.scenarios or SCENARIOS) else "l1"

    def needs_l5(self, study: "Study") -> bool:
        return False  # A satellite without it still serves GAST D, so the job chooses for each scenario.

    def assumptions(self, results: "xr.Dataset") -> dict[str, str]:
        from fastint.analysis.assumptions import l5_remarks
        from fastint.analysis.basis import stored_basis
        from fastint.analysis.results import study_of

        remarks = l5_remarks(study_of(results), stored_basis(results))
        signals = f"The signals are L1 alone for GAST D, and L1 and L5 for GAST F.{remarks}"
        return super().assumptions(results) | {"signals": signals}

    def without_effect(self, study: "Study") -> Iterator["NoEffect"]:
        from fastint.methods.surface.no_effect import without_effect

        return without_effect(study)

    def summary(self, results: "xr.Dataset") -> "Document":
        from fastint.methods.surface.summary import sections

        return sections(results)

    def headline(self, results: "xr.Dataset", summary: "Document") -> list[str]:
        from fastint.methods.surface.summary import headline

        return headline(results.isel(outage=0, missing_dims="ignore"), summary)

    def figures(self, results: "xr.Dataset") -> Iterator["PlannedFigure"]:
        from fastint.methods.surface.figures import planned

        return planned(results.isel(outage=0, missing_dims="ignore"))
