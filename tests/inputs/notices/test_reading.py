import gzip
import json
import random
from datetime import datetime, timedelta

import pytest

from fastint.errors import InputWarning
from fastint.inputs.notices import read_notices
from tests.files.mutation import survivors
from tests.helpers import refusal
from tests.inputs.notices.samples import DAY, at, general, nagu, nanu, sof

PLANNED = nanu(1, "FCSTDV", 10, 22)
OPEN = nanu(1, "UNUSUFN", 10)


def spans(found):
    """(satellite, start, end), in hours from `DAY`."""
    hour = timedelta(hours=1)
    return [(o.satellite, (o.start - DAY) / hour, o.end and (o.end - DAY) / hour) for o in found.outages]


@pytest.fixture
def read(tmp_path):
    def read_texts(*texts, as_of=None):
        for number, text in enumerate(texts):
            (tmp_path / f"{number}.txt").write_text(text, "utf-8")
        return read_notices([tmp_path], as_of)

    return read_texts


GPS = {
    "extended": ([PLANNED, nanu(2, "FCSTEXTD", 22, refers=1)], [(10, None)]),
    "extended, then summed up": (
        [PLANNED, nanu(2, "FCSTEXTD", 10, refers=1), nanu(3, "FCSTSUMM", 11, 30, refers=1)],
        [(11, 30)],
    ),
    "rescheduled": ([PLANNED, nanu(2, "FCSTRESCD", 34, 46, refers=1)], [(34, 46)]),
    "rescheduled, then cancelled": (
        [PLANNED, nanu(2, "FCSTRESCD", 34, 46, refers=1), nanu(3, "FCSTCANC", 34, refers=2)],
        [],
    ),
    "a twin of the cancelled one stands": (
        [OPEN, nanu(2, "UNUSUFN", 10), nanu(3, "FCSTCANC", 10, refers=1)],
        [(10, None)],
    ),
    "a cancellation for another PRN": ([PLANNED, nanu(2, "FCSTCANC", 10, refers=1, prn=6)], [(10, 22)]),
    "no parent": ([nanu(2, "FCSTSUMM", 11, 15, refers=1), nanu(3, "UNUNOREF", 14, 16)], [(11, 16)]),
    "a wrong reference": ([OPEN, nanu(2, "UNUSABLE", 10, 12, refers=77)], [(10, 12)]),
    "an earlier outage closes nothing": ([OPEN, nanu(2, "UNUNOREF", 1, 2)], [(1, 2), (10, None)]),
    "nor does a forecast": ([OPEN, nanu(2, "FCSTMX", 20, 21)], [(10, None)]),
    "what is over stays": ([nanu(1, "UNUNOREF", 1, 2), nanu(2, "UNUSUFN", 10, refers=1)], [(1, 2), (10, None)]),
    "retired": ([nanu(1, "DECOM", 10, 50)], [(10, None)]),
    "its PRN returns": ([nanu(1, "DECOM", 10, 50), nanu(2, "USABINIT", 90, svn=80)], [(10, 90)]),
    "and shows only by a forecast": ([nanu(1, "DECOM", 10, 50), nanu(2, "FCSTDV", 90, 95, svn=80)], [(10, 95)]),
    "twice over": ([PLANNED, PLANNED], [(10, 22)]),
    "an outage file, then a NANU": (
        [sof(("CURRENT", "UNUSUFN", 1, 50, -5, None)), nanu(2, "UNUSABLE", -4, 3, refers=1)],
        [(-4, 3)],
    ),
    "the newer of two outage files": (
        [sof(("PREDICTED", "FCSTDV", 1, 50, 30, 40)), sof(("PREDICTED", "FCSTRESCD", 2, 50, 50, 60), created=24)],
        [(50, 60)],
    ),
    "a new vehicle, dated from its launch": (
        [
            sof(
                ("HISTORICAL", "UNUNOREF", 1, 50, -90, -89),
                ("PREDICTED", "FCSTUUFN", 2, 50, -50, None),
                ("HISTORICAL", "UNUSABLE", 3, 80, -200, -20),
            )
        ],
        [(-90, -89), (-50, -20)],
    ),
}
MANOEUVRE = nagu(1, "PLN_MANV", 10, 22)
GALILEO = {
    "back early": ([MANOEUVRE, nagu(2, "USABLE", 15, refers=1)], [(10, 15)]),
    "back late": ([MANOEUVRE, nagu(2, "USABLE", 30, refers=1)], [(10, 30)]),
    "extended": ([MANOEUVRE, nagu(2, "EXTNS", 22, 40, refers=1)], [(10, 40)]),
    "rescheduled": ([MANOEUVRE, nagu(2, "RESCH", 30, 40, refers=1)], [(30, 40)]),
    "cancelled": ([MANOEUVRE, nagu(2, "CANCEL", 10, refers=1)], []),
    "its return is withdrawn": (
        [nagu(1, "UNP_UNUFN", 10), nagu(2, "USABLE", 15, refers=1), nagu(3, "CANCEL", 15, refers=2)],
        [(10, None)],
    ),
    "one signal returns": ([nagu(1, "UNP_UNUFN", 10), nagu(2, "USABLE", 15, refers=1, signals="E1")], [(10, None)]),
    "one signal is out": ([nagu(1, "UNP_SHTRCVR", 1, 2, signals="E5a and E6-B")], [(1, 2)]),
    "only E6 is out": ([nagu(1, "UNP_UNUFN", 10, signals="E6-B, E6-C")], []),
    "retired": ([nagu(1, "DECOMMSNG", 10, 11)], [(10, None)]),
    "general": ([nagu(1, "GENERAL (TIMING PLN_OUTAGE)", 10, 11)], []),
}


@pytest.mark.parametrize(
    ("satellite", "texts", "expected"),
    [
        pytest.param(name, *case, id=f"{name} {key}")
        for name, cases in (("G05", GPS), ("E12", GALILEO))
        for key, case in cases.items()
    ],
)
def test_amendments_in_any_order_of_files(read, satellite, texts, expected):
    assert spans(read(*texts)) == spans(read(*reversed(texts))) == [(satellite, *span) for span in expected]


def test_a_nagu_may_name_several_satellites(read):
    assert spans(read(nagu(1, "PLN_OUTAGE", 1, 2, ids="14, 18"))) == [("E14", 1, 2), ("E18", 1, 2)]
    assert len(read(nagu(1, "UNP_UNUFN", 1, ids="ALL")).outages) == 36


@pytest.mark.filterwarnings("ignore:.*Both are kept")
def test_every_notice_is_in_an_outage_or_has_a_reason(read):
    rng = random.Random(0)
    kinds = ["FCSTDV", "FCSTRESCD", "FCSTEXTD", "FCSTSUMM", "FCSTCANC", "UNUSUFN", "UNUSABLE", "USABINIT", "DECOM"]
    for _ in range(60):
        texts = [
            nanu(
                n,
                rng.choice(kinds),
                start := rng.randrange(50),
                start + rng.randrange(9),
                refers=rng.randrange(n),
                svn=rng.choice([50, 80]),
            )
            for n in range(1, 8)
        ]
        found = read("".join(texts))
        names = {notice.name for outage in found.outages for notice in outage.notices}
        assert len(names) + len(found.not_acted_on) == len(names | {n.name for n, _ in found.not_acted_on}) == 7
        times = [time for outage in found.outages for time in (outage.start, outage.end or datetime.max)]
        assert times == sorted(set(times))


def test_as_of_gives_what_was_known_then(read):
    texts = PLANNED, nanu(2, "FCSTSUMM", 11, 15, refers=1, issued=16), general(3, "Later.")
    known = read(*texts, as_of=at(0))
    assert (spans(known), known.newest) == ([("G05", 10, 22)], at(-48))
    assert [reason for _, reason in known.not_acted_on] == ["it was issued after 2022-03-01 00:00"] * 2
    assert spans(read(*texts, as_of=at(16))) == [("G05", 11, 15)]


def test_as_of_warns_that_an_outage_file_has_no_dates_of_issue(read):
    rows = ("HISTORICAL", "FCSTSUMM", 1, 50, 10, 12), ("HISTORICAL", "UNUSABLE", 2, 50, 20, 22)
    with pytest.warns(InputWarning, match="does not say when"):
        assert spans(read(sof(*rows, created=30), as_of=at(0))) == [("G05", 10, 12)]


def test_two_versions_of_a_notice_are_both_applied(read):
    with pytest.warns(InputWarning, match="2 versions"):
        assert spans(read(PLANNED, nanu(1, "FCSTDV", 20, 30))) == [("G05", 10, 30)]


SAVED = {
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "packed": lambda text: gzip.compress(text.encode()),
    "mailed": lambda text: ("From: a list\nSubject: NANU\n\n" + text.replace("\n", "\n> ")).encode(),
    "web page": lambda text: ("<html><p>" + text.replace("\n", "<br>").replace(": ", ":&nbsp;") + "</p>").encode(),
    "retyped": lambda text: text.lower().replace(": ", ":\t").encode(),
    "no titles": lambda text: "".join(line for line in text.splitlines(True) if "ADVISORY" not in line).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_notices_as_people_save_them(tmp_path, form):
    (tmp_path / "all").write_bytes(SAVED[form](PLANNED + nanu(2, "UNUSUFN", 30) + MANOEUVRE))
    assert spans(read_notices([tmp_path / "all"])) == [("E12", 10, 22), ("G05", 10, 22), ("G05", 30, None)]


@pytest.mark.parametrize(
    ("text", "line", "problem"),
    [
        (PLANNED.replace("FCSTDV", "FCSTXX"), 3, "none of FCSTDV"),
        (PLANNED.replace("PRN: 05", "PRN: 06"), 9, "the subject has PRN 05"),
        (PLANNED.replace("START JDAY: 060", "START JDAY: 061"), 10, "01 MAR 2022 is day 060"),
        (PLANNED.replace("2200", "0900"), 14, "stop before it starts"),
        (PLANNED.replace("1000", "1060"), 11, "like 0930"),
        (PLANNED[: PLANNED.index("   STOP")], 1, "no STOP JDAY line"),
        (nanu(2, "UNUSABLE", 10), 15, "like 24 FEB 2022"),
        (MANOEUVRE.replace("ID: 12", "ID: 40"), 11, "from 1 to 36"),
        (MANOEUVRE.replace("03-01 10", "02-30 10"), 8, "no such time"),
        (sof(("HISTORICAL", "UNUSABLE", 1, 50, 1, None)), 4, "END_YEAR is missing"),
        (sof(("HISTORIC", "UNUSABLE", 1, 50, 1, 2)), 4, "none of HISTORICAL"),
        ("<html>404 Not Found</html>", 1, "not a NANU"),
    ],
    ids=lambda value: value if len(str(value)) < 30 else "",
)
def test_a_notice_that_cannot_be_read_is_an_error_with_its_line(read, text, line, problem):
    message = refusal(read, nanu(9, "UNUSUFN", 1), text)
    assert f"1.txt, line {line}: " in message
    assert problem in message
    assert "ownload" in message


def test_a_folder_may_hold_years_and_other_files(tmp_path):
    assert "holds no notices" in refusal(read_notices, [tmp_path])
    (tmp_path / "2022").mkdir()
    for name, text in {"2022/a.nnu": PLANNED, "README.txt": "Mine.", ".DS_Store": "\0", "gps.alm": "ID: 1"}.items():
        (tmp_path / name).write_text(text)
    with pytest.warns(InputWarning, match="gps.alm is not a notice"):
        assert spans(read_notices([tmp_path])) == [("G05", 10, 22)]
    (tmp_path / "2022/b.nnu").touch()
    assert "b.nnu is empty" in refusal(read_notices, [tmp_path])


@pytest.mark.parametrize(
    "text", [PLANNED, MANOEUVRE, sof(("HISTORICAL", "FCSTSUMM", 1, 50, 10, 22))], ids=["NANU", "NAGU", "SOF"]
)
def test_damage_is_refused_or_leaves_the_outage(tmp_path, text):
    accepted = survivors(tmp_path / "notice", text.encode(), lambda path: read_notices([path]), count=400)
    assert {len(found.outages) for found in accepted} == {1}


def test_the_command_lists_outages(cli, tmp_path):
    (tmp_path / "a.nnu").write_text(OPEN + general(2, "Read me."))
    listed = json.loads(cli("notices", "a.nnu", "--json").out)
    assert listed == [{"satellite": "G05", "start": "2022-03-01T10:00:00", "end": None, "source": "NANU 2022001"}]
    assert "further notice" in cli("notices", ".").out
    assert "NANU 2022002: it is prose, for you to read: READ ME." in cli("notices", ".").out
    assert cli("notices", "a.nnu", "--json", "--as-of", "1 Feb 2022").out.strip() == "[]"
    assert cli("notices", "a.nnu", "--as-of", "soon").code == 2


def texts(found):
    return [
        f"{o.satellite} {o.start:%y-%m-%d %H:%M} {f'{o.end:%y-%m-%d %H:%M}' if o.end else 'open'}"
        for o in found.outages
    ]


def test_the_real_nanus_of_2022(shared):
    files = sorted((shared / "data/notices").glob("*.nnu"))
    assert texts(read_notices(files)) == [
        "G22 21-12-02 16:37 22-01-26 21:40",
        "G14 22-02-15 00:39 22-02-15 21:02",
        "G32 22-02-24 09:46 22-02-24 14:48",
        "G02 22-03-10 23:56 22-03-11 04:18",
        "G30 22-03-17 14:34 22-03-17 19:20",
        "G14 22-03-28 07:40 22-03-28 20:35",
        "G25 22-08-19 14:56 22-08-19 17:23",
        "G10 22-08-23 13:03 22-08-29 18:49",
    ]
    assert texts(read_notices(files, datetime(2022, 2, 20)))[2:] == ["G32 22-02-24 09:30 22-02-24 21:30"]


def test_the_real_outage_file_and_nagus(shared):
    found = texts(read_notices([shared / "data/notices/2020_234.sof.gz"]))
    assert [text for text in found if text.endswith("open")] == ["G23 20-03-09 15:30 open", "G14 20-07-09 18:00 open"]
    assert {"G18 19-10-07 20:00 20-04-01 19:45", "G18 18-01-23 16:50 18-03-20 22:24"} < set(found)
    assert "G03 20-06-26 04:48 20-06-26 09:57" in found
    galileo = read_notices((shared / "data/notices").glob("nagu*"))
    assert texts(galileo) == ["E12 25-01-22 06:00 25-02-01 23:05"]
    assert [notice.name for notice, _ in galileo.not_acted_on] == ["NAGU 2014034", "NAGU 2026031"]
