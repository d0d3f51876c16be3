"""The operations that a receiver is expected to go on flying after a fault."""

from fastint.errors import joined, warn
from fastint.study.limits import OPERATION_NAMES
from fastint.study.model import Study
from fastint.study.trajectories import FlightPlan


def warn_if_exclusion_is_needed(study: Study, has_exclusion: bool) -> None:
    """For a method whose table has the key `exclusion`. RNP 2 and RNP 4 are the oceanic operations."""
    operations, plan = [study.limits.operation or "none"], study.users.trajectory
    if isinstance(plan, FlightPlan):
        operations += [plan.terminal, plan.enroute]
    needing = [OPERATION_NAMES[name] for name in dict.fromkeys(operations) if name.startswith("rnp")]
    if needing and not has_exclusion:
        warn(
            f"The study judges {joined(needing)} by fault detection alone. RNP and oceanic operations commonly need "
            f"exclusion too, which can be far less available. Set {study.kind}.exclusion = true."
        )
