"""`fastint brief`: the whole command for twenty flights, over that for one, with the kernels cached."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Options, Row, in_process, ratios

FLIGHTS = 20
_ROUTES = (
    ("LOWI DCT 4800N01254E DCT LOWW", "LZIB"),
    ("EDDM DCT 4930N01100E DCT EDDH", "EDDW EDDV"),
    ("EGLL DCT LFPG", "LFPO"),
    ("LSZH DCT LIRF", ""),
    ("EHAM DCT 52N010E DCT EPWA", "EPMO"),
    ("LEMD DCT LEBL", "LEGE"),
    ("EKCH DCT ESSA", "ESSB"),
)
_GPS, _BOTH = "orbits.sources=gps-2023", "orbits.sources=gps-2023,galileo-2023"
_STUDIES = {
    "RAIM": (_GPS,),
    "RAIM under a 20° mask": (_GPS, "visibility.mask_deg=20"),
    "SBAS": (_GPS, "kind=sbas", "sbas.system=egnos", "limits.operation=lnav"),
    "ARAIM for LPV-200": (_BOTH, "kind=araim"),
    "ARAIM for RNP 0.3, with exclusion": (_BOTH, "kind=araim", "limits.operation=rnp0.3", "araim.exclusion=true"),
}


def table_text(flights: int) -> str:
    """Flights of one to two hours across Europe, 45 minutes apart, on the day of the built-in real sky."""
    lines = ["flight,departure,route,speed_kt,alternates"]
    for number in range(flights):
        (route, alternates), (hour, minute) = _ROUTES[number % len(_ROUTES)], divmod(360 + 45 * number, 60)
        lines.append(f"F{number + 1},2023-02-19 {hour:02d}:{minute:02d},{route},{180 + 10 * number},{alternates}")
    return "\n".join(lines) + "\n"


def measure(options: Options) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:

        def seconds_and_no_gos(flights: int, changes: tuple[str, ...]) -> tuple[float, int]:
            (table := Path(folder, "flights.csv")).write_text(table_text(flights))
            sets = (word for change in changes for word in ("--set", change))
            seconds, _, output = in_process("-m", "fastint", "brief", str(table), *sets, cache=folder)
            return seconds, output.count("NO GO")

        for name, changes in _STUDIES.items():
            no_gos = seconds_and_no_gos(FLIGHTS, changes)[1]  # This compiles.
            pairs = [[seconds_and_no_gos(count, changes)[0] for count in (FLIGHTS, 1)] for _ in range(options.repeats)]
            many_s, one_s = zip(*pairs, strict=True)
            yield Row(f"{name}: {FLIGHTS} flights, {no_gos} of them no go, over one", ratios(many_s, one_s), "times")
