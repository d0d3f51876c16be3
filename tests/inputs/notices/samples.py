"""Notices written for the tests, in the layouts of the real ones."""

from datetime import datetime, timedelta

DAY = datetime(2022, 3, 1)


def at(hours):
    return DAY + timedelta(hours=hours)


def nanu(number, kind, start=None, stop=None, *, refers=None, prn=5, svn=50, issued=-48):
    """Times are hours from `DAY`."""

    def three(key, hours, otherwise="N/A"):
        values = (otherwise, "N/A", "N/A") if hours is None else f"{at(hours):%j|%H%M|%d %b %Y}".upper().split("|")
        return "".join(
            f"   {key} {a}: {b}\n" for a, b in zip(("JDAY", "TIME ZULU", "CALENDAR DATE"), values, strict=True)
        )

    times = three("START", start) + three("STOP", stop, {"FCSTCANC": "CANCELLED", "USABINIT": "N/A"}.get(kind, "UFN"))
    if kind == "DECOM":
        times = three("UNUSABLE START", start) + three("DECOMMISSIONING START", stop)
    return (
        f"NOTICE ADVISORY TO NAVSTAR USERS (NANU) 2022{number:03}\nSUBJ: SVN{svn} (PRN{prn:02}) TEST\n"
        f"1. NANU TYPE: {kind}\n   NANU NUMBER: 2022{number:03}\n   NANU DTG: {f'{at(issued):%d%H%MZ %b %Y}'.upper()}\n"
        f"   REFERENCE NANU: {f'2022{refers:03}' if refers else 'N/A'}\n   REF NANU DTG: N/A\n"
        f"   SVN: {svn}\n   PRN: {prn:02}\n{times}\n2. CONDITION: AS ABOVE.\n\n3. POC: NOBODY\n"
    )


def general(number, prose):
    return f"NOTICE ADVISORY TO NAVSTAR USERS (NANU) 2022{number:03} NANU TYPE: GENERAL\n*** TO ALL ***\n{prose}\n"


def nagu(number, kind, start, end=None, *, refers=None, ids="12", signals="ALL", issued=-48):
    return (
        f"NOTICE ADVISORY TO GALILEO USERS (NAGU) 2022{number:03}\n"
        f"DATE GENERATED (UTC): {at(issued):%Y-%m-%d %H:%M}\n\n"
        f"NAGU TYPE: {kind}\nNAGU NUMBER: 2022{number:03}\nNAGU SUBJECT: TEST\n"
        f"NAGU REFERENCED TO: {f'2022{refers:03}' if refers else 'N/A'}\n"
        f"START DATE EVENT (UTC): {at(start):%Y-%m-%d %H:%M}\n"
        f"END DATE EVENT (UTC): {'N/A' if end is None else f'{at(end):%Y-%m-%d %H:%M}'}\n"
        f"SATELLITE AFFECTED: GSAT0102\nSPACE VEHICLE ID: {ids}\nSIGNAL(S) AFFECTED: {signals}\n\n"
        "EVENT DESCRIPTION: TEST\n"
    )


def sof(*rows, created=0):
    """Each row is (tag, type, number, SVN, start, end), of PRN 5."""

    def stamp(prefix, hours):
        parts = zip(("YEAR", "DOY", "HR", "MIN", "SEC"), f"{at(hours):%Y %j %H %M %S}".split(), strict=True)
        return " ".join(f'{prefix}{key}="{value}"' for key, value in parts)

    lines = [
        f'<{tag} SVID="5" SVN="{svn}" NAME="NANU" TYPE="{kind}" REFERENCE="2022{number:03}" {stamp("START_", start)} '
        f"{'' if end is None else stamp('END_', end)}/>\n"
        for tag, kind, number, svn, start, end in rows
    ]
    head = f'<?xml version="1.0"?>\n<GPSISFILE FILEID="SOF">\n<CREATION {stamp("", created)}/>\n'
    return f"{head}{''.join(lines)}</GPSISFILE>\n"
