"""Go or no go: whether sites or a flight keep within `limits.longest_outage`."""

from fastint.analysis.verdict.deciding import judged_outages, sweep_verdict, verdict_of
from fastint.analysis.verdict.wording import with_assumptions

__all__ = ["judged_outages", "sweep_verdict", "verdict_of", "with_assumptions"]
