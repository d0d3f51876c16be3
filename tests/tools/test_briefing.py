"""`fetch` and `brief`, against a server on this machine. The sky is that of the samples, on 2020-06-25."""

import csv
import html
import json
import re
import threading
from dataclasses import replace
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import fastint
from fastint.files import download
from fastint.files.data_folder import current_files, record_as_current
from fastint.inputs.users.flight_list import read_flight_list
from fastint.study.moments import utc_now
from fastint.tools import fetching
from tests.files.mutation import survivors
from tests.helpers import refusal
from tests.inputs.notices.samples import DAY, sof
from tests.inputs.orbits.samples import GALILEO, Orbit, gsc, yuma
from tests.inputs.users.samples import NAVAIDS, RUNWAYS

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")

GPS = [Orbit(f"G{n + 1:02d}", node=n % 6 * 1.047 - 3, anomaly=n // 6 * 1.257 + n % 6 * 0.5 - 3) for n in range(30)]
HOUR = (datetime(2020, 6, 25) - DAY) / timedelta(hours=1)
OUTAGES = sof(("PREDICTED", "FCSTDV", 1, 50, HOUR + 6, HOUR + 18), created=HOUR)
FILES = {
    "gps_almanac": yuma(GPS),
    "gps_outages": OUTAGES,
    "galileo_almanac": gsc(GALILEO),
    "runways": RUNWAYS,
    "navaids": NAVAIDS,
}
HEADER = "flight,departure,route,speed_kt,alternates\n"
QUICK = ("--set", "users.trajectory.search=20min")


class Handler(BaseHTTPRequestHandler):
    """A reply is a text, a status, or (text, the length that is claimed for it). A list is of replies in turn."""

    def do_GET(self):
        self.server.asked.append(self.path)
        reply = self.server.replies.get(self.path, 404)
        reply = reply.pop(0) if isinstance(reply, list) else reply
        if reply == "silence":
            self.server.released.wait(5)
            return
        if isinstance(reply, int):
            self.send_error(reply)
            return
        body, length = reply if isinstance(reply, tuple) else (reply, len(reply.encode()))
        self.send_response(200)
        if length is not None:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(cli, tmp_path, monkeypatch):
    """Every download's usual address is replaced by this server's, so that no test can reach a real site."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as served:
        served.replies, served.asked = {f"/{name}": text for name, text in FILES.items()}, []
        served.url, served.released = f"http://127.0.0.1:{served.server_port}", threading.Event()
        served.folder = tmp_path.resolve() / "data"
        for name, source in fetching.SOURCES.items():
            monkeypatch.setitem(fetching.SOURCES, name, source._replace(address=f"{served.url}/{name}"))
        monkeypatch.setenv("FASTINT_DATA", str(served.folder))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(download, "RETRIES", download.RETRIES.new(backoff_factor=0))
        threading.Thread(target=served.serve_forever, args=(0.01,)).start()
        yield served
        served.released.set()
        served.shutdown()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_from_an_empty_folder_twenty_verdicts_equal_each_flights_own(server, cli):
    routes = ["LOWI DCT SBG DCT LOWW", "EDDM N0250F180 DCT 4930N01100E DCT EDDF", "EGLL BIG EGMC"]
    rows = [
        (f"F{n}", f"2020-06-25 {n:02d}:30", routes[n % 3], 400 + 10 * n, ["LZIB", "", "EGSS EGKK"][n % 3])
        for n in range(20)
    ]
    Path("day.csv").write_text(HEADER + "".join(",".join(map(str, row)) + "\n" for row in rows))
    changes = {"visibility.mask_deg": 12, "users.trajectory.search": "20min"}
    sets = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    assert "Run fastint fetch" in cli("brief", "day.csv").err
    assert cli("fetch").code == 0
    server.asked.clear()

    done = cli("brief", "day.csv", "--json", "--fail-on-no-go", *sets)
    briefed = json.loads(done.out)
    assert (done.code, [flight["flight"] for flight in briefed]) == (3, [row[0] for row in rows])
    assert {flight["outcome"] for flight in briefed} == {"go", "no go"}
    for flight, (_, departure, route, speed_kt, alternates) in zip(briefed, rows, strict=True):
        plan = {"route": route, "speed_kt": speed_kt, "alternates": alternates.split()}
        study = {"kind": "raim", "time": {"start": departure}, "users": {"trajectory": plan}}
        study |= {"orbits": {"sources": "current"}, "outages": {"notices": "current"}}
        own = fastint.summarize(fastint.run(fastint.load_study(study, changes)))
        for key in ("go", "verdict", "outages", "arrivals", "nearest_departure", "notices_applied", "warnings"):
            assert flight[key] == own[key], key
    assert {len(flight["notices_applied"]) for flight in briefed} == {0, 1}
    assert json.loads(Path("day-briefing.json").read_text()) == briefed
    with Path("day-briefing.csv").open() as file:
        assert [row["go"] == "true" for row in csv.DictReader(file)] == [flight["go"] for flight in briefed]
    assert server.asked == []


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ("<html><body>Down for maintenance</body></html>", "this is a web page"),
        (503, "answered 503"),
        (404, "answered 404"),
        ((yuma(GPS[:29]), len(yuma(GPS))), "cut off"),
        ((yuma(GPS[:12]), None), "it has 12 satellites, and the last good one 30"),
        (yuma(GPS)[:-90], "cannot be read"),
        (yuma(GPS, week=60), "before the last good one"),
        (OUTAGES, "cannot be read"),
        ("", "is empty"),
        ("x" * 100_001, "over the limit"),
        ("silence", "could not be reached, or fell silent"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_download_loses_nothing_and_says_so(server, cli, monkeypatch, reply, cause):
    cli("fetch", "--only", "gps_almanac")
    before = contents(server.folder)
    server.replies["/gps_almanac"] = reply
    monkeypatch.setattr(download, "LARGEST_DOWNLOAD_BYTES", 100_000)
    monkeypatch.setattr(download, "SILENCE_S", 0.05 if reply == "silence" else 20)
    done = cli("fetch", "--only", "gps_almanac")
    assert (done.code, contents(server.folder)) == (1, before)
    assert cause in done.err
    assert "Still current: gps_almanac_2020-06-25_" in done.err


def test_a_failure_is_tried_again_and_does_not_stop_the_others(server, cli):
    server.replies |= {"/gps_almanac": [503, 503, FILES["gps_almanac"]], "/gps_outages": 500}
    done = cli("fetch")
    assert (done.code, set(FILES) - set(current_files(server.folder))) == (1, {"gps_outages"})
    assert "There is no earlier file" in done.err


def test_addresses_are_settings_and_a_dated_one_looks_back(server, cli):
    server.folder.mkdir()
    (server.folder / "addresses.toml").write_text(f'galileo_almanac = "{server.url}/{{date}}.xml"')
    server.replies[f"/{utc_now() - timedelta(days=3):%Y-%m-%d}.xml"] = server.replies.pop("/galileo_almanac")
    server.replies["/mirror"] = server.replies.pop("/navaids")
    assert cli("fetch", "--set", f"navaids={server.url.replace('//', '//me:secret@')}/mirror").code == 0
    assert b"secret" not in contents(server.folder)["current.json"]
    assert "Did you mean 'navaids'" in cli("fetch", "--only", "navaid").err
    assert "not a web address" in cli("fetch", "--set", "navaids=navaids.csv").err


def test_another_folder_is_named_with_how_to_use_it(server, cli):
    assert "set FASTINT_DATA" in cli("fetch", "--into", "elsewhere").out
    assert (len(current_files(Path("elsewhere"))), server.folder.exists()) == (5, False)


def test_a_store_records_its_files_and_outlives_the_next_fetch(server, cli, monkeypatch):
    cli("fetch")
    study = {"kind": "raim", "orbits": {"sources": "current"}, "time": {"start": "2020-06-25 12:00"}}
    study["users"] = {"trajectory": {"route": "LOWI SBG LOWW", "speed_kt": 900, "search": 0}}
    results = fastint.run(study, "one.zarr")
    recorded = [Path(path).name.split("_")[0] for path in json.loads(results.attrs["inputs"])]
    assert (recorded, json.loads(results.attrs["warnings"])) == (["gps", "navaids"], [])

    server.replies["/gps_almanac"] = yuma([replace(orbit, toe_s=400_000, anomaly=0.1 + orbit.anomaly) for orbit in GPS])
    server.replies["/navaids"] = NAVAIDS.replace(",12.89", ",12.49")
    assert cli("fetch").code == 0
    assert fastint.explain(results, worst=True)["verdict"]
    assert "holds a different study" in refusal(fastint.run, study, "one.zarr")
    monkeypatch.setattr(fetching, "VERSIONS_KEPT", 1)
    cli("fetch")
    assert len(list(server.folder.glob("gps_almanac*"))) == 1


def test_what_the_fetched_files_lack_is_a_warning(server, cli):
    def warnings_of(kind):
        study = {"kind": kind, "users": {"sites": "LOWI"}, "time": {"start": "2020-06-25", "offsets_s": [0]}}
        study |= {"orbits": {"sources": "current"}, "outages": {"notices": "current"}}
        return " ".join(fastint.summarize(fastint.run(study, engine="reference"))["warnings"])

    cli("fetch", "--only", "gps_almanac", "--only", "gps_outages")
    assert "no Galileo almanac has been fetched" in warnings_of("araim")
    cli("fetch")
    assert "the outages of GPS alone" in warnings_of("araim")
    assert warnings_of("raim") == ""
    fetched = current_files(server.folder)["gps_outages"]
    long_ago = fetched.model_copy(update={"fetched_utc": utc_now() - timedelta(days=5)})
    record_as_current(server.folder, "gps_outages", long_ago)
    assert warnings_of("raim") == f"{fetched.file} is stale: it was fetched 5 days ago. Run fastint fetch."
    (server.folder / "current.json").write_text("{")
    assert "current.json is damaged" in refusal(warnings_of, "raim")


def test_a_file_called_current_keeps_its_meaning(cli):
    Path("current").write_text(yuma(GPS))
    study = fastint.load_study({"kind": "raim", "orbits": {"sources": "current"}, "outages": {"notices": "current"}})
    assert study.orbits.sources == study.outages.notices == (str(Path("current").resolve()),)


def test_bad_rows_stop_no_other_and_names_stay_text(cli):
    Path("gps.alm").write_text(yuma(GPS))
    rows = {
        "<script>x</script>,2020-06-25 09:00,LOWI DCT LOWS,400,": "go",
        "=1+1,2020-06-25 09:00,LOWI UL607 LOWW,400,": "line 3: users.trajectory.route: UL607 reads as an airway",
        "WIDE,2020-06-25 09:00,LOWI LOWW,400,LZIB,LOWL": "line 4: the row has 6 cells",
        'QUOTE,2020-06-25 09:00,"LOWI LOWW,400,': "line 5: a quote is not closed",
        "DATE,2020-06-25,LOWI LOWW,400,": "line 6: the departure is '2020-06-25'",
        "FAST,2020-06-25 09:00,LOWI LOWW,fast,": "line 7: speed_kt: 'fast' is not a number",
        "SLOW,2020-06-25 09:00,LOWI LOWW,,": "line 8: users.trajectory.speed_kt: this key is needed",
        "#9,2021-06-25 09:00,LOWI LOWS,400,": "cannot be judged",
    }
    Path("day.csv").write_text(HEADER + "\n".join(rows))
    done = cli("brief", "day.csv", "--set", "orbits.sources=gps.alm", *QUICK)
    flights = json.loads(Path("day-briefing.json").read_text())
    assert (done.code, [flight["go"] for flight in flights]) == (0, [True] + [False] * 7)
    for expected, flight, line in zip(rows.values(), flights, done.out.splitlines(), strict=False):
        assert expected in (flight["error"] or flight["outcome"])
        assert line.startswith(flight["flight"])
    page = Path("day-briefing.html").read_text("utf-8")
    assert "<script" not in page
    words = html.unescape(re.sub("<[^>]*>", "", page))
    assert all(text in words for text in ("<script>x</script>", "✓ Go: 1", "? Cannot be judged: 1", "? Error: 6"))
    assert "\n'=1+1,error,false" in Path("day-briefing.csv").read_text("utf-8")


def test_a_briefing_replaces_no_file_unasked(cli):
    Path("day.csv").write_text(table := HEADER + "A,2023-02-19 09:00,LOWI LOWS,400,\n")
    command = ("brief", "day.csv", "--set", "orbits.sources=gps-2023", *QUICK)
    Path("day-briefing.csv").write_text("mine")
    done = cli(*command, "--fail-on-no-go")
    assert (done.code, "day-briefing-2.html" in done.out) == (0, True)
    assert "exists already" in cli(*command, "--out", "day-briefing.html").err
    assert "would replace the table" in cli(*command, "--out", "day", "--overwrite").err
    assert (Path("day-briefing.csv").read_text(), Path("day.csv").read_text()) == ("mine", table)
    assert "each row of the table gives that" in cli(*command, "--set", "time.start=now").err
    assert cli(*command, "--set", "kind=gbas").code == 2


def test_run_fails_on_a_no_go_only_if_asked(cli):
    command = ("run", "raim-airports", "--overwrite", "--set", "users.sites=LOWI", "--set", "time.duration=10min")
    codes = [cli(*command, "--set", f"limits.hal_m={hal_m}", "--fail-on-no-go").code for hal_m in (1, 1e6)]
    assert [*codes, cli(*command, "--set", "limits.hal_m=1").code] == [3, 0, 0]
    assert "needs a verdict" in cli("run", "araim-lpv200", "--fail-on-no-go").err


@pytest.mark.parametrize(
    "table",
    [
        "Callsign;ETD (UTC);Routing;Speed (kt);Altn\nA;25.06.2020 09:30;LOWI DCT LOWW;160,0;LZIB, LOWL\n",
        "flight,date,departure,from,to,route,speed_kt,alternates\nA,200625,930,LOWI,LOWW,DCT,160,LZIB/LOWL\n",
        HEADER + 'A,6/25/2020 9:30 AM,"LOWI DCT\nLOWW",160 kt,LZIB LOWL\n',
        HEADER + "A,2020-06-25T11:30+02:00,LOWI DCT LOWW,160,LZIB LOWL\n",
        HEADER + "A,25 Jun 2020 0930Z,LOWI DCT LOWW,160,LZIB LOWL\n",
    ],
)
def test_tables_as_people_keep_them(tmp_path, table):
    (path := tmp_path / "day.csv").write_text(table)
    ((name, _, changes, error),) = read_flight_list(str(path))
    assert (name, error) == ("A", None)
    assert list(changes.values()) == [datetime(2020, 6, 25, 9, 30), ["LOWI", "DCT", "LOWW"], ["LZIB", "LOWL"], 160]


@pytest.mark.parametrize("departure", ["01/02/2020 09:30", "09:30", "25 Jun 2020", "tomorrow", "20200625", ""])
def test_a_departure_is_never_guessed(tmp_path, departure):
    (path := tmp_path / "day.csv").write_text(f"{HEADER}A,{departure},LOWI LOWW,160,\n")
    assert "line 2" in read_flight_list(str(path))[0].error


@pytest.mark.parametrize("cruise", ["18000", "18.000", '"18,000"'])
def test_a_spreadsheets_serial_time_and_grouped_thousands(tmp_path, cruise):
    (path := tmp_path / "flights.csv").write_text(f"departure,route,cruise_ft\n46401.395833,LOWI LOWW,{cruise}\n")
    (flight,) = read_flight_list(str(path))
    assert (str(flight.changes["time.start"]), flight.changes["users.trajectory.cruise_ft"]) == (
        "2027-01-14 09:30:00",
        18_000,
    )


def test_damaged_tables(tmp_path):
    table = HEADER + "A,2020-06-25 09:30,LOWI DCT LOWW,160,LZIB\nB,25/06/2020 10:30,LOWW LOWI,160,\n"
    for flights in survivors(tmp_path / "day.csv", table.encode(), lambda path: read_flight_list(str(path)), 300):
        assert all(bool(flight.changes) != ("day.csv" in (flight.error or "")) for flight in flights)
