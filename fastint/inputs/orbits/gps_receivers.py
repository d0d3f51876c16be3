"""The rule for receivers and services that have GPS alone: a mixed file gives them no other system unasked."""

from collections.abc import Collection, Sequence

from fastint.errors import warn
from fastint.inputs.orbits.satellites import system_names
from fastint.study.orbits import OrbitSettings


def not_for_gps_receiver(
    receiver: str | None, settings: OrbitSettings, by_source: Sequence[set[str]]
) -> tuple[set[str], tuple[str, ...]]:
    """The systems to leave out, and a note of that. A source of one system names that system, so it is kept.

    Args:
        receiver: Such as "a TSO-C129 receiver"; None for one that can have any system.
        by_source: The systems that each source holds.
    """
    held = set[str]().union(*by_source)
    if receiver is None or settings.systems is not None or "gps" not in held:
        return set(), ()
    named = set[str]().union(*(systems for systems in by_source if len(systems) == 1)) - settings.fetched_systems
    foreign = held - named - {"gps"}
    if not foreign:
        return set(), ()
    source = "current almanacs" if foreign <= settings.fetched_systems else "mixed orbit file"
    note = f"Left out of the {source}, since {receiver} has GPS alone: {system_names(foreign)}."
    return foreign, (f"{note} To use more, list them in orbits.systems.",)


def warn_of_other_systems(receiver: str | None, settings: OrbitSettings, used: Collection[str]) -> None:
    """Warns where the sources give such a receiver other systems, unless `orbits.systems` confirms them."""
    if receiver and settings.systems is None and set(used) != {"gps"}:
        warn(
            f"This study uses {system_names(used)}, but {receiver} has GPS alone. "
            'Set orbits.systems = ["gps"], or list there the systems that you mean.'
        )
