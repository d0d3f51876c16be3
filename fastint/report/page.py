"""The report: one HTML page that needs nothing outside itself."""

import base64
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib.resources import files
from itertools import takewhile
from typing import Any

import jinja2
import numpy as np
import xarray as xr

from fastint.analysis.cases import MOST_ROWS
from fastint.analysis.results import study_of
from fastint.analysis.summary import summarize
from fastint.analysis.text import heading, value_text
from fastint.figures import canvas, sweeps
from fastint.figures.gallery import PlannedFigure, sweep_figures, variant_figures
from fastint.figures.sky import sky_plot
from fastint.report.verdict import verdict
from fastint.study.sweep import dotted

MOST_VARIANTS, MOST_TABLE_ROWS = 8, 200
_LONGEST_VALUE, _MOST_COLUMNS = 1500, 9
_SHOWN_ELSEWHERE = ("name", "kind", "complete", "engine", "device", "notes", "warnings")
_CUT_SHORT = {
    "outage_windows": f"These are the first {MOST_ROWS}. “fastint export --windows” writes them all.",
    "sites": f"These are the {MOST_ROWS} least available. “fastint export” writes every site.",
}


@dataclass
class Section:
    """A part of the page: sentences, then figures, then a summary's values and tables."""

    title: str
    sentences: Sequence[str] = ()
    planned: Sequence[PlannedFigure] = ()
    document: Mapping[str, Any] = field(default_factory=dict)


class Page:
    """What a report will hold. Nothing is drawn until its plates are."""

    def __init__(self, results: xr.Dataset, worst_case: Mapping[str, Any] | str | None) -> None:
        """`worst_case` is an explanation, or the reason why there is none, or None where none could be."""
        self.results, self.summary = results, summarize(results)
        if "sweep" in self.summary:
            # Its means over the variants are left out, since they would read as the answer.
            tables = {key: value for key, value in self.summary.items() if _is_table(value)}
            self.sections = [Section("The sweep", (), list(sweep_figures(results, self.summary)), tables)]
            self.sections += _variant_sections(results, self.summary["sweep"])
        else:
            self.sections = [Section("Results", (), list(variant_figures(results)), self.summary)]
        self.sections += [_worst_case_section(worst_case)] if worst_case else []
        self.planned = [figure for section in self.sections for figure in section.planned]

    def file_stems(self) -> list[str]:
        """A name for each plate, numbered as on the page."""
        names = (re.sub(r"[^a-z0-9]+", "-", figure.name.lower()) for figure in self.planned)
        return [f"{number:02}-{name}" for number, name in enumerate(names, 1)]

    def html(self, images: Sequence[bytes]) -> str:
        """`images` has a PNG for each plate."""
        attrs = self.results.attrs
        environment = jinja2.Environment(
            autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
        )
        return environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8")).render(
            study=study_of(self.results),
            summary=self.summary,
            attrs=attrs,
            verdict=verdict(self.results, self.summary),
            sections=self.sections,
            images=enumerate((base64.b64encode(image).decode() for image in images), 1),
            take=next,
            values=_values,
            tables=partial(_tables, swept=sweeps.swept_dims(self.results)),
            inputs=json.loads(attrs["inputs"]),
            settings=_settings(attrs["study"]),
        )


def _variant_sections(results: xr.Dataset, rows: list[dict[str, Any]]) -> Iterator[Section]:
    """The main figure of several variants, from the worst to the best, and everything about the worst."""
    dims, key = sweeps.swept_dims(results), sweeps.headline(rows[0])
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
            yield Section(f"{which}: {labels}", verdict(variant, summary), list(variant_figures(variant)), summary)
        else:
            planned = list(variant_figures(variant))
            figure = next((own for own in planned if own.stands_for_variant), planned[0])
            others.append(figure._replace(caption=f"{figure.caption} For {labels}."))
    if others:
        cut = f"{len(shown)} of the {len(rows):,} variants are drawn, spread from the worst to the best."
        yield Section("Other variants", [cut] * (len(shown) < len(rows)), others)


def _worst_case_section(explanation: Mapping[str, Any] | str) -> Section:
    if isinstance(explanation, str):
        return Section("The worst case", [f"It is not shown. {explanation}"])
    what = "nearest to a limit" if explanation["verdict"] == "available" else "furthest over a limit"
    sentence = f"The case that is {what}, recomputed by the reference path, is {explanation['verdict']}."
    caption = "The sky of this case, seen from above. The zenith is at the centre and the horizon at the rim."
    document = {key: value for key, value in explanation.items() if key not in ("sky", "verdict")}
    return Section(
        "The worst case", [sentence], [PlannedFigure("worst-sky", caption, partial(sky_plot, explanation))], document
    )


def _values(document: Mapping[str, Any]) -> dict[str, str]:
    """A summary's single values, and its lists of words."""
    return {
        heading(key): " ".join(value) if isinstance(value, list) else value_text(key, value)
        for key, value in document.items()
        if key not in _SHOWN_ELSEWHERE and value not in (None, []) and not _is_table(value)
    }


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _tables(document: Mapping[str, Any], swept: Sequence[str]) -> Iterator[dict[str, Any]]:
    for name, rows in document.items():
        if not _is_table(rows):
            continue
        keys, shown = list(dict.fromkeys(key for row in rows for key in row)), rows[:MOST_TABLE_ROWS]
        remark = _CUT_SHORT.get(name) if len(rows) == MOST_ROWS else None
        if len(shown) < len(rows):
            remark = f"These are the first {len(shown)} of {len(rows):,} rows. “fastint summary --json” has all."
        words = {key for key in keys if all(_is_words(row.get(key)) for row in shown)}
        for part, own in enumerate(_column_groups(keys, words.union(swept))):
            yield {
                "title": heading(name) + ", continued" * bool(part),
                "columns": [(heading(key), key in words) for key in own],
                "rows": [[value_text(key, row.get(key)) for key in own] for row in shown],
                "remark": remark,
            }


def _column_groups(keys: list[str], labels: set[str]) -> list[list[str]]:
    """A wide table in parts that fit the page, each starting with the columns that name a row."""
    leading = list(takewhile(labels.__contains__, keys))
    rest = keys[len(leading) :]
    parts = max(-(-len(rest) // max(_MOST_COLUMNS - len(leading), 3)), 1)
    return [leading + part.tolist() for part in np.array_split(np.array(rest), parts)]


def _is_words(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value != "inf")


def _settings(study_json: str) -> dict[str, str]:
    study = json.loads(study_json, object_hook=lambda own: {k: v for k, v in own.items() if v is not None})
    texts = {key: json.dumps(value, ensure_ascii=False) for key, value in dotted(study).items()}
    return {
        key: text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}… (the store has the rest)"
        for key, text in texts.items()
    }
