"""ARAIM's bounds, by sending simulated errors and faults through its monitor."""

import fastint
from benchmarks.validation.markdown import table
from benchmarks.validation.page import Section
from fastint.study.shipped import shipped_studies

_RATES = ("Misleading, vertical", "Misleading, horizontal", "False alert")


def section() -> Section:
    studies = {name: fastint.load_study(name) for name in shipped_studies()}
    found = {
        name: fastint.verify(name)
        for name, study in studies.items()
        if study.kind == "araim" and not getattr(study, "observations", None)
    }
    ratios = {
        name: [[rate[key] / rate["budget"] for key in ("observed", "low", "high")] for rate in one["rates"][:3]]
        for name, one in found.items()
    }
    rows = (
        [
            f"`{name}`",
            *("{:.2f} ({:.2f} to {:.2f})".format(*ratio) for ratio in ratios[name]),
            "passed" if one["passed"] else "**broken**",
        ]
        for name, one in found.items()
    )
    misleading = max(ratio[0] for study in ratios.values() for ratio in study[:2])
    return Section(
        "Simulated faults",
        "ARAIM's levels against its own error model",
        f"{sum(one['passed'] for one in found.values())} of {len(found)} shipped studies hold their bounds",
        "Nothing",
        [
            "`fastint verify` runs on each shipped ARAIM study. At the worst sampled geometry, misleading errors, "
            "those after a wrong exclusion among them, take "
            f"{misleading:.2f} of their budget, and false alerts {max(study[2][0] for study in ratios.values()):.2f} "
            "of theirs. The thresholds are set to spend all of that, so sampling error can put it a little over 1."
        ],
        [
            "Each cell is the rate observed at the worst of the sampled geometries, over its budget, with the 99.99 % "
            "confidence interval of that ratio.",
            table(["Study", *_RATES, "Verdict"], rows),
        ],
    )
