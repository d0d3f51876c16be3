"""Go or no go: whether sites or a flight keep within `limits.longest_outage`."""

from fastint.analysis.verdict.deciding import sweep_verdict, verdict_of

__all__ = ["sweep_verdict", "verdict_of"]
