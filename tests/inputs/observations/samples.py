"""Small RINEX files, written from the format's description."""

from datetime import datetime, timedelta

START = datetime(2020, 6, 25, 12)
TYPES = {"G": ["C1C", "L1C", "C1W", "S1C", "C2W", "L2W", "C5Q", "L5Q"], "E": ["C1C", "L1C", "C5Q", "L5Q"], "R": ["C1C"]}
VERSION_2_TYPES = ["C1", "L1", "P1", "S1", "P2", "L2", "C5", "L5"]
SATELLITES = [*(f"G{prn:02d}" for prn in range(1, 13)), "E11", "R05"]


def labelled(text, label):
    return f"{text:60}{label}\n"


def value(epoch, satellite, name):
    """Each is different, and says where it belongs."""
    return 2e7 + 1e5 * int(satellite[1:]) + 100 * epoch + int(name[1]) + (name[0] == "L") * 1e8 + (name[2] == "W") / 8


def header(version=3.04, more="", marker="TEST"):
    text = labelled(f"{version:9.2f}{'':11}{'OBSERVATION DATA':20}M", "RINEX VERSION / TYPE")
    text += labelled(marker, "MARKER NAME")
    text += labelled(f"{1.5:14.4f}{0.25:14.4f}{-0.5:14.4f}", "ANTENNA: DELTA H/E/N")
    if version < 3:
        text += labelled(f"{8:6}" + "".join(f"{name:>6}" for name in VERSION_2_TYPES), "# / TYPES OF OBSERV")
    else:
        for letter, names in TYPES.items():
            text += labelled(f"{letter}{len(names):5} {' '.join(names)}", "SYS / # / OBS TYPES")
    return text + more + labelled("", "END OF HEADER")


def epoch(index, version=3.04, flag=0, late_s=0.0, measure=value, lost=()):
    """`lost` holds the (satellite, name) of carriers whose loss-of-lock bit is set."""
    at = START + timedelta(seconds=30 * index)

    def fields(satellite, names):
        values = [measure(index, satellite, name) for name in names]
        marks = ["1" if (satellite, name) in lost else "4" for name in names]
        return [" " * 16 if x is None else f"{x:14.3f}{mark}7" for x, mark in zip(values, marks, strict=True)]

    when = f"{at:%m %d %H %M}{at.second + late_s:11.7f}  {flag}{len(SATELLITES):3}"
    if version >= 3:
        lines = [f"> {at:%Y} {when}", *(name + "".join(fields(name, TYPES[name[0]])) for name in SATELLITES)]
    else:
        listed = [f"{name[0].strip('G'):1}{int(name[1:]):2}" for name in SATELLITES]
        lines = [f" {at:%y} {when}{''.join(listed[:12])}", " " * 32 + "".join(listed[12:])]
        for name in SATELLITES:
            columns = fields(name, TYPES["G"])
            lines += ["".join(columns[:5]), "".join(columns[5:])]
    return "".join(f"{line.rstrip()}\n" for line in lines)


def observation_text(version=3.04, epochs=range(3), **keywords):
    return header(version) + "".join(epoch(index, version, **keywords) for index in epochs)


def navigation_record(satellite, message, hour=12, version=4, sent_s=None, **values):
    """A near-circular orbit on the day of `START`. Fields by number, such as f26, replace the usual ones."""
    toe_s = 4 * 86400 + 3600 * hour
    fields = dict.fromkeys(range(1, 36 if message == "CNAV" else 32), 0.0)
    fields |= {1: 1e-4, 2: 1e-11, 9: 0.01, 11: 5153.6, 12: toe_s, 16: 0.96, 22: 2111, 24: 2.0}
    fields |= {7: 1.4585e-4 * 3600 * (hour - 12), 21: {"FNAV": 258, "INAV": 517}.get(message, 0)}
    fields[32 if message == "CNAV" else 28] = toe_s - 3600 if sent_s is None else toe_s + sent_s
    fields |= {int(key[1:]): number for key, number in values.items()}
    cells = [f"2020 06 25 {hour:02} 00 00", *(f"{fields[place]:19.12E}" for place in sorted(fields))]
    lines = [f"{satellite if at == 0 else '':4}{''.join(cells[at : at + 4])}\n" for at in range(0, len(cells), 4)]
    return f"> EPH {satellite} {message}\n" * (version == 4) + "".join(lines)


def navigation_text(records, version=4, more=""):
    first = labelled(f"{version:9.2f}{'':11}{'NAVIGATION DATA':20}M", "RINEX VERSION / TYPE")
    return first + more + labelled("", "END OF HEADER") + "".join(records)
