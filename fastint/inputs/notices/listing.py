"""Announced outages as the rows of a table."""

from collections.abc import Iterable

from fastint.inputs.notices.amendments import Outage


def outage_rows(outages: Iterable[Outage]) -> list[dict[str, str | None]]:
    """`satellite`, `start`, `end` and `source`, in ISO 8601 and UTC. An open end is None."""
    return [
        {
            "satellite": outage.satellite,
            "start": outage.start.isoformat(),
            "end": outage.end.isoformat() if outage.end else None,
            "source": outage.source,
        }
        for outage in outages
    ]
