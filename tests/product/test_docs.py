"""The manual's examples run, its links lead somewhere, and its reference is the model's."""

import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest

import fastint
from fastint.engine import runner
from fastint.study.loading import changed
from tests.inputs.orbits.samples import fleet, yuma

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- needs .* -->\n)?```(sh|toml|python)\n((?s:.*?))```")


@pytest.fixture
def fewer_epochs(monkeypatch):
    plan_study = runner.plan_study

    def plan_fewer(study, engine):
        changes = {"time.departures.step": "6h"} if study.time.departures else {"time.step": "6h"}
        changes = {"multipath": {"multipath.runs": 16}, "surface": {"time.duration": "10min"}}.get(study.kind, changes)
        return plan_study(changed(study, changes, "test"), engine)

    monkeypatch.setattr(runner, "plan_study", plan_fewer)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
def test_examples_run(page, cli, fewer_epochs):
    Path("current.alm").write_text(yuma(fleet(24)))
    if page.name == "reports.md":
        assert cli("run", "araim-lpv200").code == 0
    names = {"fastint": fastint}
    for needs, language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            code = compile(text, page.name, "exec")
            if not needs:
                exec(code, names)
        elif language == "toml":
            fastint.load_study({"kind": "araim"} | tomllib.loads(text))
            if name := re.match(r"# (\S+\.toml)\n", text):
                Path(name[1]).write_text(text, "utf-8")
        else:
            for line in re.findall(r"^fastint (.*)", text, re.MULTILINE):
                done = cli(*shlex.split(line, comments=True), *(["--help"] if needs else []))
                assert done.code == 0, f"{line}\n{done.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_study_file_reference_is_up_to_date():
    writer = runpy.run_path(str(ROOT / "docs/write_study_file.py"))
    assert writer["PAGE"].read_text("utf-8") == writer["page"](), "Run: python docs/write_study_file.py"
