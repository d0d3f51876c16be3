"""The output of `fastint notices`."""

import json
from collections.abc import Sequence

from fastint.errors import InputError
from fastint.inputs.notices import read_notices
from fastint.inputs.notices.amendments import outage_rows
from fastint.inputs.notices.notice import utc_text
from fastint.study.moments import in_utc, parse_moment


def notices_text(paths: Sequence[str], as_of: str | None, as_json: bool) -> str:
    """Every outage that the notices announce. The text also has those not acted on, and the newest one's date."""
    try:
        known_at = None if as_of is None else in_utc(parse_moment(as_of))
    except (ValueError, OverflowError) as error:
        raise InputError(f"--as-of: {error}") from None
    found = read_notices(paths, known_at)
    if as_json:
        return json.dumps(outage_rows(found.outages), indent=2)
    lines = [f"{'satellite':<11}{'out from (UTC)':<21}{'until':<21}source"] if found.outages else ["No outage stands."]
    for outage in found.outages:
        end = utc_text(outage.end) if outage.end else "further notice"
        lines.append(f"{outage.satellite:<11}{utc_text(outage.start):<21}{end:<21}{outage.source}")
    if found.not_acted_on:
        lines += ["", "Not acted on", *dict.fromkeys(f"  {notice.name}: {why}" for notice, why in found.not_acted_on)]
    if found.newest:
        lines += ["", f"The newest is of {utc_text(found.newest)} UTC."]
    return "\n".join(lines)
