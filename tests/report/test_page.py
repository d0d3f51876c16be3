import html
import re
import shutil
from pathlib import Path

import pytest

import fastint
from fastint import report
from fastint.analysis.text import value_text
from fastint.figures import saving
from fastint.report import page
from fastint.report.page import verdict
from fastint.tools.reporting import save_sky_plot, write_report
from tests.inputs.notices.samples import nanu
from tests.tiny_stores import AWKWARD_NAMES, GIC

PNG = b"\x89PNG"
FIGURES = {
    "grid": ["availability", "vpl", "vpl-over-time", "outage-causes", "worst-sky"],
    "row": ["availability", "vpl", "worst-sky"],
    "statistics": ["availability", "vpl-percentile"],
    "site-statistics": ["availability", "vpl-percentile"],
    "flight": ["vpl-profile", "ground-track", "satellites-over-time", "worst-sky"],
    "scan": ["vpl-profile", "ground-track", "outages", "satellites-over-time", "worst-sky"],
    "gbas": ["critical-satellites", "vpl-over-time", "lpl-over-time", "satellites-over-time", "d-v-over-time"],
    "kinds": ["sweep-availability", "sweep-vpl-max-m", "vpl-over-time", "satellites-over-time"],
    "outages": ["service-availability", "satellite-ranking"],
    "surface": ["bias-gps-gast-d", "coasting-gps-gast-d"],
    "multipath": ["time-constants"],
}


@pytest.fixture
def text_of(tmp_path, monkeypatch):
    """A report's words. Its figures are made, but not turned into pixels, which is most of the cost."""
    monkeypatch.setattr(saving, "rendered", lambda *_: PNG)

    def words(results, **options):
        source = write_report(results, tmp_path / "page.html", **options)[0].read_text("utf-8")
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", source.partition("<body>")[2])).split())

    return words


@pytest.mark.parametrize("name", FIGURES)
def test_each_shape_of_result_has_its_figures_and_its_study(stores, text_of, tmp_path, name):
    text = text_of(stores[name], figures=tmp_path / "figures")
    drawn = [path.stem[3:] for path in sorted((tmp_path / "figures").iterdir())]
    assert drawn[: len(FIGURES[name])] == FIGURES[name]
    assert f"Figure {len(drawn)}." in text
    assert f'name "{name}"' in text
    assert "INCOMPLETE" not in text


def test_the_verdict_comes_first(stores, text_of):
    coverage = value_text("coverage", fastint.summarize(stores["grid"])["coverage"])
    assert text_of(stores["grid"]).startswith(
        f"grid GIC for the study's own limits {coverage} of the area is available"
    )


@pytest.mark.parametrize(
    ("name", "lost", "headline"),
    [
        ("grid", "c/1", "In the finished part alone"),
        ("sweep", "c/1", "In the finished part alone"),
        *((name, "c", "No case is computed yet") for name in ("scan", "statistics", "surface", "multipath")),
    ],
)
def test_an_incomplete_store_says_so_before_anything_else(stores, text_of, tmp_path, name, lost, headline):
    text = text_of(stores.cut_short(name, tmp_path / "cut.zarr", lost))
    assert text.startswith("INCOMPLETE.")
    assert re.search(f"{name} ([A-Z]+ for .{{,30}} )?{headline}", text)


def test_a_long_sweep_draws_a_stated_number_with_the_worst_in_full(stores, text_of, monkeypatch):
    monkeypatch.setattr(page, "MOST_VARIANTS", 3)
    text = text_of(stores["sweep"])
    assert "3 of the 6 variants are drawn" in text
    assert "The worst variant: visibility.mask_deg = 60" in text
    assert "too few satellites" in text


def test_the_page_says_when_the_worst_case_has_lost_its_input(text_of, tmp_path):
    horizon = tmp_path / "horizon.csv"
    horizon.write_text("azimuth_deg,elevation_deg\n0,10\n180,20\n")
    changes = {"visibility": {"horizon": str(horizon)}, "time": {"offsets_s": [0]}}
    results = fastint.run(GIC | changes, engine="reference")
    assert "recomputed by the reference path" in text_of(results)
    horizon.unlink()
    assert f"It is not shown. {horizon} is missing" in text_of(results, overwrite=True)


def test_nothing_is_written_if_any_output_is_in_the_way(stores, tmp_path):
    results, taken = stores["multipath"], tmp_path / "01-time-constants.pdf"
    taken.write_text("mine")
    options = {"figures": tmp_path, "figure_format": "pdf"}
    with pytest.raises(fastint.InputError, match="exists already"):
        write_report(results, tmp_path / "page.html", **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert write_report(results, tmp_path / "page.html", overwrite=True, **options)[1:] == [taken]
    assert taken.read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("out", "figure_format", "cause"), [("study.toml", "png", r"\.html"), ("page.html", "gif", "png or pdf")]
)
def test_bad_output_options(stores, tmp_path, out, figure_format, cause):
    with pytest.raises(fastint.InputError, match=cause):
        write_report(stores["grid"], tmp_path / out, figure_format=figure_format)


@pytest.mark.parametrize("name", ["grid", "sweep"])
def test_the_main_figure(stores, tmp_path, name):
    path = report.save_main_figure(stores[name], tmp_path / "new" / "main.png")
    assert path.read_bytes().startswith(PNG)
    with pytest.raises(fastint.InputError, match="overwrite=True"):
        report.check_figure_path(path, False)


def test_a_sky_plot_takes_a_free_name(stores, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run-sky.png").write_text("mine")
    path = save_sky_plot(fastint.explain(stores["flight"], worst=True), None, "run", True)
    assert (path.name, path.read_bytes()[:4]) == ("run-sky-2.png", PNG)
    assert Path("run-sky.png").read_text() == "mine"


@pytest.fixture(scope="module")
def sites_page(stores, tmp_path_factory):
    return write_report(stores["sites"], tmp_path_factory.mktemp("page") / "sites.html")[0]


def test_names_stay_text_in_html(sites_page):
    source = sites_page.read_text("utf-8")
    assert "<script" not in source
    cells = {html.unescape(cell) for cell in re.findall(r"<td[^>]*>([^<]*)</td>", source)}
    assert set(AWKWARD_NAMES) <= cells


def test_a_browser_loads_the_page_with_no_errors_and_no_requests(sites_page):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("there is no chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=quiet)
        tab = browser.new_page(viewport={"width": 360, "height": 740})
        requests, complaints = [], []
        tab.on("request", lambda request: requests.append(request.url))
        for event in ("console", "pageerror", "requestfailed", "dialog"):
            tab.on(event, lambda complaint: complaints.append(str(complaint)))
        tab.goto(sites_page.as_uri())
        assert (requests, complaints) == ([sites_page.as_uri()], [])
        widths = tab.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) > 5
        assert min(widths) > 600
        assert tab.evaluate("document.documentElement.scrollWidth") <= 360
        assert all(name in tab.inner_text("body") for name in AWKWARD_NAMES)
        browser.close()


def test_a_site_report_opens_with_its_dates_orbits_and_outages(sites_page, stores):
    source = sites_page.read_text("utf-8")
    headline, first_section, *_ = source.split("<h2>")
    assert "For epochs from 1993-06-27 00:00:00 to 1993-06-27 11:00:00 GPS. Orbits: gps24 (idealised)." in headline
    assert first_section.startswith("Outages")
    assert first_section.count("<img") == 1
    assert first_section.count("<tr>") == 1 + fastint.summarize(stores["sites"])["windows"]


def test_the_headline_says_that_no_satellite_is_out(stores):
    results = stores["outages"]
    assert verdict(results, fastint.summarize(results))[0].startswith("With no satellite out: available in all")


def test_letters_that_the_font_lacks_are_warned_of_once(stores, tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "PAGE_DPI", 20)
    results = stores["site-statistics"].assign_coords(site=["林芝", "B", "C", "D"])
    with pytest.warns(fastint.InputWarning, match="font") as caught:
        write_report(results, tmp_path / "page.html")
    assert len(caught) == 1


def test_a_verdicts_outages_stand_once(text_of):
    limits = GIC["limits"] | {"longest_outage": "5min"}
    results = fastint.run(GIC | {"limits": limits, "time": {"duration": "10min", "step": "1min"}}, engine="reference")
    text, (first, *_) = text_of(results.isel(site=[0, 1])), fastint.summarize(results.isel(site=[0, 1]))["outages"]
    assert text.count("start (GPS)") == 1
    assert text.index(first["start"]) < text.index(" Results ")


def test_a_surface_scenario_whose_label_was_dropped_is_reported_without_it(stores, text_of):
    assert "The selected scenario complies in" in text_of(stores["surface"].isel(scenario=0, site=0, drop=True))


@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
@pytest.mark.parametrize(
    ("limits", "outcome"),
    [({"hal_m": 1e6}, "Go"), ({"hal_m": 1}, "No go"), ({"operation": "lpv200"}, "Cannot be judged")],
)
def test_each_outcome_has_its_own_words_and_look_with_no_share_beside_it(limits, outcome, tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "rendered", lambda *_: PNG)
    (notice := tmp_path / "a.nnu").write_text(nanu(1, "FCSTDV", 900, 901) + nanu(2, "FCSTDV", 950, 951))
    study = {"kind": "raim", "users": {"sites": "LOWI"}, "outages": {"notices": notice}}
    study |= {"time": {"start": "2022-03-01", "duration": "10min"}, "limits": limits | {"longest_outage": 60}}
    source = write_report(fastint.run(study), tmp_path / "page.html")[0].read_text("utf-8")
    box = source.partition('<div id="verdict"')[2].partition("</div>")[0]
    assert re.match(rf' class="judged {outcome.lower().replace(" ", "-")}">\s*<p class="outcome">. {outcome}<', box)
    assert ("Available in" in box, "No go" in box) == (False, outcome == "No go")
    assert "Notices not acted on: 2, listed further down" in box
    assert source.index("NANU 2022002") > source.index("The worst case")


def test_the_map_of_a_flight_plan_shows_its_alternates():
    plan = {"route": "LOWI LOWS", "alternates": "EDDM LOWL", "speed_kt": 600, "search": 0}
    ax = report.ground_track(fastint.run({"kind": "raim", "users": {"trajectory": plan}}))
    assert {text.get_text() for text in ax.texts} == {"LOWS", "EDDM", "LOWL"}
    assert ax.get_xlim()[1] > 14.19
    assert {"alternate", "leg not checked"} <= {text.get_text() for text in ax.get_legend().get_texts()}
