"""The report: one HTML page that needs nothing outside itself."""

import base64
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import xarray as xr

from fastint.analysis.assumptions import operation_name
from fastint.analysis.outages import baseline
from fastint.analysis.results import study_of, swept_dims
from fastint.analysis.summary import summarize
from fastint.analysis.text import headline, measure_name, outages_in_brief, outages_key, share_text
from fastint.analysis.verdict.wording import answer_and_caveats
from fastint.analysis.windows import step_note
from fastint.document import Document
from fastint.errors import joined
from fastint.figures import canvas, sweeps
from fastint.figures.gallery import OUTAGE_CHART, sweep_figures, variant_figures
from fastint.figures.sky import sky_plot
from fastint.report.tables import is_table, single_values, tables
from fastint.report.templates import filled
from fastint.study.method import PlannedFigure
from fastint.study.sweep import dotted
from fastint.study.variants import sweep_variants

MOST_VARIANTS = 8
_LONGEST_VALUE, _MOST_NAMED = 1500, 4
_UNUSED_NOTICES = "notices_not_acted_on"
_OF_WINDOWS = ("windows", "longest_window_s", "outage_windows")


@dataclass
class Section:
    """A part of the page: sentences, then figures, then a summary's values and tables."""

    title: str
    sentences: Sequence[str] = ()
    planned: Sequence[PlannedFigure] = ()
    document: Document = field(default_factory=dict)


class Page:
    """What a report will hold. Its figures are planned, and not yet drawn."""

    def __init__(self, results: xr.Dataset, worst_case: Document | str | None) -> None:
        """`worst_case` is an explanation, or the reason why there is none, or None where none could be."""
        self.results, self.summary = results, summarize(results)
        summary = {key: value for key, value in self.summary.items() if key != _UNUSED_NOTICES}
        if "sweep" in summary:
            # Its means over the variants are left out, since they would read as the answer.
            of_sweep = {key: value for key, value in summary.items() if is_table(value)}
            shares = _headline(results, summary) if "verdict" in summary else []
            self.sections = [Section("The sweep", shares, list(sweep_figures(results, summary)), of_sweep)]
            self.sections += _sweep_sections(results, summary["sweep"])
        else:
            self.sections = _variant_sections(results, summary)
        self.sections += [_worst_case_section(worst_case)] if worst_case else []
        if unused := self.summary.get(_UNUSED_NOTICES):
            self.sections.append(Section("Notices not acted on", document={_UNUSED_NOTICES: unused}))
        self.planned = [figure for section in self.sections for figure in section.planned]

    def file_stems(self) -> list[str]:
        """A name for each figure, numbered as on the page."""
        names = (re.sub(r"[^a-z0-9]+", "-", figure.name.lower()) for figure in self.planned)
        return [f"{number:02}-{name}" for number, name in enumerate(names, 1)]

    def html(self, images: Sequence[bytes]) -> str:
        """`images` has a PNG for each figure."""
        attrs = self.results.attrs
        return filled(
            "page.html",
            study=study_of(self.results),
            summary=self.summary,
            attrs=attrs,
            verdict=verdict(self.results, self.summary),
            caveats=caveats(self.summary),
            sections=self.sections,
            images=enumerate((base64.b64encode(image).decode() for image in images), 1),
            take=next,
            subject=subject(self.results),
            scope=scope(self.results, self.summary),
            values=single_values,
            tables=partial(tables, swept=swept_dims(self.results)),
            inputs=json.loads(attrs["inputs"]),
            libraries="; ".join(map(" ".join, json.loads(attrs.get("libraries", "{}")).items())),
            settings=_settings(attrs["study"]),
        )


def _variant_sections(results: xr.Dataset, summary: Document) -> list[Section]:
    """Sites, single flights and verdicts open with their outages, which is what their readers came for."""
    planned, key = list(variant_figures(results)), outages_key(summary)
    outages = {key: outages_in_brief(summary)}
    if key not in summary or ("departure" in results.dims and "verdict" not in summary):
        regions = [row["description"] for row in summary.get("worst_regions", ())]
        results_alone = Section("Results", (), planned, summary | outages | {"worst_regions": []})
        return [Section("Worst regions", regions), results_alone] if regions else [results_alone]
    chart = [figure for figure in planned if figure.name == OUTAGE_CHART and "site" in results.dims]
    figures = Section("Figures", planned=[figure for figure in planned if figure not in chart])
    of_all_cases = _headline(results, summary) if "verdict" in summary else []
    shown_elsewhere = (key, *_OF_WINDOWS, _UNUSED_NOTICES)
    rest = Section("Results", of_all_cases, (), {name: x for name, x in summary.items() if name not in shown_elsewhere})
    sentences = [_count_of_outages(results, summary), step_note(baseline(results))]
    opening = Section("Outages", sentences, chart, outages)
    return [opening, rest, figures] if "site" in results.dims else [opening, figures, rest]


def _count_of_outages(results: xr.Dataset, summary: Document) -> str:
    if "departure" in results.dims:
        return "These bear on the departure that the verdict is for." if summary["outages"] else "The verdict has none."
    count, longest_s = summary["windows"], summary["longest_window_s"]
    if not count:
        return "No epoch has an outage." if summary["complete"] else "No epoch that is computed has an outage."
    if count == 1:
        return f"There is one outage window, of {longest_s:,.10g} s."
    return f"There are {count:,} outage windows, and the longest is {longest_s:,.10g} s."


def _sweep_sections(results: xr.Dataset, rows: list[Document]) -> Iterator[Section]:
    """The main figure of several variants, from the worst to the best, and everything about the worst."""
    dims, key = swept_dims(results), headline(rows[0])
    level = sweeps.first_level(rows)
    merits = np.array([[row.get(level or ""), row.get(key or "")] for row in rows], float) * [-1, 1]
    worst_first = np.lexsort(merits.T)  # Of equal variants, the one with the highest level is the worst.
    shown = worst_first[np.linspace(0, len(rows) - 1, min(len(rows), MOST_VARIANTS)).round().astype(int)]
    others = []
    for index in (shown[0], *sorted(shown[1:])):
        variant = results.isel(
            dict(zip(dims, np.unravel_index(index, [results.sizes[dim] for dim in dims]), strict=True))
        )
        labels = canvas.labels_text({dim: rows[index][dim] for dim in dims})
        if index == shown[0]:
            summary = summarize(variant)
            which = "The worst variant" if key else "The first variant"
            yield Section(f"{which}: {labels}", verdict(variant, summary))
            for section in _variant_sections(variant, summary):
                yield replace(section, title=f"{section.title} of that variant")
        else:
            planned = list(variant_figures(variant))
            figure = next((candidate for candidate in planned if candidate.stands_for_variant), planned[0])
            others.append(figure._replace(caption=f"{figure.caption} For {labels}."))
    if others:
        cut = f"{len(shown)} of the {len(rows):,} variants are drawn, spread from the worst to the best."
        yield Section("Other variants", [cut] * (len(shown) < len(rows)), others)


def _worst_case_section(explanation: Document | str) -> Section:
    if isinstance(explanation, str):
        return Section("The worst case", [f"It is not shown. {explanation}"])
    what = "nearest to a limit" if explanation["verdict"] == "available" else "furthest over a limit"
    sentence = f"The case that is {what}, recomputed by the reference path, is {explanation['verdict']}."
    if "monitor" in explanation:
        sentence = f"The gravest epoch, recomputed by the reference path, is {explanation['verdict']}."
        sentence += f" {explanation['monitor']}"
    caption = "The sky of this case, seen from above. The zenith is at the centre and the horizon at the rim."
    document = {key: value for key, value in explanation.items() if key not in ("sky", "verdict", "monitor")}
    document["time"] += f" {explanation['scale'].upper()}"
    return Section(
        "The worst case", [sentence], [PlannedFigure("worst-sky", caption, partial(sky_plot, explanation))], document
    )


def _settings(study_json: str) -> dict[str, str]:
    study = json.loads(study_json, object_hook=lambda table: {k: v for k, v in table.items() if v is not None})
    texts = {key: json.dumps(value, ensure_ascii=False) for key, value in dotted(study).items()}
    return {
        key: text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}… (the store has the rest)"
        for key, text in texts.items()
    }


def verdict(results: xr.Dataset, summary: Document) -> list[str]:
    """The answer first, then what supports it. A go or no go stands alone, since no share of cases decides it."""
    if "verdict" in summary:
        return answer_and_caveats(summary["verdict"], summary["assumptions"])[0]
    return _headline(results, summary)


def caveats(summary: Document) -> list[str]:
    """What a go or no go rests on; and how many notices were read and had no effect."""
    sentences = answer_and_caveats(summary["verdict"], summary["assumptions"])[1] if "verdict" in summary else []
    if unused := summary.get(_UNUSED_NOTICES):
        sentences.insert(-1, f"Notices not acted on: {len(unused):,}, listed further down.")
    return sentences


def _headline(results: xr.Dataset, summary: Document) -> list[str]:
    if summary.get("cases_computed") == 0 or summary.get("availability", 0) is None:
        return ["No case is computed yet."]
    if "sweep" in summary:
        sentences = _of_sweep(results, summary["sweep"])
    else:
        sentences = study_of(results).method.headline(results, summary)
    if not summary["complete"]:
        sentences[0] = f"In the finished part alone: {sentences[0][0].lower()}{sentences[0][1:]}"
    return sentences


def subject(results: xr.Dataset) -> str:
    """The receiver or service type, and the operation, such as "GBAS GAST C for CAT I". A sweep names each."""
    studies = [study for study in sweep_variants(study_of(results)) if study.method.uses_limits]
    services = dict.fromkeys(study.method_settings.service_name(study.kind) for study in studies)
    operations = dict.fromkeys(
        "the study's own limits" if study.limits.operation in (None, "none") else operation_name(study)
        for study in studies
    )
    return f"{joined(services, _MOST_NAMED)} for {joined(operations, _MOST_NAMED)}" if studies else ""


def scope(results: xr.Dataset, summary: Document) -> str:
    """When the answer holds, and on which orbits."""
    sentences = []
    if "first_epoch" in summary:
        first, last = (summary[key].replace("T", " ") for key in ("first_epoch", "last_epoch"))
        span = f"at {first}" if first == last else f"from {first} to {last}"
        sentences.append(
            f"For {'departures' if 'departure' in results.dims else 'epochs'} {span} {summary['scale'].upper()}."
        )
    return " ".join(sentences + [f"Orbits: {summary.get('orbits')}."] * ("orbits" in summary))


def _of_sweep(results: xr.Dataset, rows: list[Document]) -> list[str]:
    key = headline(rows[0])
    known = sorted((row for row in rows if key and row.get(key) is not None), key=lambda row: row[key or ""])
    if not key or not known:
        return [f"The sweep has {len(rows):,} variants, which the tables compare."]
    name, (low, high) = measure_name(key), (known[0], known[-1])
    variants = f"all {len(known):,} variants" if len(known) > 1 else "the one variant"
    meaning = ["Coverage is the share of the area whose availability reaches the goal."] * ("coverage" in key)
    if low[key] == high[key]:
        return [f"{name} is {share_text(low, key)} in {variants}.", *meaning]
    sentences = [f"{name} runs from {share_text(low, key)} to {share_text(high, key)} over {len(known):,} variants."]
    for end, value in (("Lowest", low[key]), ("Highest", high[key])):
        first, *tied = (row for row in known if row[key] == value)
        labels = canvas.labels_text({dim: first[dim] for dim in swept_dims(results)})
        sentences.append(f"{end} at {labels}{f' (tied with {len(tied):,} more)' * bool(tied)}.")
    return sentences + meaning
