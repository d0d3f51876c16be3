"""Made-up satellites, written in every format, and a plain textbook propagation to check them against."""

import json
import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
from scipy.optimize import brentq
from sgp4.io import fix_checksum

WEEK = 2111
TOE_S = 388_800.0
NOON = datetime(2020, 6, 25, 12)
NOON_GPS_S = WEEK * 604_800 + TOE_S
EARTH_RATE = 7.2921151467e-5


@dataclass(frozen=True)
class Orbit:
    id: str = "G01"
    sqrt_a: float = 5153.6
    e: float = 0.012
    i: float = 0.96
    node: float = 1.1
    node_rate: float = -8e-9
    perigee: float = 0.7
    anomaly: float = -2.0
    toe_s: float = TOE_S
    health: int = 0

    def position(self, since_s):
        a = self.sqrt_a**2
        mean = self.anomaly + math.sqrt(3.986005e14 / a**3) * since_s
        eccentric = brentq(lambda x: x - self.e * math.sin(x) - mean, mean - 1, mean + 1, xtol=1e-14)
        true = math.atan2(math.sqrt(1 - self.e**2) * math.sin(eccentric), math.cos(eccentric) - self.e)
        u, r = true + self.perigee, a * (1 - self.e * math.cos(eccentric))
        node = self.node + (self.node_rate - EARTH_RATE) * since_s - EARTH_RATE * self.toe_s
        return rotation(2, node) @ rotation(0, self.i) @ [r * math.cos(u), r * math.sin(u), 0]

    def later(self, seconds, **changes):
        """The same orbit, referred to another time."""
        motion = math.sqrt(3.986005e14) / self.sqrt_a**3
        return replace(
            self,
            toe_s=self.toe_s + seconds,
            anomaly=math.remainder(self.anomaly + motion * seconds, math.tau),
            node=self.node + self.node_rate * seconds,
            **changes,
        )


def rotation(axis, radians):
    matrix, (a, b) = np.eye(3), ((axis + 1) % 3, (axis + 2) % 3)
    matrix[a, a] = matrix[b, b] = math.cos(radians)
    matrix[b, a], matrix[a, b] = math.sin(radians), -math.sin(radians)
    return matrix


def fleet(count=3, letter="G"):
    return [Orbit(f"{letter}{n:02d}", node=n % 6 - 2.5, anomaly=(n * 0.9) % 6 - 3) for n in range(1, count + 1)]


def yuma(orbits, week=WEEK % 1024, banner="PRN", offset=0):
    return "".join(
        f"******** Week {week} almanac for {banner}-{o.id[1:]} ********\n"
        f"ID:                         {int(o.id[1:]) + offset:02d}\n"
        f"Health:                     {o.health:03d}\n"
        f"Eccentricity:               {o.e:.10E}\n"
        f"Time of Applicability(s):  {o.toe_s:.4f}\n"
        f"Orbital Inclination(rad):   {o.i:.10f}\n"
        f"Rate of Right Ascen(r/s):  {o.node_rate:.10E}\n"
        f"SQRT(A)  (m 1/2):           {o.sqrt_a:.6f}\n"
        f"Right Ascen at Week(rad):  {o.node:.10E}\n"
        f"Argument of Perigee(rad):   {o.perigee:.9f}\n"
        f"Mean Anom(rad):             {o.anomaly:.10E}\n"
        "Af0(s):                     0.1E-004\n"
        "Af1(s/s):                   0.0E+000\n"
        f"week:                        {week}\n\n"
        for o in orbits
    )


def sem(orbits):
    pi = math.pi
    return f"{len(orbits)}  TEST.ALM\n {WEEK % 1024} {TOE_S:.0f}\n" + "".join(
        f"\n{int(o.id[1:])}\n50\n0\n {o.e:.14E} {o.i / pi - 0.3:.14E} {o.node_rate / pi:.14E}\n"
        f" {o.sqrt_a:.14E} {o.node / pi:.14E} {o.perigee / pi:.14E}\n {o.anomaly / pi:.14E} 1.0E-05 0.0E+00\n"
        f"{o.health}\n11\n"
        for o in orbits
    )


def gsc(orbits):
    records = "".join(
        f"<svAlmanac>\n<SVID>{o.id[1:]}</SVID>\n<almanac><aSqRoot>{o.sqrt_a - math.sqrt(29.6e6)}</aSqRoot>\n"
        f"<ecc>{o.e}</ecc><deltai>{o.i / math.pi - 56 / 180}</deltai><omega0>{o.node / math.pi}</omega0>\n"
        f"<omegaDot>{o.node_rate / math.pi}</omegaDot><w>{o.perigee / math.pi}</w>\n"
        f"<m0>{o.anomaly / math.pi}</m0><t0a>{o.toe_s:.0f}</t0a><wna>{WEEK % 4}</wna></almanac>\n"
        f"<svINavSignalStatus><statusE5b>0</statusE5b><statusE1B>{o.health}</statusE1B></svINavSignalStatus>\n"
        "</svAlmanac>\n"
        for o in orbits
    )
    return (
        '<?xml version="1.0"?>\n<signalData><header><issueDate>2020-06-22T09:00:00.0Z</issueDate></header>\n'
        f"<body><Almanacs>\n{records}</Almanacs></body></signalData>\n"
    )


GALILEO = [replace(orbit, sqrt_a=5440.6, e=3e-4) for orbit in fleet(3, "E")]


def tle(title="GPS BIIF-1 (PRN 25)", number=90001, motion=2.00563, inclination=55.0, day=177.5):
    first = f"1 {number}U 10022A   20{day:012.8f} -.00000016  00000-0  00000+0 0  999"
    second = f"2 {number} {inclination:8.4f} 120.5000 0080000  50.2500 310.1250 {motion:11.8f} 1234"
    return f"{title}\n" * bool(title) + f"{fix_checksum(first)}\n{fix_checksum(second)}\n"


def omm(encoding):
    """The satellite of `tle()` and another."""
    messages = [
        {
            "OBJECT_NAME": f"GPS BIIF-1 (PRN {prn})",
            "EPOCH": "2020-06-25T12:00:00.000000",
            "MEAN_MOTION": 2.00563,
            "ECCENTRICITY": 0.008,
            "INCLINATION": 55.0,
            "RA_OF_ASC_NODE": node,
            "ARG_OF_PERICENTER": 50.25,
            "MEAN_ANOMALY": 310.125,
            "NORAD_CAT_ID": 89976 + prn,
            "BSTAR": 0,
        }
        for prn, node in ((25, 120.5), (26, 180.5))
    ]
    if encoding == "json":
        return json.dumps(messages, indent=1)
    if encoding == "csv":
        return "".join(",".join(map(str, row)) + "\n" for row in (messages[0], *(m.values() for m in messages)))
    if encoding == "kvn":
        return "".join("CCSDS_OMM_VERS = 2.0\n" + "".join(f"{k} = {v}\n" for k, v in m.items()) for m in messages)
    bodies = ("".join(f"<{key}>{value}</{key}>\n" for key, value in m.items()) for m in messages)
    return f"<ndm>{''.join(f'<segment><meanElements>{body}</meanElements></segment>' for body in bodies)}</ndm>"


def rinex(records, version=3.04, kind="N"):
    first = f"{version:9.2f}{'':11}{kind}: NAV DATA{'':8}{'M' if version >= 3 else ' ':20}RINEX VERSION / TYPE\n"
    return f"{first}{'':60}END OF HEADER\n{''.join(records)}"


def record(satellite, when, rows, version=3.04, message="LNAV"):
    if version < 3:
        start, indent = f"{int(satellite[1:]):2d} {when:%y %m %d %H %M} {when.second:4.1f}", " " * 3
    else:
        start, indent = f"{satellite} {when:%Y %m %d %H %M %S}", " " * 4
    lines = ["".join(" " * 19 if x is None else f"{x:19.12E}" for x in row) for row in [(1e-5, 0, 0), *rows]]
    text = start + f"\n{indent}".join(lines) + "\n"
    return f"> EPH {satellite} {message}\n" * (version >= 4) + (text.replace("E", "D") if version < 3 else text)


def kepler(o, version=3.04, message="LNAV", sent_s=None, optional=1.0, accuracy=None, source=None):
    rows = [
        (optional, 0, 0, o.anomaly),
        (0, o.e, 0, o.sqrt_a),
        (o.toe_s, 0, o.node, 0),
        (o.i, 0, o.perigee, o.node_rate),
        (0, source or optional, optional, optional),
        (accuracy or optional, o.health, optional, optional),
        (o.toe_s - 7200 if sent_s is None else sent_s, optional),
    ]
    return record(o.id, NOON + timedelta(seconds=o.toe_s - TOE_S), rows, version, message)


def modern(o, message="CNAV", a_dot=0.0, accuracy=0, integrity=0):
    """A RINEX 4 record of CNAV, CNV1, CNV2 or CNV3."""
    rows = [(a_dot, 0, 0, o.anomaly), (0, o.e, 0, o.sqrt_a), (o.toe_s - 9000, 0, o.node, 0)]
    rows += [(o.i, 0, o.perigee, o.node_rate), (0, 0, 3, 1)]
    if o.id[0] == "C":
        rows += [(0, 0, 0, 0)] * (1 if message == "CNV3" else 2) + [(0, o.health, integrity, 0)]
    else:
        rows += [(accuracy, o.health, 0, 0)] + [(0, 0, 0, 0)] * (1 if message == "CNAV" else 2)
    return record(o.id, NOON + timedelta(seconds=o.toe_s - TOE_S), [*rows, (o.toe_s - 5400,)], 4.0, message)


GLONASS_ORBIT = Orbit("R01", sqrt_a=5050.7, e=0.001, i=1.13, node_rate=0.0)


def glonass(version=3.04, lines=4, satellite="R01", health=0, flags=None):
    """`GLONASS_ORBIT` at its epoch, dated noon UTC."""
    position = GLONASS_ORBIT.position(0) / 1e3
    velocity = (GLONASS_ORBIT.position(0.5) - GLONASS_ORBIT.position(-0.5)) / 1e3
    rows = [(x, v, 0, last) for x, v, last in zip(position, velocity, (health, 1, 0), strict=True)]
    return record(satellite, NOON, [*rows, (None, 1e9, 15, flags)][: lines - 1], version, "FDMA")


def sp3(orbits, count=13, first_s=0, version="d", time_system="GPS", step_s=900, absent=(), zeros=()):
    """Epochs from `first_s` after noon. `absent` and `zeros` hold (id, epoch number) pairs."""
    text = f"#{version}P2020  6 25 12  0  0.00000000 {count:7d} ORBIT IGS14 FIT TEST\n## 2111\n"
    text += f"+ {len(orbits):4d}\n%c M  cc {time_system} ccc\n/* made up\n"
    for epoch in range(count):
        since_s = first_s + epoch * step_s
        when = NOON + timedelta(seconds=since_s)
        text += f"*  {when.year} {when.month:2d} {when.day:2d} {when.hour:2d} {when.minute:2d}  0.00000000\n"
        for o in orbits:
            if (o.id, epoch) not in absent:
                position_km = o.position(since_s) / 1e3 * ((o.id, epoch) not in zeros)
                name = f"{int(o.id[1:]):3d}" if version == "a" else o.id
                text += f"P{name}{''.join(f'{x:14.6f}' for x in position_km)} 999999.999999\n"
    return text + "EOF\n"
