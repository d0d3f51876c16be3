"""From a pile of notices to the outages that stand once each has amended, closed or cancelled another."""

import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

from fastint.errors import InputWarning
from fastint.inputs.notices.notice import Action, Notice


@dataclass(eq=False)
class Outage:
    """A satellite is out from `start` up to `end`, which is None until further notice."""

    satellite: str
    start: datetime
    end: datetime | None
    notices: list[Notice]
    """Those that made it what it is, the first announcement first."""
    end_is_inferred: bool = False
    """Whether no notice ends it, and `end` is only when another outage shows the PRN to be in service."""

    @property
    def source(self) -> str:
        return ", ".join(dict.fromkeys(notice.name for notice in self.notices))

    @property
    def vehicle(self) -> int | None:
        return self.notices[0].vehicle

    @property
    def is_over(self) -> bool:
        """Whether a notice has said that the satellite came back, and not just that it should."""
        return self.notices[-1].action in (Action.REPORTS, Action.RESTORES)


@dataclass
class Announcements:
    """What some notices add up to."""

    separate: list[Outage] = field(default_factory=list)
    """Each outage as it was announced, though it may overlap another."""
    not_acted_on: list[tuple[Notice, str]] = field(default_factory=list)
    """Each with the reason."""
    newest: datetime | None = None
    """When the last of them was issued."""
    files: tuple[str, ...] = ()

    @property
    def outages(self) -> list[Outage]:
        """The announced outages in order of their start, with those of one satellite joined where they overlap."""
        return merged(self.separate)


def apply_amendments(notices: Iterable[Notice]) -> Announcements:
    """Takes each satellite's notices in the order of their numbers."""
    found, by_satellite = Announcements(), defaultdict[str, list[Notice]](list)
    for notice in sorted(notices, key=lambda notice: notice.name):
        if notice.action is Action.INFORMS:
            found.not_acted_on.append((notice, f"it is prose, for you to read: {notice.subject[:200]}"))
        elif not notice.signals:
            found.not_acted_on.append((notice, "it is about the E6 signal alone"))
        else:
            by_satellite[notice.satellite].append(notice)
    for of_satellite in by_satellite.values():
        outages, reasons = _follow_references(of_satellite)
        _drop_time_before_handover(outages)
        _close_open_outages(outages, of_satellite)
        standing = [outage for outage in outages if outage.end is None or outage.end > outage.start]
        reasons |= {n: "its outage has no length" for outage in outages for n in outage.notices}
        used = {notice for outage in standing for notice in outage.notices}
        found.separate += standing
        found.not_acted_on += [(notice, reasons[notice]) for notice in of_satellite if notice not in used]
    return found


def _follow_references(notices: list[Notice]) -> tuple[list[Outage], dict[Notice, str]]:
    """One satellite's outages, and why a notice is part of none. The reference, not the type, says what is amended."""
    outages: list[Outage] = []
    reasons: dict[Notice, str] = {}
    cancelled_by = {name: n.name for n in notices if n.action is Action.CANCELS for name in n.refers_to}
    for notice in notices:
        if notice.action in (Action.REPORTS, Action.RESTORES) and notice.name in cancelled_by:
            # It is the return to service that is withdrawn, so the outage goes on.
            reasons[notice] = f"{cancelled_by[notice.name]} cancels it"
            continue
        parents = [outage for outage in outages if _amends(notice, outage)] if notice.refers_to else []
        if notice.action is Action.CANCELS:
            reasons |= {earlier: f"{notice.name} cancels it" for outage in parents for earlier in outage.notices}
            reasons[notice] = f"it cancels {' and '.join(notice.refers_to) or 'no notice by number'}"
            outages = [outage for outage in outages if outage not in parents]
            continue
        assert notice.start
        if notice.action is Action.RESTORES:
            reasons[notice] = f"it makes {notice.satellite} usable, and no notice here has it out"
            for outage in parents:
                outage.end, outage.notices = notice.start, [*outage.notices, notice]
            continue
        earlier_starts = [outage.start for outage in parents if notice.action is Action.EXTENDS]
        chain = [*(earlier for outage in parents for earlier in outage.notices), notice]
        outages = [outage for outage in outages if outage not in parents]
        outages.append(Outage(notice.satellite, min([notice.start, *earlier_starts]), notice.end, chain))
    return outages, reasons


def _amends(notice: Notice, outage: Outage) -> bool:
    if not any(earlier.name in notice.refers_to for earlier in outage.notices):
        return False
    if not outage.notices[-1].signals <= notice.signals:
        return False
    # What has happened stays so. Only a second report of the same outage can correct its times.
    if outage.is_over and not (notice.start and outage.end and notice.start <= outage.end):
        return False
    if notice.action in (Action.REPORTS, Action.RESTORES) and _usable_from(notice) < outage.start:
        if outage.end is None:
            message = f"{notice.name} refers to {outage.source}, but ends before that outage starts. Both are kept."
            warnings.warn(message, InputWarning, stacklevel=2)
        return outage.end is not None
    return True


def _usable_from(notice: Notice) -> datetime:
    moment = notice.start if notice.action is Action.RESTORES else notice.end
    assert moment
    return moment


def _drop_time_before_handover(outages: list[Outage]) -> None:
    """A new vehicle's first outage may be dated from its launch, while another vehicle still served the PRN."""
    for outage in outages:
        if not outage.is_over or outage.end is None:
            continue
        within = [
            other
            for other in outages
            if other.vehicle != outage.vehicle
            and outage.start < other.start
            and (other.end or other.start) < outage.end
        ]
        if any(other.is_over for other in within):
            outage.start = max(other.end or other.start for other in within)


def _close_open_outages(outages: list[Outage], notices: list[Notice]) -> None:
    """An outage with no end stops at the first sign that its PRN is in service, on whichever vehicle."""
    withdrawn = {name for notice in notices if notice.action is Action.CANCELS for name in notice.refers_to}
    restoring = [notice for notice in notices if notice.action is Action.RESTORES and notice.name not in withdrawn]
    ended = [other for other in outages if other.end]
    for outage in outages:
        if outage.end is None:
            signs = [(_usable_from(notice), notice) for notice in restoring] + [
                (other.end, other.notices[-1])
                for other in ended
                if other.end and (other.is_over or other.vehicle != outage.vehicle)
            ]
            signals = outage.notices[-1].signals
            if later := [sign for sign in signs if sign[0] > outage.start and signals <= sign[1].signals]:
                outage.end, closing = min(later, key=lambda sign: sign[0])
                outage.notices.append(closing)
                outage.end_is_inferred = closing.action is not Action.RESTORES


def merged(outages: Iterable[Outage]) -> list[Outage]:
    """Outages in order of their start, with those of one satellite joined where they overlap or touch."""
    joined, latest = list[Outage](), dict[str, Outage]()
    for outage in sorted(outages, key=lambda outage: (outage.start, outage.satellite)):
        if (last := latest.get(outage.satellite)) and (last.end is None or outage.start <= last.end):
            last.end = last.end and outage.end and max(last.end, outage.end)
            last.notices += outage.notices
        else:
            latest[outage.satellite] = Outage(outage.satellite, outage.start, outage.end, list(outage.notices))
            joined.append(latest[outage.satellite])
    return joined


def outage_rows(outages: Iterable[Outage]) -> list[dict[str, str | None]]:
    """Outages as rows of `satellite`, `start`, `end` and `source`, in ISO 8601 and UTC. An open end is None."""
    return [
        {
            "satellite": outage.satellite,
            "start": outage.start.isoformat(),
            "end": outage.end.isoformat() if outage.end else None,
            "source": outage.source,
        }
        for outage in outages
    ]
